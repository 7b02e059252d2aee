"""``solve`` with ``--fix`` and ``--change-penalty``."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import click
import dimod

from dimod_qudit._warn import muted
from dimod_qudit.cli import sampling
from dimod_qudit.cli.auxiliary import own_labels
from dimod_qudit.cli.console import number
from dimod_qudit.cli.report import Report
from dimod_qudit.cli.request import SolveRequest
from dimod_qudit.files.reader import Model
from dimod_qudit.samplers import progress
from dimod_qudit.samplers.lazy import decoded
from dimod_qudit.samplers.partial import ADAPTED
from dimod_qudit.samplers.replanning import Replan


@muted(ADAPTED)  # Reading the start has said so, in the file's terms.
def run(
    model: Model,
    request: SolveRequest,
    start: dict[Hashable, float] | None,
    report: Report,
    show: progress.Report | None,
) -> dimod.SampleSet:
    """As ``sampling.run``, all of which is under the fixings and prices, ``--polish`` too."""
    if not request.is_replan:
        return sampling.run(model, request, start, report, show)

    def sample(other: Model, given: dict[str, Any]) -> dimod.SampleSet:
        own = replace(request, checkpoint=given["checkpoint"])
        return sampling.run(other, own, given.get("initial_states"), report, show)

    def reported(sampleset: dimod.SampleSet) -> dimod.SampleSet:
        for name in "num_changed", "change_cost", "bound_with_fixings", "bound_with_prices":
            if name in sampleset.info:
                sign = -1 if name.startswith("bound") and report.sense == "max" else 1
                report.facts[name] = number(sign * sampleset.info[name])
        return sampleset

    replan, report.fixed = _replan(model, request, start)
    given = {"checkpoint": request.checkpoint}
    return decoded(lambda: replan.sample(sample, given, request.takes_start), reported)


def reason(sampleset: dimod.SampleSet) -> str | None:
    """Why no sample is feasible, if the fixings may be to blame."""
    if sampleset.info.get("status") == "infeasible_with_fixings":
        return "the solver proved that the constraints cannot all hold with the values of --fix"
    return None


def _replan(
    model: Model, request: SolveRequest, start: dict[Hashable, float] | None
) -> tuple[Replan, dict[Hashable, float]]:
    """The call, and the values that it fixes."""
    labels, fixed = own_labels(model.variables), dict[Hashable, float]()
    for text in request.fix:
        pattern, has_value, value = (text, "", "") if text in labels else text.rpartition("=")
        if has_value:
            fixed |= dict.fromkeys(_named(pattern, labels, "--fix"), _number(value, "--fix"))
        elif held := {v: start[v] for v in _named(text, labels, "--fix") if start and v in start}:
            fixed |= held
        else:
            raise click.BadParameter(
                f"no --start has a value for {text!r}; write {text}=VALUE", param_hint="--fix"
            )
    prices: dict[Hashable, float] = {}
    for text in request.change_penalty:
        (pattern, _, value), flag = text.rpartition("="), "--change-penalty"
        prices |= dict.fromkeys(_named(pattern or "*", labels, flag), _number(value, flag))
    try:
        return Replan(model, fixed, prices or None, start), fixed
    except ValueError as error:
        if (message := str(error)) == (flagged := _in_flags(message)):
            raise
        raise click.UsageError(flagged) from error


def _named(pattern: str, labels: Mapping[str, Hashable], flag: str) -> list[Hashable]:
    """Only a star is special, since names are full of brackets."""
    if pattern in labels:
        return [labels[pattern]]
    matches = re.compile(".*".join(map(re.escape, pattern.split("*"))), re.S).fullmatch
    if not (found := [label for name, label in labels.items() if matches(name)]):
        raise click.BadParameter(f"the model has no variable {pattern!r}", param_hint=flag)
    return found


def _number(text: str, flag: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number", param_hint=flag) from None


def _in_flags(message: str) -> str:
    message = re.sub("fixed_variables|the fixed value", "--fix", message)
    return re.sub("(the )?change_penalty", "--change-penalty", message)
