"""A lowered graph as a model for CP-SAT, in that solver's own constraints."""
