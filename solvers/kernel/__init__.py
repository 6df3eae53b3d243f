"""The exact dispatch kernel, compiled by Numba."""
