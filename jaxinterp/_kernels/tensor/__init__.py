"""Tensor products: splines and series of several variables."""
