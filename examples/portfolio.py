"""Buy whole shares for the least risk, within a budget and above an expected gain."""

import dimod
import numpy as np

import dimod_qudit as dq

BUDGET, GAIN = 10_000, 700

# Made-up data: prices, expected gains per share, and a covariance from three market factors.
rng = np.random.default_rng(1)
prices = rng.integers(20, 200, size=12)
gains = prices * rng.uniform(0.03, 0.12, size=12)
exposure = prices[:, None] * rng.normal(0.05, 0.05, size=(12, 3))
covariance = exposure @ exposure.T + np.diag((0.1 * prices) ** 2)

# No stock may take more than a quarter of the budget.
shares = np.array(
    [dimod.Integer(f"stock_{i}", upper_bound=BUDGET // 4 // p) for i, p in enumerate(prices)]
)
cqm = dimod.ConstrainedQuadraticModel()
cqm.set_objective(shares @ covariance @ shares)
cqm.add_constraint(shares @ prices <= BUDGET, label="budget")
cqm.add_constraint(shares @ gains >= GAIN, label="gain")

sampleset = dq.IntegerAnnealingSampler().sample_cqm(cqm, seed=1)
best = sampleset.filter(lambda row: row.is_feasible).first
held = np.array([best.sample[f"stock_{i}"] for i in range(len(prices))], int)
print("shares:", held.tolist())
print(f"cost {held @ prices}, expected gain {held @ gains:.0f}, deviation {best.energy**0.5:.0f}")
