import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.program import presolved, read
from dimod_qudit.search.forbidden import capped
from tests import strategies


def with_conflicts(cost, size=200):
    rng = np.random.default_rng(0)
    biases = np.triu(rng.normal(size=(size, size)) * (rng.random((size, size)) < 0.1))
    biases[np.triu(rng.random(biases.shape) < 0.01, 1)] = cost
    return dimod.BQM(biases, "BINARY")


def test_the_size_of_a_forbidden_cost_changes_no_read():
    sampler = dq.IntegerAnnealingSampler()
    first, *others = (sampler.sample(with_conflicts(c), seed=0).record for c in (1e6, 1e15, 1e30))
    assert first.energy.max() < 0
    assert all((other.sample == first.sample).all() for other in others)


@settings(max_examples=60)
@given(strategies.any_cqms(), st.data())
def test_capping_keeps_the_optima_and_raises_no_energy(cqm, data):
    for v in data.draw(st.lists(st.sampled_from(list(cqm.variables)), max_size=2)):
        cqm.objective.set_linear(v, data.draw(st.sampled_from([1e5, 1e9, -1e9])))
    program, exact = (reduction := presolved(read(cqm))).program, strategies.evaluate(cqm).record
    points = reduction.reduce(exact.sample[exact.is_feasible])
    true = program.score(points)[0]
    tamed = capped(program, points[:0]).program.score(points)[0]
    assert (tamed <= true + 1e-6).all()
    assert true[tamed.argmin()] == pytest.approx(true.min(), rel=1e-12, abs=1e-6)


def test_a_huge_cost_that_must_be_paid_keeps_its_size():
    a, b, c = dimod.Binaries("abc")
    cqm = dimod.CQM()
    cqm.set_objective(3e9 * a + 2e9 * b - c - 5 * a * c)
    cqm.add_constraint(a + b >= 1)
    program = read(cqm)
    assert capped(program, np.empty((0, 3))).program is program


def test_the_size_of_a_forbidden_cost_changes_no_round():
    sampler = dq.DecompositionComposite(dq.IntegerAnnealingSampler())
    options = {"max_rounds": 3, "num_reads": 2, "num_sweeps": 50, "seed": 0}
    modest, huge = (sampler.sample(with_conflicts(c), **options) for c in (1e6, 1e15))
    assert huge.first.energy == modest.first.energy < huge.info["start_energy"]
