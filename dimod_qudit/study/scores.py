"""A run reduced to plain lists, which can be saved or sent, and scored once all runs are in."""

import math
from typing import Any

import dimod
import numpy as np

from dimod_qudit import metrics

Vectors = dict[str, list[Any]]
NAMES = ("energy", "num_occurrences", "is_feasible")


def vectors(sampleset: dimod.SampleSet) -> Vectors:
    """What the metrics read of a CQM's sample set."""
    return {name: sampleset.record[name].tolist() for name in NAMES}


def solver_answer(sampleset: dimod.SampleSet) -> dimod.SampleSet:
    """A solver's one best sample, feasible if any is, without the others that it came across."""
    record = sampleset.record[np.lexsort((sampleset.record.energy, ~sampleset.record.is_feasible))]
    return dimod.SampleSet(record[:1], sampleset.variables, sampleset.info, sampleset.vartype)


def best_energy(run: Vectors) -> float:
    return metrics.best_feasible_energy(_sampleset(run))


def best_by_job(sampleset: dimod.SampleSet, jobs: int) -> list[float]:
    """A composite's best feasible energy at its start and after each job; infinite before any."""
    record = sampleset.record[sampleset.record.is_feasible]
    return [
        float(record.energy[record["round"] < k].min(initial=math.inf)) for k in range(jobs + 1)
    ]


def gap(energy: float, reference: float) -> float:
    """The shortfall over the larger magnitude: 0 at the reference, and at most 1."""
    if energy <= reference + 1e-6 * max(abs(reference), 1):
        return 0.0
    if not math.isfinite(energy):
        return 1.0
    return min((energy - reference) / max(abs(energy), abs(reference)), 1.0)


def score(run: Vectors, seconds: float, reference: float) -> dict[str, float]:
    """The paper's measures of a run. ``reference`` is NaN if no run was feasible."""
    sampleset = _sampleset(run)
    reached = 0.0 if math.isnan(reference) else metrics.target_share(sampleset, reference)
    return {
        "relative_objective": metrics.relative_objective(best_energy(run), reference),
        "reads": sum(run["num_occurrences"]),
        "feasible_share": metrics.feasible_share(sampleset),
        "time_to_feasibility": metrics.time_to_feasibility(sampleset, seconds),
        "time_to_target": metrics.time_to_success(seconds, reached),
    }


def _sampleset(run: Vectors) -> dimod.SampleSet:
    no_variables = np.empty((len(run["energy"]), 0))
    return dimod.SampleSet.from_samples(no_variables, "INTEGER", **run)
