"""Splines through data."""
