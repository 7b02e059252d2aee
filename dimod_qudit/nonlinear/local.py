"""The local stand-in for Leap's nonlinear solver."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import dimod

from dimod_qudit._warn import warn
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.nonlinear import states
from dimod_qudit.nonlinear.answers import Answer, Answers, is_same_energy
from dimod_qudit.nonlinear.base import (
    LONGEST_LIST,
    NLSampler,
    SampleResult,
    refuse_replanning,
    terms_within,
    with_wait_id,
)
from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.cqm import TERMS_PER_SYMBOL, Allowance, ArrayProgram, convert_if_possible
from dimod_qudit.nonlinear.graph import LoweringTimeout
from dimod_qudit.program import Program, read
from dimod_qudit.program.checker import checked
from dimod_qudit.samplers.searches.call import (
    RUN_PARAMETERS,
    StoppableFuture,
    check_before_submitting,
    running,
)
from dimod_qudit.samplers.searches.hybrid.stages import HybridStages
from dimod_qudit.samplers.searches.starts import read_states
from dimod_qudit.search.control import Run
from dimod_qudit.search.distributed.search import Distribution
from dimod_qudit.search.run import Options, Search
from dimod_qudit.search.stopping import Clock
from dimod_qudit.search.worker import Task

# The share of the time for which each way is tried, where neither is known to be the better.
_TRIAL = 0.1
# After a tie, a CQM of this size gets more time for a proof.
_FEW_VARIABLES = 200
# The share of the time limit that the model may take to judge a search's states.
_JUDGING = 0.1


class LocalNLSampler(NLSampler):
    """A stand-in for ``StrideHybridSolver`` that needs no account.

    It searches the model's graph with moves that suit each kind of decision. A linear or quadratic
    model of bits, integers and sets goes to :class:`LocalHybridSampler` instead, which can prove
    an optimum. If that takes auxiliary variables, both ways are tried for a while, and the better
    one gets the rest. With the extra ``cpsat``, CP-SAT takes part in both.

    :meth:`sample` takes these parameters:

    ``time_limit``
        Seconds, compilation aside; by default :meth:`estimated_min_time_limit`. It stops sooner
        once it has a proof.
    ``label``
        Comes back as ``info["problem_label"]``.
    ``target_energy``, ``seed``, ``num_threads``, ``executor``, ``num_searches``, ``progress``
        As for :class:`LocalHybridSampler`.
    ``stall_seconds``, ``relative_gap``, ``callback``, ``min_distance``
        Likewise. Only that sampler and CP-SAT give a bound, and so a gap. A callback's
        ``sample`` is a list with the state of each decision. A distance counts the numbers, the
        places in lists and the items of sets that differ.

    Besides Leap's ``timing``, ``warnings`` and ``problem_id``, ``info`` holds:

    ``status``, ``bound``
        As for :class:`LocalHybridSampler`.
    ``method``
        ``"graph"`` or ``"cqm"``: the way that ran last.
    ``notes``
        What slowed the search, such as a symbol that only dwave-optimization can evaluate.
    """

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keyword arguments of :meth:`sample`."""
        return {name: [] for name in ("time_limit", "label", *RUN_PARAMETERS)}

    def submit(
        self, model: Any, time_limit: float | None = None, **parameters: Any
    ) -> StoppableFuture[SampleResult]:
        """As :meth:`sample`, but it returns at once, and the future's ``stop()`` ends the search.

        The model is locked until the future is done, and only then has the new states.
        """
        began = time.perf_counter()
        states.check_model(model)
        refuse_replanning(parameters)
        check_before_submitting(time_limit, parameters)
        with ExitStack() as stack:
            stack.enter_context(model.lock())
            answers = Answers(model)
            # The caller may read the model meanwhile, so states are judged on a copy.
            answers.checker, locked = answers.checker.packed()(), stack.pop_all()

        def work() -> SampleResult:
            with locked:
                return self._finish(answers, began, time_limit, parameters)

        return with_wait_id(StoppableFuture(work))

    def _sample(
        self,
        answers: Answers,
        began: float,
        time_limit: float | None,
        label: str | None,
        parameters: dict[str, Any],
    ) -> None:
        for name in sorted(parameters.keys() - RUN_PARAMETERS):
            warn(f"Ignoring unknown kwarg: {name!r}", dimod.exceptions.SamplerUnknownArgWarning)
        given = {name: parameters.get(name) for name in RUN_PARAMETERS}
        if time_limit is None:
            time_limit = self.estimated_min_time_limit(answers.model)
        with running(began, time_limit=time_limit, **given) as (run, where):
            try:
                _NonlinearStages(run, where, answers).finish()
            finally:
                answers.info["timing"] = {"compilation": run.compile_seconds}


