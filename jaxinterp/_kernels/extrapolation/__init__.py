"""What a spline is beyond its domain."""
