"""The open lists of a search, and the rules by which workers take their nodes. It names no relaxation."""