class _NonlinearStages:
    """One call, in stages that each take one way."""

    def __init__(self, run: Run, where: Distribution, answers: Answers) -> None:
        self._run, self._where, self._answers = run, where, answers
        self._seconds = run.options.seconds
        # Both ways must have had their trials before the run counts as stalled.
        self._trial = min(_TRIAL, run.options.stall_seconds / 4 / self._seconds)

    def finish(self) -> None:
        run, answers, info = self._run, self._answers, self._answers.info
        info["status"], answers.patience = "time_limit", max(_JUDGING * self._seconds, 0.5)
        answers.min_distance, plain = run.options.min_distance, answers.plain()
        answers.add_scored([each for each in plain if not each.violation], "a plain state")
        if (converted := self._converted()) is None:
            self._search_graph(1)
        else:
            self._try_both(*converted)
        if not answers.ranked:
            answers.add_scored(plain, "a plain state")
        if answers.is_feasible:  # It may come from no search.
            run.improve(answers.energy, lambda: answers.ranked[0][1:], "start")
        if answers.is_feasible and answers.model.objective is None:
            info["status"] = "optimal"
        elif answers.energy <= run.options.target and not self._is_proven():
            info["status"] = "target_energy"
        info["status"] = run.status(info["status"])

    def _converted(self) -> tuple[Program, Any] | None:
        model, graph = self._answers.model, self._answers.checker.graph
        if not model.num_decisions() or states.longest_list(model) > LONGEST_LIST:
            return None
        try:
            if arrays := ArrayProgram.of(graph, self._seconds):
                return arrays.program, arrays
            allowance = Allowance(terms=terms_within(self._seconds), reals=True)
            if TERMS_PER_SYMBOL * model.num_nodes() >= allowance.terms:
                return None
            found = convert_if_possible(model, graph, allowance)
            return found and (read(found[0], allow_impossible=True), found[1])
        except ValueError as error:
            self._answers.note(f"the model's CQM was not used: {error}")
            return None

    def _try_both(self, program: Program, invert: Any) -> None:
        answers, is_quadratic = self._answers, not invert.num_auxiliaries
        is_sound = self._solve_cqm(program, invert, 1 if is_quadratic else 2 * self._trial)
        if not is_quadratic and is_sound and not self._is_settled():
            # Each way starts from the user's states, or the later one could never lose.
            rival = answers.energy
            if rival < math.inf:
                found = self._search_graph(self._trial, answers.starts)
            else:  # It keeps the time if it finds anything in half of it.
                found = self._search_graph(1, answers.starts, patience=0.5)
            may_prove = found == rival and len(program.variables) <= _FEW_VARIABLES
            if (found > rival or found == math.inf or may_prove) and not self._is_settled():
                self._solve_cqm(program, invert, 4 * _TRIAL if may_prove else 1)
        has_time = self._run.seconds < 0.9 * self._seconds
        if not self._is_settled() and (has_time or not answers.is_feasible):
            self._search_graph(_TRIAL if answers.info["status"] == "infeasible" else 1)

    def _solve_cqm(self, program: Program, invert: Any, share: float) -> bool:
        """Say whether the CQM can be trusted: the model has to agree with its best sample."""
        run, answers, info = self._run, self._answers, self._answers.info
        info["method"], began, seconds = "cqm", time.perf_counter(), self._allot(share)

        def describe(sample: dict[Any, Any]) -> tuple[float, Any] | None:
            try:
                state = invert.state(sample)
            except ValueError:  # It keeps a decision's declared sums only within a tolerance.
                return None
            return self._described(state)

        try:
            starts = read_states([invert.sample(a.state) for a in answers.ranked], program)
            stages = HybridStages(run, self._where, program, starts, began, seconds, describe)
            try:
                stages.finish(seeks_misses=not invert.num_auxiliaries)
            finally:
                sampleset = checked(program, stages.sampleset(), "the search of the model's CQM")
                claims = answers.add_samples(sampleset, invert)
        except ValueError as error:
            if run.stopped_by == "callback":  # The error is the callback's own.
                raise
            answers.note(f"the model's CQM was not used: {error}")
            return False
        self._take_claims(claims["status"], claims.get("bound", -math.inf))
        feasible = sampleset.record.energy[sampleset.record.is_feasible]
        return is_same_energy(feasible.min(initial=math.inf), answers.energy, sampleset)

    def _search_graph(
        self, share: float, starts: list[states.State] | None = None, patience: float = math.inf
    ) -> float:
        """Return the lowest feasible energy that this search found."""
        run, answers, checker = self._run, self._answers, self._answers.checker
        has_run, answers.info["method"] = "method" in answers.info, "graph"
        if starts is None:
            unfinished = [s for s in answers.starts if any(entry is None for entry in s)]
            starts = [answer.state for answer in answers.ranked] + unfinished
        options = run.options._replace(
            seconds=self._allot(share), seed=run.options.seed.spawn(1)[0], patience=patience
        )
        source = checker.packed() if self._where.executor else lambda: checker
        search = self._where.search(partial(_graph_search, source, starts), options)
        try:
            run.drive(search, 1.0, lambda each: self._described(states.unflattened(each.point)))
        except SizeLimitError as error:
            if not has_run:
                raise
            answers.note(f"the model's graph was not searched: {error}")
        except LoweringTimeout:
            answers.note(
                "the time was up before the model was prepared for a search; raise time_limit"
            )
        finally:
            result = search.result
            found = [Answer(*each[:2], states.unflattened(each.point)) for each in result.found]
            answers.add_scored(found, f"the graph search ({result.found_by})")
            answers.info["workers"] = result.workers
            answers.note(*result.notes)
        self._take_claims(result.status, result.bound)
        return result.energy

    def _take_claims(self, status: str, bound: float) -> None:
        info = self._answers.info
        if status in ("optimal", "infeasible"):
            info["status"] = status
        if math.isfinite(bound):
            info["bound"] = max(bound, info.get("bound", -math.inf))
        self._run.energy, self._run.bound = self._answers.energy, info.get("bound", -math.inf)

    def _described(self, state: states.State) -> tuple[float, states.State] | None:
        is_feasible, energy, _ = self._answers.checker.judge(state)
        return (energy, state) if is_feasible else None

    def _is_settled(self) -> bool:
        answers = self._answers
        has_answer = answers.is_feasible and answers.model.objective is None
        is_reached = answers.energy <= self._run.options.target
        return has_answer or is_reached or self._is_proven() or self._run.must_stop()

    def _is_proven(self) -> bool:
        return self._answers.checked_info()["status"] == "optimal"

    def _allot(self, share: float) -> float:
        """The seconds of the next stage."""
        left = self._seconds - self._run.seconds
        return max(min(share * self._seconds, left), 0.01 * self._seconds)


def _graph_search(
    checker: Callable[[], Checker], starts: list[states.State], options: Options
) -> Search:
    """Numba is imported as the search prepares, which is off the clock."""

    def prepare() -> None:
        from dimod_qudit.nonlinear import search

        search.prepare()

    def make(clock: Clock) -> Task:
        from dimod_qudit.nonlinear import search

        return search.GraphTask(own, starts, options.target, clock)

    own = checker()
    return Search(make, options, prepare=prepare)
