"""One call with fixed variables or prices: another model goes in, and the caller's comes out."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import dimod
import numpy as np

from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.model import bridge
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import read
from dimod_qudit.program.checker import withdraw_proofs
from dimod_qudit.samplers import lazy, results
from dimod_qudit.samplers.cases import Cases
from dimod_qudit.samplers.partial import matched
from dimod_qudit.samplers.replanning.models import replanned, replanned_dqm
from dimod_qudit.samplers.replanning.terms import ReplanTerms, fixed_values, prices_of
from dimod_qudit.samplers.tagged_path import tag_checkpoint

#: What every sampler and composite takes, in the form of ``parameters``.
REPLAN_PARAMETERS: dict[str, list[str]] = {"fixed_variables": [], "change_penalty": []}
# Options that may be mappings by variable, and refuse a label that the model lacks.
_BY_VARIABLE = "real_step", "encoding"


class Replan:
    """The checked ``fixed_variables``, ``change_penalty`` and ``initial_states`` of a call."""

    def __init__(self, model: Any, fixed: Any, penalty: Any, states: Any) -> None:
        is_dqm = isinstance(model, dimod.DiscreteQuadraticModel)
        self._model, self._cases = model, Cases(model) if is_dqm else None
        source = self._source = self._cases.box if self._cases else read(model, True)
        values, self._start = fixed_values(fixed, source), matched(states, source)
        start, self._has_start = np.full(len(values), np.nan), bool(len(self._start.values))
        if self._has_start:
            start = self._start.values[self._start.lead]
        elif penalty is not None:
            raise ValueError(
                "change_penalty prices the changes from a start; give the earlier answer as "
                "initial_states"
            )
        prices = prices_of(penalty, source, self._start.gone) * ~np.isnan(start)
        is_amount = np.isin(source.vartypes, ["INTEGER", "REAL"]) & (not is_dqm)
        self._terms = ReplanTerms(values, start, prices, is_amount)

    @classmethod
    def taken_from(cls, parameters: dict[str, Any], model: Any) -> "Replan | None":
        """None if the call neither fixes nor prices. The start stays among the parameters then."""
        fixed, penalty = (parameters.pop(name, None) for name in REPLAN_PARAMETERS)
        if fixed is None and penalty is None:
            return None
        return cls(model, fixed, penalty, parameters.pop("initial_states", None))

    def sample(
        self,
        run: Callable[[Any, dict[str, Any]], dimod.SampleSet],
        parameters: dict[str, Any],
        takes_starts: bool,
    ) -> dimod.SampleSet:
        """Have ``run`` sample the other model. A lazy result stays lazy."""
        source, terms = self._source, self._terms
        if self._cases:
            model = replanned_dqm(self._cases, terms)
        else:
            model = replanned(self._model, source, terms)
        if takes_starts and self._has_start:
            position = {v: i for i, v in enumerate(source.variables)}
            columns = [position[v] for v in model.variables]
            inside = np.clip(self._start.values, source.lower, source.upper)[:, columns]
            start = replace(self._start, values=inside, variables=list(model.variables))
            parameters["initial_states"] = start.samples_like()
        self._translate(parameters)
        try:
            sampleset = lazy.decoded(lambda: run(model, parameters), self._restored)
        except InfeasibleError as error:
            if terms.is_fixed.any():
                error.args = (f"with the fixed variables, {error}",)
            raise
        kind = results.RankedSampleSet if source.kind == "CQM" else dimod.SampleSet
        return results.with_wait_id(lazy.then(sampleset, lambda found: found, kind))

    def _translate(self, parameters: dict[str, Any]) -> None:
        """Put the other parameters in the terms of the model that is sampled."""
        terms = self._terms
        fixed = {self._source.variables[i] for i in np.flatnonzero(terms.is_fixed)}
        for name in _BY_VARIABLE:
            if isinstance(given := parameters.get(name), Mapping):
                parameters[name] = {v: each for v, each in given.items() if v not in fixed}
        if fixed:
            tag_checkpoint(parameters, fixed_variables=terms.fixed)
        if terms.prices.any():
            start = np.where(terms.prices > 0, terms.start, 0)
            tag_checkpoint(parameters, change_penalty=[terms.prices, start])
        if callable(callback := parameters.get("callback")) and self._condition:
            parameters["callback"] = lambda news: callback(self._own_news(news))

    @property
    def _condition(self) -> str:
        """The ending of the name of a claim that holds only for this call."""
        if self._terms.prices.any():
            return "_with_prices"
        return "_with_fixings" if self._terms.is_fixed.any() else ""

    def _own_news(self, news: Any) -> Any:
        source, points = self._source, self._points(news.sample)
        (energy,) = self._cases.energies(points) if self._cases else source.score(points)[0]
        values = zip(source.variables, points[0].tolist(), source.is_real.tolist(), strict=True)
        sample = {v: x if is_real else int(x) for v, x, is_real in values}
        return news._replace(energy=float(energy), sample=sample, bound=-math.inf)

    def _points(self, samples: Any) -> Array:
        """Rows of all the model's variables."""
        free = np.flatnonzero(~self._terms.is_fixed)
        values = bridge.sample_columns(samples, [self._source.variables[i] for i in free])
        points = np.tile(self._terms.fixed, (len(values), 1))
        points[:, free] = values
        return points

    def _restored(self, found: dimod.SampleSet) -> dimod.SampleSet:
        source, terms, points = self._source, self._terms, self._points(found)
        info = {name: value for name, value in found.info.items() if name != "constraint_labels"}
        vectors = bridge.unscored_vectors(found, *["raw_energy"] * bool(terms.prices.any()))
        if not len(found) and terms.is_fixed.all():  # Ocean's samplers skip a model of nothing.
            points, vectors = terms.fixed[None], {}
        counts, costs = terms.changes(points, source.is_real)
        if self._has_start:
            vectors |= {"num_changed": counts, "change_cost": costs}
        energies, _, is_feasible = source.score(points)
        if self._cases:
            energies = self._cases.energies(points)
        if is_feasible.any() != np.any(found.data_vectors.get("is_feasible", is_feasible)):
            withdraw_proofs(info)
        if terms.prices.any() and is_feasible.any():
            kept = _led_by_the_plan(energies, costs, counts, is_feasible)
            points, vectors = points[kept], {name: each[kept] for name, each in vectors.items()}

        result = (self._cases or source).sampleset(points, self._qualified(info), **vectors)
        if source.kind == "REAL":
            result = results.on_the_simplex(result, source)
        result = results.ranked(result, source if source.kind == "CQM" else None, mends=False)
        if self._has_start and len(result):
            for name in "num_changed", "change_cost":
                result.info[name] = result.record[name][0].item()
        return result

    def _qualified(self, info: dict[str, Any]) -> dict[str, Any]:
        """What was proven of the other model is not passed off as true of the caller's."""
        if "bound" in info:
            info[f"bound{self._condition}"] = info.pop("bound")
        if info.get("status") == "optimal":
            info["status"] += self._condition
        elif info.get("status") == "infeasible" and self._terms.is_fixed.any():
            info["status"] += "_with_fixings"
        return info


def _led_by_the_plan(energies: Array, costs: Array, counts: Array, is_feasible: Array) -> Array:
    """The samples to keep, so that the best with its price has the lowest energy without it.

    All of dimod sorts by energy, so no order of the rows would outlast a ``filter`` or a file.
    """
    best = np.lexsort((counts, energies + costs, ~is_feasible))[0]
    is_alike = is_feasible & (costs == costs[best]) & (counts == counts[best])
    return np.asarray((energies > energies[best]) | (is_alike & (energies == energies[best])))
