"""NLComposite over the calibrated emulator, beside its start and two controls.

No Dirac-3 is used. The controls get the same budget at the same list price.
"""

import statistics
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from common import header, parse, row
from dwave.optimization import generators
from nonlinear_models import flow_shop

import dimod_qudit as dq
from dimod_qudit.study.controls import GreedyChild, RandomChild


def distances(size: int) -> np.ndarray:
    points = np.random.default_rng(size).random((size, 2)) * 1000
    return np.rint(np.linalg.norm(points[:, None] - points, axis=-1))


def integers(*shape: int) -> np.ndarray:
    return np.random.default_rng(shape).integers(1, 100, shape)


MODELS: dict[str, Callable[[], Any]] = {
    "tour-100": lambda: generators.traveling_salesperson(distances(100)),
    "assignment-50": lambda: generators.quadratic_assignment(
        distances(50), integers(50, 50) * (integers(50, 50, 1)[..., 0] < 10)
    ),
    "flowshop-50x10": flow_shop("1803345551_50_10").build,
    "routing-60": lambda: generators.capacitated_vehicle_routing(
        np.append(0, integers(60)), 8, 500, distances(61)
    ),
    "bins-40": lambda: generators.bin_packing(integers(40), 150),
    "knapsack-200": lambda: generators.knapsack(*integers(2, 200), 4000),
}


def run(build: Callable[[], Any], child: Any, seed: int, budget: float) -> tuple[float, dict]:
    sampler = dq.NLComposite(dq.DecompositionComposite(child))
    model, info = sampler.sample(build(), max_device_seconds=budget, seed=seed).result()
    return model.objective.state(0).item() if model.feasible(0) else np.inf, info


def main() -> None:
    options = parse(__doc__, MODELS, None, budget=60.0, seeds=3)
    warnings.simplefilter("ignore")
    header("Model", "Way", "Start", "Random child", "Emulator", "Greedy child", "Jobs", "Billed s")
    for name in options.only:
        runs = []
        for seed in range(options.seeds):
            known = dq.dirac.Calibration.recorded()
            with dq.testing.Dirac3Emulator(calibration=known, seed=seed) as emulator:
                device = dq.Dirac3Sampler(emulator.url, emulator.api_token)
                energy, info = run(MODELS[name], device, seed, options.budget)
            random, greedy = (
                run(MODELS[name], child, seed, options.budget)[0]
                for child in (RandomChild(), GreedyChild())
            )
            start = info["start_energy"] if info["start_is_feasible"] else np.inf
            jobs, billed = len(info["job_ids"]), info["device_seconds"]
            runs.append((start, random, energy, greedy, jobs, billed))
        medians = (statistics.median(column) for column in zip(*runs, strict=True))
        row(name, info["method"], *(f"{x:,.0f}" if x < np.inf else "infeasible" for x in medians))


if __name__ == "__main__":
    main()
