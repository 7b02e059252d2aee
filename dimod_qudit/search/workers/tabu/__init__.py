"""One-flip tabu search (Glover, Kochenberger and Alidaee, 1998)."""
