"""One solver on one model, in processes that can be ended. It needs Linux."""

import math
import multiprocessing
import os
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import common
import dimod
import numba  # noqa: F401  (once, and not in each run)
import numpy as np

import dimod_qudit as dq
from dimod_qudit._threads import usable_cores

PEERS = {"SCIP": "scip", "HiGHS": "highs", "CP-SAT": "cp_sat", "Local-MIP": "local_mip"}
# These search on one thread, so they run once on each core, with different seeds.
_SERIAL = "SCIP", "HiGHS", "Local-MIP"
# A run that passes its limit by this share is ended, and has no answer.
_OVERTIME = 0.5
# Our time limit leaves out the loading of compiled code, which takes at most this long.
_LOADING = 3.0


class Finish(NamedTuple):
    """The best feasible energy, and of our own samplers what each worker was given and gained."""

    energy: float
    seconds: float
    workers: Any = None


def race(
    name: str,
    model: Any,
    seconds: float,
    target: float | None = None,
    prepare: Callable[[], object] = lambda: None,
) -> Finish:
    """A peer, the "annealer", or under any other name the hybrid. ``prepare`` runs in the child.

    A run may stop at the ``target``, which spares time and leaves its gap as it would be.
    """
    context, pipes, children = multiprocessing.get_context("fork"), [], []
    for seed in range(usable_cores() if name in _SERIAL else 1):
        ours, theirs = context.Pipe(duplex=False)
        arguments = name, model, seconds, target, seed, prepare, theirs
        children.append(context.Process(target=_child, args=arguments))
        children[-1].start()
        theirs.close()
        pipes.append(ours)
    deadlines, finishes = [_receive(pipe, math.inf) for pipe in pipes], []
    for pipe, deadline in zip(pipes, deadlines, strict=True):
        if deadline is not None and (took := _receive(pipe, deadline)) is not None:
            energy, workers = _receive(pipe, math.inf)
            finishes.append(Finish(energy, took, workers))
            if target is not None and energy <= target:
                break
    for child in children:
        child.kill()
        child.join()
    late = Finish(math.inf, seconds * (1 + _OVERTIME))
    return min(finishes, key=lambda finish: finish[:2], default=late)


def _receive(pipe: Any, deadline: float) -> Any:
    try:
        return pipe.recv() if pipe.poll(min(max(deadline - time.monotonic(), 0), 600)) else None
    except EOFError:
        return None


def _child(
    name: str, model: Any, seconds: float, target: Any, seed: int, prepare: Any, pipe: Any
) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    prepare()
    run, judge = (_peer if name in PEERS else _ours)(name, model)
    pipe.send(time.monotonic() + seconds * (1 + _OVERTIME) + _LOADING * (name not in PEERS))
    answer, took = common.timed(run, seconds, seed, target)
    pipe.send(took)
    pipe.send(judge(answer))


def _ours(name: str, model: Any) -> tuple[Callable[..., Any], Callable[[Any], Any]]:
    """Reading the model and presolve count."""
    is_cqm = isinstance(model, dimod.CQM)
    sampler = dq.IntegerAnnealingSampler() if name == "annealer" else dq.LocalHybridSampler()
    sample = sampler.sample_cqm if is_cqm else dq.LocalNLSampler().sample

    def judge(answer: Any) -> tuple[float, Any]:
        if is_cqm:
            return common.best_energy(answer), answer.info.get("workers")
        with model.lock():
            energy = model.objective.state(0).item() if model.feasible(0) else math.inf
        return energy, answer.result().info.get("workers")

    return lambda seconds, seed, at: sample(model, seconds, seed=seed, target_energy=at), judge


def _peer(name: str, cqm: dimod.CQM) -> tuple[Callable[..., Any], Callable[[Any], Any]]:
    import peers  # only here, so that an earlier release can run the rest

    from dimod_qudit.program import read_cqm
    from dimod_qudit.search.exact.reals import RealSolver

    program = read_cqm(cqm)

    def judge(answer: Any) -> tuple[float, None]:
        if answer is None:
            return math.inf, None
        # A peer's tolerance is looser than ours, so its continuous values are solved for again.
        point = answer[: len(program.variables)]
        point = np.where(program.is_real, point, np.rint(point)).clip(program.lower, program.upper)
        energies, _, feasible = program.score(point[None])
        if not feasible[0]:
            energies, _, feasible = program.score(RealSolver(program).improved(point[None]))
        return float(energies[0]) if feasible[0] else math.inf, None

    return getattr(peers, PEERS[name])(program, usable_cores()), judge
