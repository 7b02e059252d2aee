"""Weigh ten assets by the first four moments of their return, locally and on the emulator."""

import numpy as np

import dimod_qudit as dq

# Made-up data: five years of monthly returns, with a common market and skewed shocks.
rng = np.random.default_rng(0)
shocks = (rng.gamma(2, 1, (60, 10)) - 2) * rng.normal(0, 0.03, 10)
returns = rng.normal(0.012, 0.005, 10) + rng.normal(0, 0.02, (60, 1)) + shocks

model = dq.PolynomialModel()
model.add_variables("REAL", 10, lower_bound=0.02, upper_bound=0.3)
weights = np.array(model.symbols())
mean = returns.mean(axis=0) @ weights
deviations = (returns - returns.mean(axis=0)) @ weights
variance, skewness, kurtosis = (sum(d**k for d in deviations) / 60 for k in (2, 3, 4))
model.set_objective(-mean + 5 * variance - 18 * skewness + 55 * kurtosis)
model.add_constraint(weights.sum() == 1, label="budget")
model.add_constraint(weights[:4].sum() <= 0.3, label="technology")

local = dq.LocalHybridSampler().sample_poly(model, time_limit=0.5).first
print(
    f"local: utility {-local.energy:.5f} with", [round(float(x), 2) for x in local.sample.values()]
)

# With QCI_API_URL and QCI_TOKEN set, dq.Dirac3Sampler() would run this on the real device.
with dq.testing.Dirac3Emulator(seed=0, calibration=dq.dirac.Calibration.recorded()) as emulator:
    sampler = dq.DecompositionComposite(dq.Dirac3Sampler(emulator.url, emulator.api_token))
    found = sampler.sample_poly(model, max_device_seconds=20, max_rounds=6, seed=0)
start, seconds = -found.info["start_energy"], found.info["device_seconds"]
print(f"emulated: utility {-found.first.energy:.5f}, from {start:.5f}, in {seconds:.0f} device s")
