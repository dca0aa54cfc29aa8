"""A verdict on the results of whichever device JAX has, and then a table of its timings."""
