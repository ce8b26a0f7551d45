"""Reads and writes files: channels, results, checkpoints and certificates."""
