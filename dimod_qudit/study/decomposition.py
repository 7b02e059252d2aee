"""The cells of the models that no single job holds."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from dimod_qudit import metrics
from dimod_qudit.convert import DIRAC3_FREE_TIER
from dimod_qudit.dirac import Calibration
from dimod_qudit.samplers import DecompositionComposite, IntegerAnnealingSampler
from dimod_qudit.study import plan
from dimod_qudit.study.controls import GreedyChild, RandomChild
from dimod_qudit.study.plan import Cell
from dimod_qudit.study.scores import best_by_job
from dimod_qudit.testing.device import NoisyDevice

_CHILDREN: dict[str, tuple[str, Callable[[], Any]]] = {
    plan.DECOMPOSE: ("Dirac-3 emulator", partial(NoisyDevice, plan.NOISE)),
    plan.TIME_BINS: ("Dirac-3 emulator, time bins", partial(NoisyDevice, plan.NOISE, True)),
    plan.GREEDY: ("control: greedy descent", GreedyChild),
    plan.RANDOM: ("control: random points", RandomChild),
}


def decompose(cell: Cell, device: Any = None) -> dict[str, Any]:
    """Decompose the cell's model for a paid ``device``, or else for its method's own child."""
    name, make_child = _CHILDREN[cell.method]
    rounds = cell.rounds or plan.DECOMPOSITION_ROUNDS
    child = make_child() if device is None else device
    limits: dict[str, Any] = {"num_reads": plan.NUM_READS}
    if cell.seconds is not None:
        limits = {"max_device_seconds": cell.seconds}
        if device is None and cell.method == plan.DECOMPOSE:
            child = NoisyDevice(calibration=Calibration.recorded())
        if device is None:
            child.device = DIRAC3_FREE_TIER
    sampler = DecompositionComposite(child)
    found = sampler.sample_cqm(cell.model(), max_rounds=rounds, seed=cell.seed, **limits)
    emulated = bool(found.info.get("emulated"))  # the credentials may lead to an emulator
    return {
        "sampler": name if device is None or emulated else "Dirac-3",
        "emulated": emulated,
        "jobs": len(found.info["rounds"]),
        "seconds": _as_json([found.info.get("device_seconds", math.nan)])[0],
        "best": _as_json(best_by_job(found, rounds)),
    }


def anneal(cell: Cell, seconds: float) -> dict[str, Any]:
    """The reference: the annealer's best on one core."""
    sampler = IntegerAnnealingSampler()
    found = sampler.sample_cqm(cell.model(), time_limit=seconds, num_threads=1, seed=0)
    best = _as_json([metrics.best_feasible_energy(found)])
    return {"sampler": "annealer", "emulated": False, "jobs": 0, "best": best}


def _as_json(energies: list[float]) -> list[float | None]:
    return [energy if math.isfinite(energy) else None for energy in energies]
