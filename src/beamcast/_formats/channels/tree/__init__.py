"""Defines what the readers give and the selection takes: named arrays, read on demand and bounded in size."""
