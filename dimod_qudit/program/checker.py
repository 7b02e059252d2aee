"""The one check of points and claims, which no worker's or child's word gets past."""

import math
import os
from typing import Any

import dimod
import numpy as np

from dimod_qudit._warn import warn
from dimod_qudit.model import bridge
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program.program import Program

#: With this environment variable set, a point that fails the check is an error.
STRICT = "DIMOD_QUDIT_STRICT"
#: The statuses that claim a proof.
PROOFS = "optimal", "infeasible", "unbounded"
# How far two sums of one energy may differ, as a share of its terms: in float64, and where REAL
# variables were set by a linear program or a child computes in float32.
_ROUNDING, _COARSE = 1e-9, 1e-5


def object_to(worker: str, fault: str) -> None:
    """Report a point that failed the check. The caller goes on with a corrected one."""
    if os.environ.get(STRICT):
        raise AssertionError(f"{worker} {fault}")
    warn(f"{worker} {fault}; this was corrected", RuntimeWarning)


def nearest_values(program: Program, points: Array) -> Array:
    """For each value, the nearest that its variable can take."""
    finite = np.where(np.isfinite(points), points, 0)
    inside = np.clip(finite, program.lower, program.upper)
    whole = np.where(program.is_spin, np.copysign(1, finite), np.rint(inside))
    return np.where(program.is_real, inside, whole) + 0.0


def admitted(program: Program, points: Array, worker: str) -> Array:
    """The points themselves if they keep their bounds and types, or else the nearest that do."""
    for block in program.blocks(points):
        if (is_wrong := nearest_values(program, block) != block).any():
            row, i = np.argwhere(is_wrong)[0]
            object_to(worker, misfit(program, i, block[row, i]))
            return nearest_values(program, points)
    return points


def misfit(program: Program, i: int, value: float) -> str:
    """The words for a value that a variable cannot take."""
    return (
        f"gives {program.variables[i]!r} the value {value:.15g}, which a {program.vartypes[i]} "
        f"variable from {program.lower[i]:g} to {program.upper[i]:g} cannot take"
    )


def checked(
    program: Program, sampleset: dimod.SampleSet, worker: str, target: float | None = None
) -> dimod.SampleSet:
    """The samples as the user's model scores them, with no claim that they contradict."""
    record, info = sampleset.record, sampleset.info
    given = record.sample
    if list(sampleset.variables) != program.variables:
        given = bridge.sample_columns(sampleset, program.variables)
    points = admitted(program, given, worker)
    energies, satisfied, feasible = program.score(points)
    scores = {"energy": energies}
    if program.kind == "CQM":
        scores |= {"is_satisfied": satisfied, "is_feasible": feasible}
    stated = sampleset.data_vectors
    if points is not given or not all(np.array_equal(stated.get(k), v) for k, v in scores.items()):
        if points is given:
            _object_to_scores(program, points, stated, scores, worker)
        sampleset = program.sampleset(points, info, **bridge.unscored_vectors(sampleset))
    if info.keys() & {"status", "bound"}:
        energy, slack = math.inf, 0.0
        if feasible.any():
            best = np.where(feasible, energies, np.inf).argmin()
            energy = float(energies[best])
            share = _COARSE if program.is_real.any() else _ROUNDING
            slack = float(_slacks(program, points[[best]], energies[[best]], share)[0])
        give_status(sampleset.info, energy, slack, target)
    return sampleset


def give_status(
    info: dict[str, Any], energy: float, slack: float = 0.0, target: float | None = None
) -> None:
    """Keep a ``status`` and a ``bound`` only as far as the answer bears them out.

    Args:
        info: What a search claims, of a model of any kind. It is changed in place.
        energy: That of the best point which the user's model calls feasible; else infinite.
        slack: How far rounding may set that energy apart from the search's own.
        target: The user's ``target_energy``.
    """
    bound = info.get("bound", energy)
    if bound > energy + slack:
        withdraw_proofs(info)
    elif "bound" in info:
        info["bound"] = min(bound, energy)
    is_borne_out = {
        "optimal": energy < math.inf and energy <= bound + slack,
        "infeasible": energy == math.inf,
        "relative_gap": energy < math.inf and "bound" in info,
        "target_energy": energy < math.inf and (target is None or energy <= target + slack),
    }
    if not is_borne_out.get(str(info.get("status")), True):
        info["status"] = "imprecise"


def withdraw_proofs(info: dict[str, Any]) -> None:
    """Take out what was proven of another model, or by a sampler whose rule is unknown."""
    info.pop("bound", None)
    if str(info.get("status")) in PROOFS:
        info["status"] = "imprecise"


def _object_to_scores(
    program: Program, points: Array, stated: dict[str, Array], true: dict[str, Array], worker: str
) -> None:
    energies = true["energy"]
    is_close = abs(stated["energy"] - energies) <= _slacks(program, points, energies, _COARSE)
    for row in np.flatnonzero(~is_close)[:1]:
        object_to(worker, f"states the energy {stated['energy'][row]} for {energies[row]}")
    if "is_feasible" in stated.keys() & true.keys():
        for row in np.flatnonzero(stated["is_feasible"] != true["is_feasible"])[:1]:
            object_to(worker, f"is wrong about whether sample {row} is feasible")


def _slacks(program: Program, points: Array, energies: Array, share: float) -> Array:
    """A large constant widens these by no more than its own rounding."""
    offset, sizes = program.objective.offset, program.term_sizes(np.abs(points) + program.is_real)
    return share * (sizes + abs(energies - offset)) + 2.0**-50 * abs(offset)
