"""Running reads on threads, while the calling thread keeps the time and hears Ctrl-C."""

import itertools
import math
import os
import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np

from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program
from dimod_qudit.samplers.searches.anneal import tables

_TICK = 0.004


@dataclass(frozen=True)
class Plan:
    """The reads to run.

    Attributes:
        sweeps: Of each read; 0 shares the time limit out among the reads instead.
        starts: Points for the first reads.
        polish: Repair and descend in place of annealing.
    """

    reads: int
    sweeps: int
    threads: int
    seconds: float
    target: float
    seed: int | None
    starts: Array
    progress: bool = False
    polish: bool = False


class Reads:
    """The reads of one call. Building it compiles the kernel if need be."""

    def __init__(self, program: Program, plan: Plan) -> None:
        from dimod_qudit.samplers.searches.anneal.kernel import (
            budget,
            constrained,
            descent,
            jit,
            unconstrained,
        )

        self._plan, self._budget = plan, budget.Budget
        self._model, self._state = tables.build(program)
        anneal = (constrained if len(program.rows) else unconstrained).anneal
        self._kernel = descent.polish if plan.polish else anneal
        self._clock, self._halt = np.zeros(1), np.zeros(1, bool)
        self._seeds = np.random.SeedSequence(plan.seed).generate_state(plan.reads, np.uint64)
        self._next_read = itertools.count()
        self._results: dict[int, Array] = {}
        before = time.perf_counter()
        jit.prepare(self._kernel, self._model, self._state, self._budget_of(0))
        self.compile_seconds = time.perf_counter() - before

    def run(self, began: float) -> Array:
        """The best point of each read that started. The time limit counts from ``began``."""
        plan, bar = self._plan, _progress_bar(self._plan)
        start = time.perf_counter()
        allowed = max(plan.seconds - (start - began), 1e-9)
        with ThreadPoolExecutor(plan.threads) as pool:
            try:
                workers = [pool.submit(self._work) for _ in range(plan.threads)]
                while wait(workers, min(_TICK, allowed)).not_done:
                    self._clock[0] = used = (time.perf_counter() - start) / allowed
                    if bar is not None:
                        done = len(self._results) / plan.reads * bool(plan.sweeps)
                        bar.update(int(100 * min(max(used, done), 1)) - bar.n)
                if bar is not None:
                    bar.update(100 - bar.n)
            finally:
                self._halt[0] = True
                if bar is not None:
                    bar.close()
        for worker in workers:
            worker.result()
        return np.array([self._results[read] for read in sorted(self._results)])

    def _work(self) -> None:
        plan, state = self._plan, tables.own_copy(self._state)
        for read in self._next_read:
            if read >= plan.reads or (read and (self._halt[0] or self._clock[0] >= 1)):
                return
            if read < len(plan.starts):
                state.x[:] = plan.starts[read]
            state.random[0] = self._seeds[read]
            self._kernel(self._model, state, self._budget_of(read))
            self._results[read] = state.best.copy()

    def _budget_of(self, read: int) -> Any:
        plan = self._plan
        wave, place = divmod(read, plan.threads)
        deadline = 1.0 if plan.sweeps else (wave + 1) / math.ceil(plan.reads / plan.threads)
        is_given, stretch = read < len(plan.starts), 1.0 + place % 4
        return self._budget(
            read, is_given, plan.sweeps, stretch, deadline, plan.target, self._clock, self._halt
        )


def _progress_bar(plan: Plan) -> Any:
    if not plan.progress:
        return None
    from tqdm.auto import tqdm

    return tqdm(total=100, desc="Annealing", bar_format="{l_bar}{bar}| {elapsed}<{remaining}")


def usable_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
