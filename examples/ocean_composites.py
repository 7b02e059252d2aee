"""Our sampler inside Ocean's composites, and Ocean's composites inside ours."""

import dimod
from dwave.samplers import SimulatedAnnealingSampler

import dimod_qudit as dq

bqm = dimod.generators.ran_r(1, 12, seed=1)
tracked = dimod.TrackingComposite(dq.IntegerAnnealingSampler())
sampleset = dimod.TruncateComposite(tracked, 3).sample(bqm, num_reads=20, seed=1)
print(f"kept {len(sampleset)} of {len(tracked.output)} samples, best {sampleset.first.energy:g}")

cqm = dq.generators.quadratic_knapsack(num_items=5, upper_bound=5, seed=1)
best_five = dimod.TruncateComposite(SimulatedAnnealingSampler(), 5)
sampler = dq.PolishComposite(dq.EncodingComposite(best_five))
record = sampler.sample_cqm(cqm, num_reads=20, seed=1).record
print(f"knapsack: {record.raw_energy.min():g} from neal, {record.energy.min():g} after polishing")
