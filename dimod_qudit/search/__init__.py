"""The algorithms that find good points of a program, below the interface of dimod."""
