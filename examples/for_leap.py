"""A program for Leap that knows nothing of this package: `dimod-qudit run examples/for_leap.py`."""

import dimod
from dwave.system import LeapHybridCQMSampler

crates = {"apples": (12, 40), "bricks": (30, 55), "cheese": (7, 35), "dates": (9, 20)}  # kg, value
load = {name: dimod.Integer(name, upper_bound=5) for name in crates}

cqm = dimod.ConstrainedQuadraticModel()
cqm.set_objective(-sum(value * load[name] for name, (_, value) in crates.items()))
cqm.add_constraint(sum(kg * load[name] for name, (kg, _) in crates.items()) <= 130, label="van")

sampleset = LeapHybridCQMSampler().sample_cqm(cqm, label="Load the van")
best = sampleset.filter(lambda row: row.is_feasible).first
print(f"Worth {-best.energy:.0f}:", {name: int(count) for name, count in best.sample.items()})
