"""The hybrid search as a dimod sampler."""

import copy
import math
import uuid
from collections.abc import Iterator
from functools import partial
from typing import Any

import dimod

from dimod_qudit._warn import muted, warn
from dimod_qudit.program import Program
from dimod_qudit.program.program import RealStep
from dimod_qudit.samplers.base import ProgramSampler
from dimod_qudit.samplers.leap import LEAST_SECONDS, check_model, method_for, submitted_model
from dimod_qudit.samplers.partial import ADAPTED
from dimod_qudit.samplers.replanning import REPLAN_PARAMETERS, Replan
from dimod_qudit.samplers.searches.call import (
    RUN_PARAMETERS,
    StoppableFuture,
    check_before_submitting,
    keeping,
    running,
)
from dimod_qudit.samplers.searches.hybrid.completion import starting_points
from dimod_qudit.samplers.searches.hybrid.stages import HybridStages
from dimod_qudit.search.cp_workers import cp_sat_advice
from dimod_qudit.search.pool import POOL_SIZE

DEFAULT_SECONDS = 5.0


class LocalHybridSampler(ProgramSampler):
    """A stand-in for Leap's hybrid samplers that needs no account and no tuning.

    After presolve it runs the annealer, HiGHS's branch and bound (if the model is linear, convex or
    has few products), CP-SAT (with the extra ``cpsat``) and large neighbourhood search together.
    They share their best points, and time goes to whichever is finding better ones. A model of a
    few thousand points is enumerated.
    Polynomials and continuous variables in products have searches of their own.

    It returns up to 20 distinct samples, all feasible. If it found none, it returns those that
    miss the constraints by the least in total; discrete constraints hold in these too. On Ctrl-C,
    the ``KeyboardInterrupt`` has the samples so far as its ``sampleset``.

    The ``sample`` methods take these parameters:

    ``time_limit``
        Seconds, compilation aside; 5 by default. It stops sooner once it has a proof.
    ``target_energy``
        Stop once a feasible sample has at most this energy.
    ``stall_seconds``
        Stop once the best feasible sample has not improved for this long.
    ``relative_gap``
        Stop once ``energy - bound`` is at most this share of ``abs(energy)``.
    ``callback``
        Is called with an :class:`~dimod_qudit.search.control.Improvement` for each better
        feasible sample. A true return value ends the run.
    ``min_distance``
        The samples differ pairwise in at least so many variables. After a proof, the time that is
        left goes to finding more of them.
    ``initial_states``
        Samples to start from, also of an earlier version of the model. No answer is worse than the
        best feasible one of them.
    ``fixed_variables``, ``change_penalty``
        Values to hold in this call, and the price of each change from the start.
    ``seed``
        Seeds the searches. They race against the clock, so two runs can still differ.
    ``num_threads``
        By default, and at most, all the cores that the process may use; on an executor, 1 for each
        search by default.
    ``executor``, ``num_searches``
        Run independent searches on a :class:`concurrent.futures.Executor`, by default one for each
        of its workers, and merge them.
    ``real_step``
        A grid for REAL variables, which are otherwise continuous.
    ``progress``
        True for a bar on standard error, or a function of the share done and the best energy.

    ``info`` holds:

    ``status``
        ``"optimal"``, ``"infeasible"`` or ``"unbounded"``, which are proofs; else what ended the
        run: ``"time_limit"``, ``"target_energy"``, ``"stall_seconds"``, ``"relative_gap"``,
        ``"callback"``, ``"stopped"`` by its future, or ``"interrupted"`` by Ctrl-C. It is
        ``"imprecise"`` if branch and bound ended but the model's numbers allow no proof.
    ``bound``
        No feasible point has a lower energy. It is left out if no finite bound is known.
    ``found_by``
        The search that found the best sample.
    ``workers``
        For each search method its ``turns`` and ``seconds``, how many ``improvements`` of the best
        sample it made, and their total ``gain`` in energy.
    ``timing``, ``run_time``
        The seconds of ``compilation`` and ``sampling``; the microseconds of the call, as on Leap.
    ``charge_time``, ``qpu_access_time``, ``problem_id``
        For programs that print them: 0, 0 and a random name for the call.

    Examples:
        >>> x, y = dimod.Integer("x"), dimod.Real("y")
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> cqm.set_objective(-3 * x - y)
        >>> _ = cqm.add_constraint(2 * x + y <= 7.5)
        >>> with LocalHybridSampler() as sampler:
        ...     sampleset = sampler.sample_cqm(cqm, label="example")
        >>> float(sampleset.first.energy), sampleset.info["status"]
        (-10.5, 'optimal')
    """

    _gives_misses = _takes_polynomials = True

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keyword arguments of the sampling methods."""
        names = "time_limit", "label", "initial_states", "real_step", *RUN_PARAMETERS
        return {name: [] for name in names} | REPLAN_PARAMETERS

    @property
    def properties(self) -> dict[str, Any]:
        """The defaults, and under Leap's names the limits, of which there are none."""
        sizes = "variables", "constraints", "biases", "quadratic_variables"
        return {
            "category": "hybrid",
            "supported_problem_types": ["bqm", "cqm", "dqm"],
            "minimum_time_limit_s": LEAST_SECONDS,
            "maximum_time_limit_hrs": math.inf,
            **{f"maximum_number_of_{name}": math.inf for name in sizes},
            "default_time_limit": DEFAULT_SECONDS,
            "max_samples": POOL_SIZE,
        }

    def submit(
        self, model: Any, time_limit: float | None = None, **parameters: Any
    ) -> StoppableFuture[dimod.SampleSet]:
        """Start to sample a copy of any model that a ``sample`` method takes, and return at once.

        The :class:`concurrent.futures.Future` gets the usual sample set. Its ``stop()`` ends the
        search with the best samples so far. A ``callback`` is called on the future's thread.
        """
        model = submitted_model(model, parameters)
        if (method := method_for(model)) is None:
            check_model("sample_cqm", model)
        check_before_submitting(time_limit, parameters)
        for name in parameters.keys() & {"initial_states", *REPLAN_PARAMETERS}:
            given = parameters[name]
            parameters[name] = list(given) if isinstance(given, Iterator) else copy.copy(given)
        with muted(ADAPTED):  # A bad fixing or price fails here too, and not in the future.
            Replan.taken_from(dict(parameters), model)
        own = model.copy() if hasattr(model, "copy") else copy.deepcopy(model)
        return StoppableFuture(
            partial(getattr(self, str(method)), own, time_limit=time_limit, **parameters)
        )

    def _sample(
        self,
        began: float,
        program: Program,
        time_limit: float = DEFAULT_SECONDS,
        initial_states: Any = None,
        real_step: RealStep = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        def sampleset() -> dimod.SampleSet:
            result = stages.sampleset()
            timing = {"compilation": run.compile_seconds, "sampling": run.seconds}
            result.info.update(timing=timing, run_time=round(1e6 * sum(timing.values())))
            result.info.update(charge_time=0, qpu_access_time=0, problem_id=str(uuid.uuid4()))
            return result

        with running(began, time_limit=time_limit, **parameters) as (run, where):
            states, run.compile_seconds = starting_points(initial_states, program, run.options)
            began += run.compile_seconds  # The stages take off what was compiled before them.
            stages = HybridStages(run, where, program, states, began, run.options.seconds)
            with keeping(run, sampleset):
                stages.finish(real_step)
        result = sampleset()
        if result.info["status"] == "time_limit" and run.energy == math.inf:
            for advice in cp_sat_advice():
                warn(f"no feasible sample was found. {advice}", RuntimeWarning)
        return result
