"""Lattice basis reduction and enumeration (Schnorr and Euchner, 1994)."""
