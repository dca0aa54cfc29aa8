"""Functions that pass through a table, in any number of variables."""
