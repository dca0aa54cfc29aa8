"""Polynomials and Fourier series through data."""
