"""A dwave-hybrid workflow that sends parts of a large BQM to Dirac-3, here the emulator.

Needs `pip install dwave-hybrid`.
"""

import dimod
import hybrid

import dimod_qudit as dq

bqm = dimod.generators.ran_r(1, 120, seed=1)
start = hybrid.State.from_sample(hybrid.min_sample(bqm), bqm)

with dq.testing.Dirac3Emulator(seed=1) as emulator:
    dirac = dq.Dirac3Sampler(emulator.url, emulator.api_token)
    step = (
        hybrid.EnergyImpactDecomposer(size=40, rolling_history=1.0)
        | hybrid.HybridSubproblemRunnable(dirac, num_reads=5)
        | hybrid.SplatComposer()
    )
    end = hybrid.Loop(step, max_iter=6).run(start).result()

before, after = start.samples.first.energy, end.samples.first.energy
print(f"energy {before:g} to {after:g} in {len(emulator.jobs)} emulated jobs")
