"""Polynomials: bases, recurrences and roots."""
