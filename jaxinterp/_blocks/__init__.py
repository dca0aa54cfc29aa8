"""Public building blocks: bases, points, operators and solvers."""
