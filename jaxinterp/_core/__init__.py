"""What all forms share: the interface, input checks, dtype rules and extrapolation."""
