"""What each encoding makes of one knapsack, and which of them fit Dirac-3. Needs `plot`."""

import dimod_qudit as dq

cqm = dq.generators.quadratic_knapsack(num_items=15, upper_bound=15, seed=1)
table = dq.study.compare_formulations(cqm)
print(table[["form", "encoding", "variables", "levels", "coefficient_range", "fits"]].to_string())

dq.plots.plot_formulations(table).savefig("encodings.png")
print("wrote encodings.png")
