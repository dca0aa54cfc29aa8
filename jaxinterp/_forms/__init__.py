"""The forms: pytrees that hold coefficients."""
