"""Numerical kernels: arrays in, arrays out, no classes and no input checks."""
