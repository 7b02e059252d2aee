"""One CQM under several samplers, side by side."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any

import dimod
import numpy as np

from dimod_qudit import metrics
from dimod_qudit._checks import finite_number, instance_of, sampler_instance
from dimod_qudit._extras import require
from dimod_qudit.dirac import Dirac3Sampler
from dimod_qudit.samplers import EncodingComposite
from dimod_qudit.samplers.composites.rounds.child import find_property
from dimod_qudit.samplers.composites.time_limit import takes_time_limit
from dimod_qudit.study.scores import score, solver_answer, vectors
from dimod_qudit.study.tasks import PortableCQM, run_tasks

if TYPE_CHECKING:
    from pandas import DataFrame

COLUMNS = (
    *("sampler", "emulated", "best_energy", "relative_objective", "reference", "reference_energy"),
    *("reads", "feasible_share", "seconds", "device_seconds"),
    *("time_to_feasibility", "time_to_target", "error"),
)


def compare_samplers(
    cqm: dimod.ConstrainedQuadraticModel,
    samplers: Mapping[str, Any],
    *,
    reference: float | None = None,
    parameters: Mapping[str, Mapping[str, Any]] | None = None,
    executor: Executor | None = None,
    **shared: Any,
) -> DataFrame:
    """Run each sampler once on a CQM and score its samples.

    Args:
        cqm: The model.
        samplers: By name. One without ``sample_cqm`` gets the model in the binary encoding.
        reference: The energy to score against; by default the best feasible one found.
        parameters: Keyword arguments by sampler name, which override ``shared``.
        executor: Runs the samplers side by side. Dirac-3 and D-Wave's cloud samplers stay in this
            process, so that no token travels and no retry pays twice.
        **shared: Such as ``num_reads`` or ``seed``; each goes to the samplers that list it in
            their ``parameters``.

    Returns:
        A row per sampler. ``reference`` is ``"given"``, ``"optimal"`` if a solver proved it, or
        ``"best known"``. ``seconds`` is wall time, with any conversion, compilation and queue. The
        two 99% times take the whole run as one attempt, as the paper does, at its
        ``device_seconds`` if it has them. A sampler that raises has its message under ``error``
        and costs the others nothing.

    Examples:
        >>> from dimod_qudit.generators import quadratic_knapsack
        >>> from dimod_qudit.samplers import IntegerAnnealingSampler
        >>> samplers = {"annealer": IntegerAnnealingSampler(), "exact": dimod.ExactCQMSolver()}
        >>> table = compare_samplers(quadratic_knapsack(3, 3, seed=0), samplers, seed=1)
        >>> table[["sampler", "relative_objective"]]
            sampler  relative_objective
        0  annealer                 1.0
        1     exact                 1.0
    """
    pandas = require("pandas", "plot")
    instance_of("cqm", cqm, dimod.ConstrainedQuadraticModel)
    instance_of("samplers", samplers, Mapping)
    if not samplers:
        raise ValueError("samplers is empty; pass a mapping of names to samplers")
    if reference is not None:
        reference = finite_number("reference", reference)
    if executor is not None:
        instance_of("executor", executor, Executor)
    solvers = {name: _cqm_sampler(name, sampler) for name, sampler in samplers.items()}
    keywords = _keywords(solvers, shared, parameters or {})

    tasks = {
        name: partial(_run, PortableCQM(cqm), solvers[name], keywords[name]) for name in solvers
    }
    billed = {name: tasks.pop(name) for name in solvers if _is_billed(solvers[name])}
    # Billed samplers go last, so that a failing executor cannot discard what was paid for.
    runs = dict(run_tasks(tasks, executor)) | dict(run_tasks(billed, None))

    mark = "given"
    if reference is None:
        reference = float(
            np.fmin.reduce([run.get("best_energy", math.nan) for run in runs.values()])
        )
        mark = "optimal" if any(run.get("proven") for run in runs.values()) else "best known"
    common = {"reference": mark, "reference_energy": reference}
    rows = [{"sampler": name, **common, **_score(runs[name], reference)} for name in solvers]
    return pandas.DataFrame(rows, columns=COLUMNS).astype({"reads": "Int64"})


def _cqm_sampler(name: str, sampler: Any) -> Any:
    sampler_instance(f"samplers[{name!r}]", sampler)
    return sampler if hasattr(sampler, "sample_cqm") else EncodingComposite(sampler)


def _keywords(
    solvers: Mapping[str, Any], shared: dict[str, Any], own: Mapping[str, Mapping[str, Any]]
) -> dict[str, dict[str, Any]]:
    """The keyword arguments of each sampler."""
    for name in own:
        if name not in solvers:
            raise ValueError(f"parameters names {name!r}, which is not among {list(solvers)}")
    taken = {
        name: {key: shared[key] for key in shared if _lists(solver, key)}
        for name, solver in solvers.items()
    }
    for key in shared:
        if not any(key in keywords for keywords in taken.values()):
            raise TypeError(f"no sampler lists {key!r}; check its spelling or use parameters=")
    return {name: {**taken[name], **own.get(name, {})} for name in solvers}


def _lists(sampler: Any, key: str) -> bool:
    """A device's ``time_limit`` is an amount to spend, and a ``label`` implies one."""
    if key == "label" and find_property(sampler, "seconds_per_read"):
        return False
    if key == "time_limit":
        return takes_time_limit(sampler)
    return key in getattr(sampler, "parameters", ())


def _is_billed(sampler: Any) -> bool:
    return (
        isinstance(sampler, Dirac3Sampler)
        or getattr(sampler, "properties", {}).get("category") in ("qpu", "hybrid")
        or any(map(_is_billed, getattr(sampler, "children", ())))
    )


def _run(model: PortableCQM, sampler: Any, keywords: dict[str, Any]) -> dict[str, Any]:
    start = time.perf_counter()
    try:
        sampleset = sampler.sample_cqm(model.cqm, **keywords)
        sampleset.resolve()
        seconds, info = time.perf_counter() - start, sampleset.info
        proven = info.get("status") == "optimal"
        if proven:
            sampleset = solver_answer(sampleset)
        return {
            "emulated": bool(info.get("emulated")),
            "best_energy": metrics.best_feasible_energy(sampleset),
            "seconds": seconds,
            "device_seconds": info.get("device_seconds", math.nan),
            "proven": proven,
            "vectors": vectors(sampleset),
        }
    except Exception as error:
        return {"emulated": False, "error": f"{type(error).__name__}: {error}"}


def _score(run: dict[str, Any], reference: float) -> dict[str, Any]:
    if "error" in run:
        return run
    seconds = run["seconds"] if math.isnan(run["device_seconds"]) else run["device_seconds"]
    return run | score(run["vectors"], seconds, reference)
