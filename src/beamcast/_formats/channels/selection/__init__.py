"""Gets channels from a tree of nodes: `catalog` finds the variable, and `slicing` cuts out what --axes names."""
