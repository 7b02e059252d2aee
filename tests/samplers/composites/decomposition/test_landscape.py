"""Rounds on models with a structure: schedules, penalties and assignments."""

import itertools

import dimod
import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.testing.device import NoisyDevice
from tests.samplers.composites.decomposition.children import Child, idle, reckless
from tests.search.workers.scheduling.test_worker import SIDES, job_shop, with_side
from tests.search.workers.turns import proven


def decompose(model, child=None, **parameters):
    child = child or NoisyDevice(calibration=dq.dirac.Calibration.recorded())
    sampler = dq.DecompositionComposite(child)
    sample = sampler.sample_cqm if isinstance(model, dimod.CQM) else sampler.sample
    return sample(model, seed=0, **parameters)


def styles(found):
    return {entry["style"] for entry in found.info["rounds"]}


def assignment(size):
    """A quadratic assignment, and its optimum by enumeration."""
    flows, distances = np.random.default_rng(0).integers(0, 9, (2, size, size))
    cqm, cells = dimod.CQM(), np.arange(size * size).reshape(size, size)
    cqm.set_objective(dimod.BQM(np.kron(flows, distances), "BINARY"))
    for line in *cells, *cells.T:
        cqm.add_constraint([(int(v), 1) for v in line], "==", 1)
    orders = itertools.permutations(range(size))
    return cqm, min((flows * distances[np.ix_(p, p)]).sum() for p in orders)


@pytest.mark.parametrize(
    ("form", "kind"),
    [("big-M", dimod.Real), ("products", dimod.Integer), ("shared bits", dimod.Integer)],
)
def test_reorderings_find_the_shortest_schedule(form, kind):
    is_flow = form == "shared bits"
    found = decompose(job_shop(1, form, kind, 5, is_flow=is_flow), max_rounds=6)
    expected = proven(job_shop(1, form if is_flow else "big-M", jobs=5, is_flow=is_flow))
    assert found.first.energy == pytest.approx(expected)
    assert found.first.energy < found.info["start_energy"] and "reordering" in styles(found)


@pytest.mark.parametrize("side", SIDES.split(", "))
def test_any_answer_is_a_schedule_that_keeps_the_other_rows(side):
    cqm = with_side(job_shop(0, "big-M"), side)
    found = decompose(cqm, Child(reckless), max_rounds=4)
    assert all(entry["feasible_share"] == 1 for entry in found.info["rounds"])
    checked = dimod.SampleSet.from_samples_cqm(found.first.sample, cqm).first
    assert checked.is_feasible and checked.energy == pytest.approx(found.first.energy)


@pytest.mark.parametrize(
    "model", [job_shop(0, "big-M"), dimod.cqm_to_bqm(assignment(4)[0])[0]], ids=["schedule", "QUBO"]
)
def test_no_structure_improves_a_point_without_the_child(model):
    found = decompose(model, Child(idle), max_rounds=6)
    assert len(found.aggregate()) == 1 and styles(found) & {"reordering", "recovered"}


def test_an_assignment_is_solved_alike_as_a_cqm_and_as_a_qubo():
    cqm, optimum = assignment(7)
    assert decompose(cqm, max_rounds=12).first.energy == optimum
    bqm = dimod.cqm_to_bqm(cqm, 5000)[0]
    found = decompose(bqm, max_rounds=12)
    assert found.first.energy == optimum and "recovered" in styles(found)
    assert found.record.energy == pytest.approx(bqm.energies(found))


def test_a_start_that_pays_penalties_is_led_out_of_them():
    cqm, optimum = assignment(5)
    bqm = dimod.cqm_to_bqm(cqm, 5000)[0]
    found = decompose(bqm, max_rounds=12, initial_states=dict.fromkeys(bqm.variables, 0))
    assert found.first.energy == optimum


def test_a_penalty_that_is_worth_paying_is_paid():
    groups = [list(dimod.Binaries(range(k, k + 4))) for k in range(0, 16, 4)]
    bqm = dimod.quicksum(10 * (sum(group) - 1) ** 2 for group in groups)
    for v in range(12):
        bqm.add_quadratic(v, v + 4, 1 + v % 3)
    bqm.add_quadratic(0, 5, -14), bqm.add_quadratic(1, 5, -14)
    exact = dimod.ExactSolver().sample(bqm).first
    found = decompose(bqm, max_rounds=12)
    assert exact.sample[0] == exact.sample[1] == 1
    assert found.first.energy == exact.energy and "recovered" in styles(found)


def test_misses_keep_the_discrete_constraints():
    cqm, weights = dimod.CQM(), [5, 6, 7, 8, 9]
    for item in range(5):
        cqm.add_discrete([(item, 0), (item, 1)])
    for host in 0, 1:
        cqm.add_constraint([((item, host), w) for item, w in enumerate(weights)], "<=", 10)
    with pytest.warns(RuntimeWarning, match="no feasible point"):
        found = decompose(cqm, max_rounds=4, initial_states=dict.fromkeys(cqm.variables, 0))
    assert "num_repaired" not in found.info and found.record.is_satisfied[:, :5].all()
    assert found.info["rounds"][-1]["violation"] == pytest.approx((7**2 + 8**2) / 81)
