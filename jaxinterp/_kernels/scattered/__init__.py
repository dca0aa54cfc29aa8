"""Scattered points and radial basis functions."""
