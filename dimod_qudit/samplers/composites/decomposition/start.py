"""The first point, and the program that the rounds follow until one is feasible."""

import time
from dataclasses import replace

import numpy as np

from dimod_qudit.model import bridge
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program
from dimod_qudit.samplers.searches.anneal import IntegerAnnealingSampler


def find_start(source: Program, seed: int, seconds: float | None) -> Array:
    """One row: a feasible point or a near miss, found without the objective and the soft rows."""
    rows = source.rows.select(np.flatnonzero(source.rows.hard))
    nothing = Quadratic.zero(len(source.variables))
    blind = replace(source, rows=rows, discrete=np.empty(0, int)).with_objective(nothing)
    found = IntegerAnnealingSampler()._sample(
        time.perf_counter(), blind, seed=seed, target_energy=0, num_threads=1, time_limit=seconds
    )
    points = bridge.sample_columns(found, source.variables).astype(float)
    return points[[violation_program(source).score(points)[0].argmin()]]


def violation_program(source: Program, keeps_discrete: bool = False) -> Program:
    """Minimize the hard rows' squared violations, each in units of its largest coefficient."""
    rows = source.rows
    norms = rows.reduce(np.maximum, np.abs(rows.matrix.data), 0.0)
    weight = rows.hard / np.where(norms > 0, norms, 1) ** 2
    if keeps_discrete:
        weight[source.discrete] = np.inf
    soft = replace(rows, weight=weight, squared=np.ones(len(rows), bool))
    return replace(source, rows=soft).with_objective(Quadratic.zero(len(source.variables)))
