"""From a tree of nodes to channels: `catalog` finds the variable, and `slicing` cuts out what --axes names."""
