"""Linear maps that hold their points and take tables."""
