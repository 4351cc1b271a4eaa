"""The ways of searching. Each is a generator of points to evaluate."""
