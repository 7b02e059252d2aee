"""Decomposition as a dimod composite."""

from typing import Any

import dimod

from dimod_qudit._warn import warn
from dimod_qudit.program import PolynomialProgram, Program
from dimod_qudit.samplers.composites.decomposition.length import BUDGETED_JOBS, DEFAULT_JOBS
from dimod_qudit.samplers.composites.decomposition.simplicial import SimplicialSearch
from dimod_qudit.samplers.composites.rounds import Limits, RoundComposite, RoundSearch
from dimod_qudit.samplers.composites.rounds.capacity import CAPACITY_PARAMETERS, JobCapacity
from dimod_qudit.samplers.composites.rounds.child import shared_seed, takes_weights
from dimod_qudit.samplers.lazy import changing_partial_samples
from dimod_qudit.samplers.leap import Call
from dimod_qudit.samplers.partial import matched
from dimod_qudit.samplers.searches.hybrid.completion import needs_search, starting_points
from dimod_qudit.samplers.tagged_path import tag_checkpoint
from dimod_qudit.search.run import Options


class DecompositionComposite(RoundComposite):
    """Solve a model of any size on a small sampler, with feasible answers.

    Each round offers the child a model whose digits are moves from a feasible point, so that its
    precision goes to the objective and not to penalties. Every improvement is a combination of
    moves that the child chose. REAL variables stay off the child and are set by linear programming
    or by a descent. Only if all are REAL, and the constraints linear, does the child set them: it
    gets a few feasible points, and chooses their weights in continuous mode.

    Besides the child's parameters, the ``sample`` methods take ``max_rounds``, ``time_limit``,
    ``max_device_seconds``, ``checkpoint`` and ``progress`` as :class:`AdaptivePenaltyComposite`
    does. By default there are up to 32 jobs, or 100 over a device with ``max_device_seconds``, and
    they end once they have long gained nothing. Over a device, each job's size and reads follow
    from its share of the budget. The methods also take:

    ``initial_states``
        The best of them is the start. By default a local search finds a feasible point, and sees
        the objective only to recover penalties and to set REAL variables. If the start is not
        feasible, the rounds first reduce the violation.
    ``max_variables``
        The most variables in a job. By default what the device holds; else 14 for an exact
        solver, 60 for a QPU, and 474 for any other child.
    ``jobs_per_round``
        The jobs that wait in the queue together, on separate moves; 1 by default.
    ``resolution``
        The widest ratio of coefficients to send; by default that of the child's device, if any.
    ``seed``
        Fixes the start and the moves. The child gets it too, if it lists a ``seed``.

    The result holds the start, as round -1, and the samples of all rounds. Once any is feasible,
    the others are left out, so ``first`` is the answer; if none is, there is a warning. ``info``
    has ``start_energy``, ``start_is_feasible`` and a dict for each of the ``rounds``, with its
    ``gain``, ``variables``, ``levels``, ``coefficient_range``, ``style``, ``walks``,
    ``violation``, ``dropped_share`` and ``device_seconds``.

    If a round fails or is interrupted, its exception is raised with the samples so far as its
    ``sampleset`` attribute.

    Args:
        child: A :class:`Dirac3Sampler`, any Ocean sampler of BQMs, or any object with
            ``sample_dqim``.

    Examples:
        >>> x, y = dimod.Integer("x", upper_bound=50), dimod.Integer("y", upper_bound=50)
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> cqm.set_objective(x * x + y * y)
        >>> _ = cqm.add_constraint(x + y == 40)
        >>> sampler = DecompositionComposite(dimod.ExactSolver())
        >>> float(sampler.sample_cqm(cqm, max_rounds=4, seed=0).first.energy)
        800.0
    """

    _own_parameters = (
        *RoundComposite._own_parameters,
        *("initial_states", *CAPACITY_PARAMETERS, "seed"),
    )
    _default_rounds, _budgeted_rounds = DEFAULT_JOBS, BUDGETED_JOBS
    _chooses_reads = _gives_misses = True

    def _serve(self, call: Call, parameters: dict[str, Any]) -> dimod.SampleSet:
        start = matched(parameters.get("initial_states"), call.program)
        if needs_search(start, call.program).any():
            tag_checkpoint(parameters, initial_states=start.values)
        options = Options.checked(parameters.get("time_limit"))
        parameters["initial_states"], compiling = starting_points(start, call.program, options)
        call.began += compiling
        with changing_partial_samples(_feasible_if_any):
            sampleset = _feasible_if_any(super()._serve(call, parameters))
        if "is_feasible" in sampleset.data_vectors and not sampleset.record.is_feasible.any():
            warn(
                "no feasible point was found, so the rounds only reduced the violation; give a "
                "feasible point as initial_states, or check that the constraints can all hold",
                RuntimeWarning,
            )
        return sampleset

    def _search(self, source: Program, limits: Limits, parameters: dict[str, Any]) -> RoundSearch:
        # The search's kernels import Numba, which is slow to load.
        from dimod_qudit.samplers.composites.decomposition.fusion import FusionSearch
        from dimod_qudit.samplers.composites.decomposition.search import MoveSearch

        capacity = JobCapacity.taken_from(parameters, self.child, limits)
        states = parameters.pop("initial_states")
        seed = shared_seed(self.child, parameters)
        if SimplicialSearch.applies(source):
            return SimplicialSearch(
                source, capacity, limits, states, seed, takes_weights(self.child)
            )
        kind = FusionSearch if isinstance(source, PolynomialProgram) else MoveSearch
        return kind(source, capacity, limits, states, seed)


def _feasible_if_any(sampleset: dimod.SampleSet) -> dimod.SampleSet:
    record = sampleset.record
    if "is_feasible" not in record.dtype.names or not record.is_feasible.any():
        return sampleset
    kept = record[record.is_feasible]
    return dimod.SampleSet(kept, sampleset.variables, sampleset.info, sampleset.vartype)
