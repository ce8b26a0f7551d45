"""What the readers give and the selection takes: named arrays that are read on demand, within limits on size."""
