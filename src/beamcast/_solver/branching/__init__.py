"""Whom to branch on, and where to split.

With the QP bound, a user's score is its shortfall times its chord's multiplier, plus the shortfall's square over how
freely c can move off the active cuts. With the SDP bound, a like score uses h^H Q^-1 h and mu; if no user's shortfall
there could explain the node's gap, the QP's choice stands.
"""
