"""The search below one open node, by one thread."""
