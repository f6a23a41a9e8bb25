"""Numba kernels: arrays in, arrays out. They trust their input, so callers check it first."""
