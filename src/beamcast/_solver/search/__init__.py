"""One search from start to end: its run, its workers, and their threads."""
