"""What is read from files and written to them: channels, results, checkpoints and certificates."""
