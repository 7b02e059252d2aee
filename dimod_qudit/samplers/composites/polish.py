"""Local improvement of another sampler's samples."""

from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import instance_of
from dimod_qudit._warn import muted
from dimod_qudit.model import bridge
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program, presolved, read
from dimod_qudit.program.checker import admitted, checked
from dimod_qudit.program.program import RealStep
from dimod_qudit.samplers.base import LeapComposite
from dimod_qudit.samplers.composites.encoding import EncodingComposite
from dimod_qudit.samplers.composites.time_limit import takes_time_limit
from dimod_qudit.samplers.lazy import falling_back_on, then
from dimod_qudit.samplers.leap import Call, LeapSampler, method_for
from dimod_qudit.samplers.partial import ADAPTED
from dimod_qudit.samplers.runaways import warn_of_runaway
from dimod_qudit.samplers.searches.hybrid.completion import starting_points
from dimod_qudit.samplers.searches.starts import read_states
from dimod_qudit.search.exact.reals import RealSolver, restored
from dimod_qudit.search.reads import Plan, search_of_reads
from dimod_qudit.search.run import Options


class PolishComposite(LeapComposite):
    """Repair the child's samples and descend from them, on the original model.

    No sample gets worse: a feasible one stays feasible and its energy does not rise, and an
    infeasible one is changed only if it then misses its constraints by less. The rows gain
    ``raw_energy`` and, for a CQM, ``raw_is_feasible``. A lazy child stays lazy.

    REAL variables get their best values by a linear program, or move on the grid of ``real_step``.

    Args:
        child: Any sampler. One that takes only BQMs gets other models in the binary encoding.

    Examples:
        >>> x = dimod.Integer("x", upper_bound=100)
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> cqm.set_objective(-x)
        >>> _ = cqm.add_constraint(x * x <= 50)
        >>> int(PolishComposite(dimod.RandomSampler()).sample_cqm(cqm).first.sample["x"])
        7
    """

    _own_parameters = ("real_step",)
    _takes_polynomials = True

    @staticmethod
    def polish(
        model: Any, sampleset: dimod.SampleSet, real_step: RealStep = None
    ) -> dimod.SampleSet:
        """Polish samples that you already have, of any model but a DQM. They keep their order."""
        instance_of("sampleset", sampleset, dimod.SampleSet)
        program = read(model)
        polished = checked(program, _polished(program, sampleset, real_step), "descent")
        warn_of_runaway(program, polished)
        return polished

    def _serve(self, call: Call, parameters: dict[str, Any]) -> dimod.SampleSet:
        method, program = str(method_for(call.model)), call.program
        child, parameters = self.child, self._for_child(parameters)
        is_foreign = method in ("sample", "sample_poly") and not isinstance(child, LeapSampler)
        if is_foreign or not hasattr(child, method):
            child = EncodingComposite(child)  # which puts limits and starts in the child's words
        if not takes_time_limit(child):
            parameters.pop("time_limit", None)
        step = parameters.get("real_step")
        if step is not None:
            program.on_integers(step, keep_reals=True)  # A bad grid fails before the child is paid.
        if "real_step" not in getattr(child, "parameters", {}):
            parameters.pop("real_step", None)
        raw = getattr(child, method)(call.model, **parameters)
        name = type(child).__name__
        return then(raw, lambda raw: _polished(program, raw, step, name))


def _polished(
    program: Program, raw: dimod.SampleSet, real_step: RealStep, child: str | None = None
) -> dimod.SampleSet:
    """A wrong value in the user's own samples is refused. A child's may have been paid for."""
    is_missing = np.array([v not in raw.variables for v in program.variables], bool)
    try:
        if is_missing.any() and program.is_real[is_missing].all():
            with muted(ADAPTED):
                before = starting_points(raw, program, Options.checked(None))[0]
        else:
            before = read_states(raw, program)
    except ValueError:
        if child is None:
            raise
        before = admitted(program, bridge.sample_columns(raw, program.variables), child)
    distinct, rows = np.unique(before, axis=0, return_inverse=True)
    with falling_back_on(raw):
        after = _descend(program, distinct, real_step)[rows.ravel()]

    # The kernel's running sums are not trusted with the promise that nothing gets worse.
    (energy, _, feasible), (new_energy, _, new_feasible) = map(program.score, (before, after))
    miss, new_miss = (program.rows.violations(x) @ program.rows.hard for x in (before, after))
    is_better = np.where(
        feasible, new_feasible & (new_energy < energy), new_feasible | (new_miss < miss)
    )
    vectors = bridge.unscored_vectors(raw)
    vectors["raw_energy"] = energy
    if program.kind == "CQM":
        vectors["raw_is_feasible"] = feasible
    return program.sampleset(np.where(is_better[:, None], after, before), raw.info, **vectors)


def _descend(program: Program, points: Array, real_step: RealStep) -> Array:
    if not points.size:
        return points
    reduction = presolved(program, real_step)
    starts, reduced = reduction.reduce(points), reduction.program
    if not reduced.variables:
        return reduction.restore(starts)
    reals = RealSolver(reduced)
    plan = Plan(len(starts), 100, reals.improved(starts), polish=True)
    found = search_of_reads(reduced, plan, Options.checked(seed=0)).run().found
    return restored(reduction, reals.descended(np.array([each.point for each in found])))
