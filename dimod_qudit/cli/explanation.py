"""What ``solve`` looks for after a proof of infeasibility: the nearest miss, and a conflict."""

from contextlib import suppress

import dimod
import numpy as np

import dimod_qudit as dq
from dimod_qudit.cli import options
from dimod_qudit.cli.console import note
from dimod_qudit.cli.report import Report
from dimod_qudit.cli.request import SolveRequest
from dimod_qudit.conflicts.nearest import nearer_misses
from dimod_qudit.files.reader import Model
from dimod_qudit.model.bridge import sample_columns
from dimod_qudit.program import read
from dimod_qudit.samplers.lazy import falling_back_on
from dimod_qudit.samplers.leap import method_for

# A longer --time-limit also holds for the conflict.
_SECONDS_FOR_A_MISS, _SECONDS_FOR_A_CONFLICT = 2.0, 10.0


def explain(
    model: Model, proof: dimod.SampleSet | None, request: SolveRequest, report: Report
) -> dimod.SampleSet:
    """The proof's samples of ``model``, with a nearest miss. The report gets the conflict."""
    proof = _with_nearest_miss(model, proof, request.real_step)
    seconds = max(request.time_limit or 0, _SECONDS_FOR_A_CONFLICT)
    with falling_back_on(proof):
        try:
            report.conflict = found = dq.find_conflict(report.fixed_model, seconds)
            if found.status == "feasible" and request.real_step:
                note("Note: the constraints can hold, but not on the grid of --real-step.")
                report.conflict = dq.find_conflict(
                    report.fixed_model, seconds, real_step=request.real_step
                )
        except KeyboardInterrupt as interrupt:
            report.conflict = getattr(interrupt, "conflict", None)
            raise
    if report.conflict.status == "feasible":
        note("Warning: a point meets every constraint within its tolerance, despite the proof.")
    elif not report.conflict.is_irreducible:
        note(
            f"Note: no irreducible conflict was proven within {seconds:g} seconds; a longer "
            "--time-limit, or tighter bounds and smaller big Ms, may give one."
        )
    return proof


def _with_nearest_miss(
    model: Model, proof: dimod.SampleSet | None, real_step: float | None
) -> dimod.SampleSet:
    """A solver's proof comes without a sample, and a search's with what it had time to find."""
    program, seconds = read(model, allow_impossible=True), _SECONDS_FOR_A_MISS
    if proof is None:
        info = {"status": "infeasible", "problem_id": None}
        proof = program.sampleset(np.empty((0, len(program.variables))), info)
    known = sample_columns(proof, program.variables)
    with falling_back_on(proof):
        points, is_nearest = nearer_misses(program, known, seconds, real_step)
        if not (is_nearest or len(known)):
            with suppress(ValueError):
                sample = getattr(dq.LocalHybridSampler(), str(method_for(model)))
                misses = sample(
                    model, time_limit=seconds, **options.given(seed=0, real_step=real_step)
                )
                points = np.vstack([points, sample_columns(misses, program.variables)])
    return program.sampleset(points[~program.score(points)[2]], proof.info)
