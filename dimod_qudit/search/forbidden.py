"""Huge costs that stand for "forbidden", cut down to what still rules their choices out.

Such a cost drowns the others in a kernel's running sums, and sets every temperature.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import PolynomialProgram, Program, presolved
from dimod_qudit.program.presolve.ranges import least_energy
from dimod_qudit.search.reads import Plan, search_of_reads
from dimod_qudit.search.run import Options

# Huge costs lie this many powers of two above the others, which are at least this share of all.
_GAP, _ORDINARY_SHARE = 7, 0.02
# The anneal that looks for a point which pays none: its cap in ordinary costs, and its length.
_TRIAL_CAP, _SWEEPS, _WORK = 100, 200, 10**8


class Capped(NamedTuple):
    """A program with the same optima and no higher energies, and the points that show it."""

    program: Program
    points: Array
    compile_seconds: float = 0.0
    is_put_off: bool = False


def capped(
    program: Program, starts: Array, options: Options | None = None, may_compile: bool = True
) -> Capped:
    """Cap the costs that no point can afford if it is to be as good as one short anneal's.

    That takes at most a tenth of the time in ``options``. Unless it ``may_compile``, it is put off
    while its kernels are missing.
    """
    ordinary = 0 if isinstance(program, PolynomialProgram) else _largest_ordinary(program.objective)
    trial = _with_cap(program, _TRIAL_CAP * ordinary) if ordinary else program
    if trial is program or (reduction := presolved(trial)).proof or not len(reduction.kept):
        return Capped(program, starts[:0])
    plan = Plan(min(len(starts), 1) + 1, _SWEEPS, reduction.reduce(starts[:1]), _WORK)
    seconds, compilers = (options.seconds / 10, options.compilers) if options else (np.inf, 0)
    own = Options(np.random.SeedSequence(0), seconds, compilers=compilers)
    search = search_of_reads(reduction.program, plan, own)
    if not may_compile and search.is_cold():
        return Capped(program, starts[:0], search.compile_seconds, is_put_off=True)
    result = search.run()
    compile_seconds = result.compile_seconds
    points = reduction.restore(np.array([each.point for each in result.found]))
    energies, _, feasible = program.score(points)
    room = energies[feasible].min(initial=np.inf) - least_energy(program)
    return Capped(_with_cap(program, 2 * max(room, ordinary)), points[feasible], compile_seconds)


def _largest_ordinary(objective: Quadratic) -> float:
    """A bound on the costs below the highest wide gap in their sizes, or 0 if there is none."""
    counts = np.zeros(2048, int)
    for costs in objective.linear, objective.matrix.data:
        counts += np.bincount(np.asarray(costs, float).view(np.int64) >> 52 & 2047, minlength=2048)
    octaves = np.flatnonzero(counts[1:]) + 1
    for below in octaves[:-1][np.diff(octaves) > _GAP][-1:]:
        if counts[1 : below + 1].sum() >= _ORDINARY_SHARE * counts[1:].sum():
            return 2.0 ** (below - 1022)
    return 0.0


def _with_cap(program: Program, cap: float) -> Program:
    """Only of terms that are either 0 or at least their cost."""
    (linear, _, offset), (u, v, bias) = program.objective, program.objective.terms()
    counts_up = (program.lower == 0) & ~program.is_real
    is_dear, are_dear = counts_up & (linear > cap), counts_up[u] & counts_up[v] & (bias > cap)
    if not is_dear.any() and not are_dear.any():
        return program
    linear, bias = np.where(is_dear, cap, linear), np.where(are_dear, cap, bias)
    return replace(program, objective=Quadratic.from_terms(linear, u, v, bias, offset))
