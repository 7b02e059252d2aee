"""The local stand-in for Leap's nonlinear solver."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import finite_number, positive_number, whole_number
from dimod_qudit._warn import warn
from dimod_qudit.nonlinear import states
from dimod_qudit.nonlinear.answers import Answer, Answers
from dimod_qudit.nonlinear.base import LONGEST_LIST, NLSampler, terms_within
from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.cqm import TERMS_PER_SYMBOL, Allowance, NLInverter, convert
from dimod_qudit.samplers import LocalHybridSampler
from dimod_qudit.samplers.progress import Report, reporting
from dimod_qudit.samplers.searches.hybrid.spread import Spread, checked_threads
from dimod_qudit.search.pool import Solution
from dimod_qudit.search.portfolio import Request, Result
from dimod_qudit.search.stopping import with_allowance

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
    an optimum. If that takes auxiliary variables, both ways are tried for a tenth of the time, and
    the better one gets the rest.

    :meth:`sample` takes these parameters:

    ``time_limit``
        Seconds, compilation aside; by default :meth:`estimated_min_time_limit`. It stops sooner
        once it has a proof.
    ``label``
        Comes back as ``info["problem_label"]``.
    ``target_energy``, ``seed``, ``num_threads``, ``executor``, ``num_searches``, ``progress``
        As for :class:`LocalHybridSampler`.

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
        return {name: [] for name in ("time_limit", "label", *_OPTIONS)}

    def _sample(
        self,
        answers: Answers,
        began: float,
        time_limit: float | None,
        label: str | None,
        parameters: dict[str, Any],
    ) -> None:
        for name in sorted(parameters.keys() - _OPTIONS):
            warn(f"Ignoring unknown kwarg: {name!r}", dimod.exceptions.SamplerUnknownArgWarning)
        given = {name: parameters[name] for name in _OPTIONS if parameters.get(name) is not None}
        if time_limit is None:
            time_limit = self.estimated_min_time_limit(answers.model)
        with reporting(given.pop("progress", None)) as report:
            _Run(answers, began, time_limit, report, **given).finish()


_OPTIONS = "target_energy", "seed", "num_threads", "executor", "num_searches", "progress"


class _Run:
    """One call, in stages that each take one way."""

    def __init__(
        self,
        answers: Answers,
        began: float,
        time_limit: float,
        report: Report,
        target_energy: float | None = None,
        seed: int | None = None,
        num_threads: int | None = None,
        executor: Executor | None = None,
        num_searches: int | None = None,
    ) -> None:
        self._answers, self._began, self._report = answers, began, report
        self._seconds, self._compiling = positive_number("time_limit", time_limit), 0.0
        self._target, self._shown = -math.inf, 0.0
        if target_energy is not None:
            self._target = finite_number("target_energy", target_energy)
        self._seed = np.random.SeedSequence(
            None if seed is None else whole_number("seed", seed, least=0)
        )
        self._threads = checked_threads(num_threads, executor, num_searches)
        self._executor, self._count = executor, num_searches

    def finish(self) -> None:
        answers, info = self._answers, self._answers.info
        info["status"], answers.patience = "time_limit", max(_JUDGING * self._seconds, 0.5)
        plain = answers.plain()
        answers.add_scored([each for each in plain if not each.violation], "a plain state")
        if (converted := self._converted()) is None:
            self._search_graph(1)
        else:
            is_quadratic = not converted[1].num_auxiliaries
            is_sound = self._solve_cqm(*converted, 1 if is_quadratic else _TRIAL)
            if not is_quadratic and is_sound and not self._is_settled():
                # Each way starts from the user's states, or the later one could never lose.
                rival = answers.energy
                found = self._search_graph(_TRIAL, answers.starts)
                may_prove = found == rival and converted[0].num_variables() <= _FEW_VARIABLES
                if (found > rival or may_prove) and not self._is_settled():
                    self._solve_cqm(*converted, 4 * _TRIAL if may_prove else 1)
            if not self._is_settled() and (self._share_used() < 0.9 or not answers.is_feasible):
                self._search_graph(_TRIAL if info["status"] == "infeasible" else 1)
        if not answers.ranked:
            answers.add_scored(plain, "a plain state")
        if answers.is_feasible and answers.model.objective is None:
            info["status"] = "optimal"
        elif answers.energy <= with_allowance(self._target) and not self._is_proven():
            info["status"] = "target_energy"
        self._report(1.0, answers.energy)

    def _converted(self) -> tuple[dimod.ConstrainedQuadraticModel, NLInverter] | None:
        model = self._answers.model
        terms = terms_within(self._seconds)
        is_small = model.num_decisions() and TERMS_PER_SYMBOL * model.num_nodes() < terms
        if is_small and states.longest_list(model) <= LONGEST_LIST:
            with suppress(ValueError):
                return convert(model, self._answers.checker.graph, Allowance(terms=terms))
        return None

    def _solve_cqm(self, cqm: Any, invert: NLInverter, share: float) -> bool:
        """Say whether the CQM can be trusted: the model has to agree with its best sample."""
        answers, info = self._answers, self._answers.info
        info["method"] = "cqm"
        starts = [invert.sample(answer.state) for answer in answers.ranked]
        try:
            sampleset = LocalHybridSampler().sample_cqm(
                cqm,
                time_limit=self._allot(share),
                target_energy=None if self._target == -math.inf else self._target,
                initial_states=starts or None,
                seed=int(self._seed.spawn(1)[0].generate_state(1)[0]),
                num_threads=self._threads,
                executor=self._executor,
                num_searches=self._count,
                progress=self._progress,
            )
        except KeyboardInterrupt as interrupt:
            if so_far := getattr(interrupt, "sampleset", None):
                answers.add_samples(so_far, invert)
            raise
        except ValueError as error:
            answers.note(f"the model's CQM was not used: {error}")
            return False
        self._count_compiling(sampleset.info["timing"]["compilation"])
        claims = answers.add_samples(sampleset, invert)
        if claims["status"] in ("optimal", "infeasible"):
            info["status"] = claims["status"]
        if "bound" in claims:
            info["bound"] = max(claims["bound"], info.get("bound", -math.inf))
        feasible = sampleset.record.energy[sampleset.record.is_feasible]
        return math.isclose(feasible.min(initial=math.inf), answers.energy, abs_tol=1e-9)

    def _search_graph(self, share: float, starts: list[states.State] | None = None) -> float:
        """Return the lowest feasible energy that this search found."""
        answers, checker = self._answers, self._answers.checker
        answers.info["method"] = "graph"
        if starts is None:
            unfinished = [s for s in answers.starts if any(entry is None for entry in s)]
            starts = [answer.state for answer in answers.ranked] + unfinished
        target, seed = with_allowance(self._target), self._seed.spawn(1)[0]
        request = Request(self._allot(share), target, seed, self._threads, np.empty(0))
        search: _GraphSearch | Spread = _GraphSearch(lambda: checker, starts, request)
        if self._executor is not None:
            make = partial(_GraphSearch, checker.packed(), starts)
            search = Spread(make, request, self._executor, self._count)
        try:
            search.run(self._progress)
        finally:
            result = search.result
            found = [Answer(*each[:2], states.unflattened(each.point)) for each in result.found]
            answers.add_scored(found, f"the graph search ({result.found_by})")
            self._count_compiling(result.compile_seconds)
            answers.info["workers"] = result.workers
            answers.note(*result.notes)
        return min((each.energy for each in result.found if not each.violation), default=math.inf)

    def _is_settled(self) -> bool:
        answers = self._answers
        has_answer = answers.is_feasible and answers.model.objective is None
        is_reached = answers.energy <= with_allowance(self._target)
        return has_answer or is_reached or self._is_proven()

    def _is_proven(self) -> bool:
        return self._answers.checked_info()["status"] == "optimal"

    def _share_used(self) -> float:
        return min((time.perf_counter() - self._began - self._compiling) / self._seconds, 1)

    def _allot(self, share: float) -> float:
        """The seconds of the next stage."""
        return self._seconds * max(min(share, 1 - self._share_used()), 0.01)

    def _count_compiling(self, seconds: float) -> None:
        self._compiling += seconds
        self._answers.info["timing"] = {"compilation": round(1e6 * self._compiling)}

    def _progress(self, share: float, energy: float) -> None:
        self._shown = max(self._shown, self._share_used())  # compiling is taken off afterwards
        self._report(self._shown, min(energy, self._answers.energy))


class _GraphSearch:
    """The graph search in the form that :class:`Spread` runs."""

    def __init__(
        self, checker: Callable[[], Checker], starts: list[states.State], request: Request
    ) -> None:
        self._checker, self._starts, self._request = checker, starts, request
        self._is_stopped = False
        self.result = Result([], "time_limit", -math.inf)

    def run(self, report: Report) -> None:
        from dimod_qudit.nonlinear.search import search  # Numba is slow to load

        def listen(share: float, energy: float) -> None:
            report(share, energy)
            if self._is_stopped:
                raise KeyboardInterrupt

        request = self._request
        found = search(
            self._checker(),
            seconds=request.seconds,
            seed=request.seed,
            threads=request.threads,
            target=request.target,
            starts=self._starts,
            report=listen,
        )
        points = map(states.flattened, found.states)
        solutions = list(map(Solution, found.violations, found.energies, points))
        is_reached = any(not each.violation and each.energy <= request.target for each in solutions)
        status = "target_energy" if is_reached else "time_limit"
        self.result = Result(
            solutions,
            status,
            -math.inf,
            found.found_by,
            found.compile_seconds,
            found.statistics,
            tuple(found.notes),
        )
        if found.interrupted:
            raise KeyboardInterrupt

    def stop(self) -> None:
        self._is_stopped = True
