"""A polynomial as a quadratic program with auxiliary variables, for the workers of those."""
