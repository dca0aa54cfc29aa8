"""Functions that approximate data."""
