"""One search on many processes."""
