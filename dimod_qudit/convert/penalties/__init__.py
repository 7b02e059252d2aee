"""The weights of the penalties, their proofs, and the energy that they add up to."""
