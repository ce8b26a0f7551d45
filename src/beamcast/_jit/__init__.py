"""What the Numba kernels are written with: compilation, raw memory and vectors."""
