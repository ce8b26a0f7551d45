"""Cuts text into rows of cells, and reads cells as numbers. Nothing here knows what a column means."""
