"""Functions that pass a curve of one variable through data."""
