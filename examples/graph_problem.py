"""Roman domination of a networkx graph: station the fewest legions, 0 to 2 at each node.

A node without a legion needs a neighbour with two, which can spare one.
"""

import dimod
import networkx as nx

import dimod_qudit as dq

graph = nx.petersen_graph()
legions = {node: dimod.Integer(node, upper_bound=2) for node in graph}

cqm = dimod.ConstrainedQuadraticModel()
cqm.set_objective(dimod.quicksum(legions.values()))
for node in graph:
    # x (x - 1) / 2 is 1 for two legions and 0 for fewer.
    spare = dimod.quicksum(legions[other] * (legions[other] - 1) / 2 for other in graph[node])
    cqm.add_constraint(legions[node] + spare >= 1, label=("defended", node))

sampleset = dq.IntegerAnnealingSampler().sample_cqm(cqm, seed=1)
best = sampleset.filter(lambda row: row.is_feasible).first
print(f"{best.energy:g} legions:", {node: int(n) for node, n in best.sample.items() if n})
