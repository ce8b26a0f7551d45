"""The tools that the Numba kernels are written with: compilation, raw memory and vectors."""
