"""Arrays to decibels: formulas and numba kernels."""
