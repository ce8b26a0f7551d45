"""Text as rows of cells, and cells as numbers. Nothing here knows what a column means."""
