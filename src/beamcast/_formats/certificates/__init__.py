"""Keeps proofs as files. `writer` makes them from a search; `checker` shares no code with it, nor with the solver."""
