"""Files, SciPy, matplotlib and optimisers."""
