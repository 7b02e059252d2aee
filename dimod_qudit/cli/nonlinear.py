"""``solve`` and ``inspect`` for the files that dwave-optimization's ``Model.to_file`` writes."""

import io
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

import dimod_qudit as dq
from dimod_qudit.cli import options, sampling
from dimod_qudit.cli.console import note, number
from dimod_qudit.cli.output import Output
from dimod_qudit.cli.progress import showing_progress
from dimod_qudit.cli.report import Report
from dimod_qudit.cli.request import SolveRequest
from dimod_qudit.nonlinear import states
from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.composite import quadratic_form
from dimod_qudit.nonlinear.files import is_nonlinear, read_nonlinear
from dimod_qudit.nonlinear.graph import read_graph

__all__ = ["is_nonlinear", "read_any", "refuse", "solve"]


def solve(request: SolveRequest, is_sampler_named: bool, as_json: bool) -> None:
    """Solve the model, and print its best state."""
    refuse({"polish": request.polish, "real_step": request.real_step})
    refuse({"fix": request.fix, "change_penalty": request.change_penalty})
    if not (is_sampler_named or request.num_reads or request.decompose):
        request = replace(request, sampler="hybrid")
    output = _StatesOutput(request.output, request.kept_files) if request.output else None
    with showing_progress("reading"):
        model = read_nonlinear(request.file)
        if request.start:
            read_nonlinear(request.start, into=model)
    report = _StatesReport("min", as_json, None, {"sampler": request.sampler}, output)
    if output:
        output.model = model
    with report.keeping_samples(), showing_progress(request.sampler) as show, ExitStack() as stack:
        sampler: Any = dq.LocalNLSampler()
        parameters = options.given(time_limit=request.time_limit, seed=request.seed, progress=show)
        parameters |= sampling.run_control(request, "min")
        if request.sampler != "hybrid":
            child = sampling.open_sampler(request, report, stack)
            child, parameters = sampling.configured(child, request, None, show)
            sampler = dq.NLComposite(child)
            parameters = options.given(seed=request.seed) | parameters
        result = sampler.sample(model, **parameters).result()
    for text in result.info["notes"]:
        note(f"Note: {text}.")
    report.finish(result, advice="search for longer, or give feasible states with --start")


def refuse(settings: Mapping[str, Any]) -> None:
    """Refuse any of these options that is set."""
    for name in filter(settings.get, settings):
        raise click.UsageError(f"a nonlinear model cannot use --{name.replace('_', '-')}")


def read_any(file: Path, domain: dict[str, Any]) -> tuple[Any, str, dict[str, Any]]:
    """The model that a device would be given, if any, its sense, and a nonlinear model's facts."""
    if not is_nonlinear(file):
        return *dq.read_problem(file, **domain), {}
    refuse(domain)
    model = read_nonlinear(file)
    kinds = Counter(type(symbol).__name__ for symbol in model.iter_decisions())
    facts = {
        "model": "nonlinear",
        "symbols": model.num_nodes(),
        "decisions": [f"{count} {kind}" for kind, count in kinds.items()],
        "constraints": model.num_constraints(),
        "states": len(model.states),
        "state_bytes": model.state_size(),
    }
    converted = quadratic_form(model, read_graph(model))
    return converted and converted[0], "min", facts | {"method": "cqm" if converted else "moves"}


class _StatesReport(Report):
    """It takes a sampler's ``(model, info)`` in place of a sample set."""

    _partial = "result"

    def _best(self, sampleset: Any) -> dict[str, Any]:
        best = next(iter(states.read_states(sampleset.model)), [])
        is_feasible, energy, broken = Checker(sampleset.model).judge(best)
        return {
            "objective": number(energy),
            "feasible": is_feasible,
            "sample": {f"x{k}": _plain(entry) for k, entry in enumerate(best)},
            "violations": [{"constraint": f"constraint{k}", "amount": None} for k in broken],
        }


class _StatesOutput(Output):
    """The model with its states, which both ``from_file`` methods of the library read."""

    model: Any

    def _format(self) -> Any:
        if self.path.suffix.lower() in (".sol", ".csv"):
            raise click.BadParameter(
                "end the name with .nl to save a nonlinear model's states, or with .json",
                param_hint="--output",
            )
        return super()._format() if self.path.suffix.lower() == ".json" else self._states

    def _states(self, answer: Mapping[str, Any]) -> bytes:
        self.model.into_file(file := io.BytesIO(), max_num_states=len(self.model.states))
        return file.getvalue()


def _plain(entry: Any) -> Any:
    return list(map(_plain, entry)) if isinstance(entry, list) else np.asarray(entry).tolist()
