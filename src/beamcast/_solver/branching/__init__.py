"""Whom to branch on, and where to split."""
