"""Holds one reader a format. Each gives a tree of nodes, and `opening` picks the reader from the first bytes."""
