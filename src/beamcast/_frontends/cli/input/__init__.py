"""Holds what the commands make of an input: instances with their targets, an inventory, and commands to suggest."""
