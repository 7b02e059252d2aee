"""What tabu search and population annealing share: the objective as a function of bits."""
