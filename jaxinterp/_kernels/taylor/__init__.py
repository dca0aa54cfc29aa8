"""High derivatives, by arithmetic on power series."""
