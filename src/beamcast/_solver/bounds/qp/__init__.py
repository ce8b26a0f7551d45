"""The QP bound: the least-norm point that meets a node's argument cuts."""
