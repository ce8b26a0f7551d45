"""Saves a search as it goes, and resumes it."""
