"""Functions of several variables."""
