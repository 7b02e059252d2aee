"""A discrete quadratic model as a CQM with a bit for each case, and the way back."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import whole_number
from dimod_qudit.model import bridge
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.program import Program, Rows
from dimod_qudit.samplers.lazy import decoded
from dimod_qudit.samplers.partial import Start, matched


class Cases:
    """Bit ``starts[i] + k`` stands for case ``k`` of variable ``i``."""

    def __init__(self, dqm: dimod.DiscreteQuadraticModel) -> None:
        starts, linear, (u, v, bias), *_ = dqm.to_numpy_vectors(return_offset=True)
        self.variables = list(dqm.variables)
        self.starts = np.r_[starts, len(linear)].astype(np.int64)
        self.function = Quadratic.from_terms(np.array(linear, float), u, v, bias, dqm.offset)
        owners = np.repeat(np.arange(len(starts)), np.diff(self.starts))
        self.function.check_finite([self.variables[i] for i in owners.tolist()], "the model")

    @property
    def box(self) -> Program:
        """The variables as integers that range over their cases, without the objective."""
        size = len(self.variables)
        domains = np.full(size, "INTEGER"), np.zeros(size), np.diff(self.starts) - 1.0
        return Program("DQIM", self.variables, *domains, Quadratic.zero(size), Rows.empty(size))

    def to_cqm(self) -> dimod.ConstrainedQuadraticModel:
        """The model with one discrete constraint for each variable, under its label."""
        cqm = dimod.ConstrainedQuadraticModel()
        cqm.set_objective(bridge.build_bqm(self.function, range(self.starts[-1])))
        for label, (start, end) in zip(self.variables, pairwise(self.starts.tolist()), strict=True):
            terms = [(bit, 1) for bit in range(start, end)]
            cqm.add_constraint_from_iterable(terms, "==", 1, label=label)
            cqm.constraints[label].lhs.mark_discrete()
        return cqm

    def bits(self, cases: Array) -> Array:
        """Rows of cases as rows of bits."""
        counts = np.diff(self.starts)
        for row, i in np.argwhere((cases < 0) | (cases >= counts) | (cases % 1 != 0))[:1]:
            raise ValueError(
                f"sample {row} gives {self.variables[i]!r} the case {cases[row, i]:.15g}, but its "
                f"cases are 0 to {counts[i] - 1}"
            )
        bits = np.zeros((len(cases), self.starts[-1]), np.int8)
        np.put_along_axis(bits, cases.astype(np.int64) + self.starts[:-1], 1, axis=1)
        return bits

    def start(self, start: Start) -> Any:
        """States of cases as states of bits. A variable whose case is gone is filled in anew."""
        counts = np.diff(self.starts)
        is_missing = start.is_missing | (start.values >= counts)
        bits = self.bits(np.where(is_missing, 0, start.values))
        values = np.where(is_missing.repeat(counts, axis=1), np.nan, bits)
        return replace(start, values=values, variables=list(range(bits.shape[1]))).samples_like()

    def of(self, bits: Mapping[int, int]) -> dict[Any, int]:
        """The cases of one feasible sample of :meth:`to_cqm`."""
        chosen = np.flatnonzero([bits[bit] for bit in range(self.starts[-1])]) - self.starts[:-1]
        return dict(zip(self.variables, chosen.tolist(), strict=True))

    def energies(self, cases: Array) -> Array:
        """The energy of each row of cases."""
        size = max(2**18 // (self.starts[-1] + 1), 1)
        blocks = (self.bits(cases[i : i + size]) for i in range(0, max(len(cases), 1), size))
        return np.concatenate(list(map(self.function.energies, blocks)))

    def sampleset(self, cases: Array, info: dict[str, Any], **vectors: Array) -> dimod.SampleSet:
        """The sample set that Leap returns for these cases."""
        energies = self.energies(cases)
        samples = cases.astype(np.int64), self.variables
        return dimod.SampleSet.from_samples(
            samples, "INTEGER", energies, info, sort_labels=False, **vectors
        )

    def decode(self, sampleset: dimod.SampleSet) -> dimod.SampleSet:
        """Samples of :meth:`to_cqm` as cases."""
        bits = bridge.sample_columns(sampleset, range(self.starts[-1]))
        cases = np.empty((len(bits), len(self.variables)), np.int64)
        for i, (start, end) in enumerate(pairwise(self.starts.tolist())):
            order = np.argsort(self.function.linear[start:end], kind="stable")
            cases[:, i] = order[bits[:, start + order].argmax(axis=1)]
        info = {
            name: value for name, value in sampleset.info.items() if name != "constraint_labels"
        }
        is_repaired = (self.bits(cases) != bits).any(axis=1)
        info["num_repaired"] = int(sampleset.record.num_occurrences @ is_repaired)
        vectors = bridge.unscored_vectors(sampleset, "raw_is_feasible", "is_valid")
        return self.sampleset(cases, info, **vectors)


def sample_as_cqm(
    run: Callable[[Any, dict[str, Any]], dimod.SampleSet],
    dqm: dimod.DiscreteQuadraticModel,
    parameters: dict[str, Any],
) -> dimod.SampleSet:
    """Sample a DQM with a function that samples CQMs. A lazy result stays lazy."""
    cases = Cases(dqm)
    if (states := parameters.get("initial_states")) is not None:
        parameters["initial_states"] = cases.start(matched(states, cases.box))
    if (distance := parameters.get("min_distance")) is not None:
        # Another case changes two bits.
        parameters["min_distance"] = 2 * whole_number("min_distance", distance) - 1
    if callable(callback := parameters.get("callback")):
        parameters["callback"] = lambda news: callback(news._replace(sample=cases.of(news.sample)))
    return decoded(lambda: run(cases.to_cqm(), parameters), cases.decode)
