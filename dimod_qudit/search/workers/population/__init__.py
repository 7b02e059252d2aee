"""Population annealing (Hukushima and Iba, 2003).

Its crossover is genetic renormalization (Houdayer and Martin, 1999).
"""
