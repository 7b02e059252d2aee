"""The tutorial's model: on this machine, then on the emulator. It draws two pictures."""

import itertools
import math
import tempfile

import dimod
import numpy as np

import dimod_qudit as dq

rng = np.random.default_rng(1)
places, parcels = rng.random((60, 2)), rng.integers(2, 11, 60)
stops, vans = range(60), range(5)

cqm = dimod.ConstrainedQuadraticModel()
for stop in stops:
    cqm.add_discrete([(stop, van) for van in vans], label=f"stop {stop}")
for van in vans:
    load = [((stop, van), int(parcels[stop])) for stop in stops]
    cqm.add_constraint(load, "<=", 80, label=f"van {van}")
cqm.set_objective(
    ((a, van), (b, van), math.dist(places[a], places[b]))
    for a, b in itertools.combinations(stops, 2)
    for van in vans
)

local = dq.LocalHybridSampler().sample_cqm(cqm, time_limit=1, label="deliveries")
known = dq.dirac.Calibration.recorded()
with (
    dq.testing.Dirac3Emulator(
        seed=0, calibration=known, free_tier=True, allocation=600
    ) as emulator,
    tempfile.TemporaryDirectory() as folder,
):
    sampler = dq.DecompositionComposite(dq.Dirac3Sampler(emulator.url, emulator.api_token))
    emulated = sampler.sample_cqm(
        cqm, seed=0, max_device_seconds=120, checkpoint=f"{folder}/deliveries.run"
    )
plans = {
    "Feasible start": emulated.filter(lambda row: row.round < 0).first,
    f"After {len(emulator.jobs)} emulated jobs": emulated.first,
    "LocalHybridSampler": local.first,
}
for name, plan in plans.items():
    print(f"{name}: {plan.energy:.1f}")

figure = dq.plots.new_figure(9, 3.5)
for axes, (name, plan) in zip(figure.subplots(1, 3), plans.items(), strict=True):
    for van, marker in zip(vans, "os^Dv", strict=True):
        served = [stop for stop in stops if plan.sample[stop, van]]
        axes.scatter(*places[served].T, s=8 * parcels[served], marker=marker)
    axes.set(title=f"{name}: {plan.energy:.1f}", xticks=[], yticks=[], aspect="equal")
figure.savefig("tutorial-plans.png", dpi=100)

figure, record = dq.plots.new_figure(6, 3.3), emulated.record
axes, jobs = figure.subplots(), range(len(emulator.jobs) + 1)
axes.plot(jobs, [record.energy[record["round"] < n].min() for n in jobs], "o-", label="Emulator")
axes.axhline(local.first.energy, color="0.4", linestyle="--", label="LocalHybridSampler")
axes.set(xlabel="Jobs", ylabel="Sum of distances")
axes.legend()
figure.savefig("tutorial-rounds.png", dpi=100)
