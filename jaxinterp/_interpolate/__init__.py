"""Functions that pass a curve through data."""
