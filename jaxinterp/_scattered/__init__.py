"""Functions that pass through scattered data."""
