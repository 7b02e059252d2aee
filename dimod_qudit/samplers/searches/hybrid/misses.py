"""The samples to return when none is feasible."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program


def elastic(source: Program) -> Program:
    """The problem of least total violation. Only discrete constraints stay hard."""
    size, weight = len(source.variables), np.ones(len(source.rows))
    weight[source.discrete] = np.inf
    rows = replace(source.rows, weight=weight, squared=np.zeros(len(weight), bool))
    nothing = Quadratic(np.zeros(size), sp.csr_array((size, size)))
    return replace(source, objective=nothing, rows=rows.select(np.flatnonzero(source.rows.hard)))


def best_of(source: Program, points: Array) -> Array:
    """The distinct feasible points, best first; without any, those that miss by the least.

    Programs often take ``sampleset.first`` unfiltered, so the two kinds are never mixed.
    """
    energies, _, feasible = source.score(points)
    if not feasible.any():
        points = _with_one_of_each(source, points)
        energies, _, feasible = source.score(points)
    if not feasible.any():
        misses = source.rows.violations(points) @ source.rows.hard
        feasible = misses <= misses.min() * (1 + 1e-9)
    ordered = points[feasible][np.argsort(energies[feasible], kind="stable")] + 0.0
    return np.array(list({point.tobytes(): point for point in ordered}.values()))


def _with_one_of_each(source: Program, points: Array) -> Array:
    """Mend the discrete constraints, which hold in every sample that Leap returns."""
    points, matrix = points.copy(), source.rows.matrix
    for r in source.discrete.tolist():
        group = matrix.indices[matrix.indptr[r] : matrix.indptr[r + 1]]
        points[:, group] = np.arange(len(group)) == points[:, group].argmax(axis=1)[:, None]
    return points
