"""Order jobs on three machines with a nonlinear model: locally, then on the Dirac-3 emulator."""

import numpy as np
from dwave.optimization.generators import flow_shop_scheduling

import dimod_qudit as dq

times = np.random.default_rng(0).integers(1, 30, size=(3, 12))  # made up: machines by jobs
model = flow_shop_scheduling(times)
(order,) = model.iter_decisions()

with dq.LocalNLSampler() as sampler:  # on Leap: StrideHybridSolver()
    sampler.sample(model, time_limit=1, label="flow shop")
print(f"local: makespan {model.objective.state(0):.0f} for {order.state(0).astype(int).tolist()}")

model.states.clear()  # or the local answer would be the start
with dq.testing.Dirac3Emulator(calibration=dq.dirac.Calibration.recorded(), seed=0) as emulator:
    device = dq.Dirac3Sampler(emulator.url, emulator.api_token)  # for hardware: Dirac3Sampler()
    sampler = dq.NLComposite(dq.DecompositionComposite(device))
    model, info = sampler.sample(model, max_device_seconds=10, seed=0).result()
print(
    f"emulated: makespan {info['start_energy']:.0f} to {model.objective.state(0):.0f} "
    f"in {len(info['job_ids'])} jobs and {info['device_seconds']:.0f} device seconds"
)
