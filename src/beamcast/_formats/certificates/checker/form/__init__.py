"""Reads a certificate. Nothing here judges whether it is true."""
