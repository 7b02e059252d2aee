"""Brute force on converted models, and short ways to write small CQMs."""

import math

import dimod
import numpy as np
import pytest

from dimod_qudit.convert import QUBO_ENCODINGS, QUIO_ENCODINGS, cqm_to_qubo, cqm_to_quio
from dimod_qudit.convert.encodings import Code, Encoding
from dimod_qudit.model import DQIM
from tests import strategies

MOST_STATES = 2**19


class HalfAndOnes(Encoding):
    def code(self, span):
        return Code([span - span // 2, *[1] * (span // 2)])


class AtMostOneHot(Encoding):
    """Has invalid words that pass the span, and does not say by how much."""

    def code(self, span):
        return Code(range(1, span + 1), penalty=(np.zeros(span), np.tri(span, k=-1), 0))


BITS = [*QUBO_ENCODINGS, "bounded-coefficient-2", HalfAndOnes(), AtMostOneHot()]
ENCODINGS = [*BITS, *QUIO_ENCODINGS, "radix-3"]


def convert(cqm, encoding, **options):
    converter = cqm_to_qubo if encoding in BITS else cqm_to_quio
    return converter(cqm, encoding=encoding, **options)


def integers(names, upper, lower=0):
    return [dimod.Integer(v, lower_bound=lower, upper_bound=upper) for v in names]


def model_of(objective, *hard, soft=()):
    """Hard rows are labelled c0, c1, ... and soft ones, (row, weight, penalty), s0, s1, ..."""
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(objective)
    for k, row in enumerate(hard):
        cqm.add_constraint(row, label=f"c{k}")
    for k, (row, weight, penalty) in enumerate(soft):
        cqm.add_constraint(row, label=f"s{k}", weight=weight, penalty=penalty)
    return cqm


def as_dqim(model):
    return model if isinstance(model, DQIM) else DQIM.from_bqm(model)


def num_states(model):
    return math.prod(map(as_dqim(model).num_levels, model.variables))


def ground_states(model):
    """Every state of least energy. Two halves are enumerated and joined by one product."""
    assert num_states(model) <= MOST_STATES
    linear, matrix, offset, lower, upper, labels = as_dqim(model).to_arrays()
    matrix, levels = matrix.toarray(), (upper - lower + 1).astype(int)
    cut = int((np.cumprod(levels) ** 2 <= levels.prod()).sum())
    halves, own = [], []
    for part in slice(cut), slice(cut, None):
        z = np.indices(levels[part]).reshape(-1, levels[part].prod()).T + lower[part]
        halves.append(z)
        own.append((z @ matrix[part, part] * z).sum(axis=1) + z @ linear[part])
    cross = halves[0] @ (matrix + matrix.T)[:cut, cut:] @ halves[1].T
    energies = own[0][:, None] + own[1] + cross + offset
    i, j = np.nonzero(energies <= energies.min() + 1e-6)
    states = np.hstack([halves[0][i], halves[1][j]]).astype(int)
    return dimod.SampleSet.from_samples(
        (states, labels), "INTEGER", energies[i, j], sort_labels=False
    )


def assert_exact(model, invert, truth):
    """The ground states are the optima among ``truth``, the original's scored points."""
    record = truth.record
    best = record.energy[record.is_feasible].min()
    optima = record.sample[record.is_feasible & (record.energy <= best + 1e-6)]
    ground = ground_states(model)
    decoded = invert.sampleset(ground)
    found = decoded.record.sample[:, [decoded.variables.index(v) for v in truth.variables]]
    assert invert.is_exact
    assert set(map(tuple, found.round(9))) == set(map(tuple, optima.round(9)))
    assert np.allclose([ground.record.energy, decoded.record.energy], best, rtol=0, atol=1e-6)
    assert decoded.record.is_feasible.all()
    assert np.all(decoded.data_vectors.get("is_valid", True))


def assert_solves(cqm, encoding="binary", **options):
    """Convert, check by brute force, and return the conversion."""
    model, invert = convert(cqm, encoding, **options)
    assert_exact(model, invert, strategies.evaluate(cqm))
    return model, invert


def assert_encodes(model, invert, point, energy):
    """A feasible point survives the round trip and keeps its energy."""
    digits = invert.encode(point)
    assert invert(digits) == pytest.approx(point)
    assert model.energy(digits) == pytest.approx(energy, rel=1e-9, abs=1e-6)
