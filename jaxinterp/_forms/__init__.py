"""The forms: pytrees that hold coefficients. Pickles name these files, so they do not move."""
