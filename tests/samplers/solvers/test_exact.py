import copy
import tracemalloc
import unittest

import dimod
import dimod.testing
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.exceptions import InfeasibleError, SizeLimitError
from dimod_qudit.model import DQIM
from dimod_qudit.samplers.solvers import exact
from dimod_qudit.samplers.solvers.exact import ExactIntegerSolver
from tests.strategies import any_cqms, dqims, evaluate, optimum, points

solver = ExactIntegerSolver()


@dimod.testing.load_sampler_bqm_tests(ExactIntegerSolver)
class TestOceanSuite(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(solver)


def table(sampleset, labels, field):
    samples = sampleset.record.sample[:, [sampleset.variables.index(v) for v in labels]]
    return dict(zip(map(tuple, samples.tolist()), sampleset.record[field].tolist(), strict=True))


@settings(max_examples=50)
@given(any_cqms(feasible=False))
def test_every_state_is_scored_as_dimod_scores_it(cqm):
    before, theirs = copy.deepcopy(cqm), evaluate(cqm)
    try:
        ours = solver.sample_cqm(cqm)
    except InfeasibleError:
        assert optimum(cqm) is None
        return
    labels = cqm.variables
    assert len(ours) == len(theirs)
    assert table(ours, labels, "energy") == pytest.approx(table(theirs, labels, "energy"))
    for field in ("is_satisfied", "is_feasible"):
        assert table(ours, labels, field) == table(theirs, labels, field)
    assert ours.info["constraint_labels"] == theirs.info["constraint_labels"]
    assert ours.info["status"] == ("infeasible" if optimum(cqm) is None else "optimal")
    assert cqm.is_equal(before)


@settings(max_examples=25)
@given(any_cqms(discrete=False))
def test_agrees_with_dimods_solver(cqm):
    ours, theirs = solver.sample_cqm(cqm), dimod.ExactCQMSolver().sample_cqm(cqm)
    assert ours.vartype is theirs.vartype
    assert set(ours.record.dtype.names) == set(theirs.record.dtype.names)
    labels = cqm.variables
    assert table(ours, labels, "energy") == pytest.approx(table(theirs, labels, "energy"))


@settings(max_examples=30)
@given(any_cqms(), st.integers(1, 20))
def test_num_reads_keeps_the_best_states_feasible_first(cqm, count):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact, "_CHUNK_VALUES", 32)
        ours = solver.sample_cqm(cqm, num_reads=count).record
    every = evaluate(cqm).record
    best = sorted(zip(~every.is_feasible, every.energy, strict=True))[:count]
    assert list(~ours.is_feasible) == [infeasible for infeasible, _ in best]
    assert list(ours.energy) == pytest.approx([energy for _, energy in best])
    assert len(np.unique(ours.sample, axis=0)) == len(ours)


@settings(max_examples=20)
@given(dqims())
def test_dqims(dqim):
    energies = solver.sample_dqim(dqim).record.energy
    assert sorted(energies) == pytest.approx(sorted(dqim.to_qm().energies(points(dqim))))


def test_many_chunks_agree_with_dimod():
    bqm = dimod.generators.gnp_random_bqm(15, 0.5, "SPIN", random_state=1)
    ours, theirs = solver.sample(bqm), dimod.ExactSolver().sample(bqm)
    np.testing.assert_allclose(np.sort(ours.record.energy), np.sort(theirs.record.energy))
    assert len(np.unique(ours.record.sample @ 2 ** np.arange(15))) == 2**15


def test_values_past_one_byte_in_late_chunks():
    dqim = DQIM.from_arrays([-1], [[0]], 0, 0, 200_000)
    assert solver.sample_dqim(dqim).record.sample[:, 0].tolist() == list(range(200_000, -1, -1))


def test_constraints_bound_undeclared_variables():
    x, y = dimod.Integers("xy")
    cqm = dimod.CQM()
    cqm.set_objective(-x * y)
    cqm.add_constraint(x + y <= 6)
    sampleset = solver.sample_cqm(cqm)
    assert len(sampleset) == 49
    assert sampleset.filter(lambda row: row.is_feasible).first.sample == {"x": 3, "y": 3}


def test_the_declared_box_is_narrowed_only_past_the_limit():
    cqm = dimod.CQM()
    cqm.add_constraint(dimod.Integer("x", upper_bound=99) <= 4)
    assert len(solver.sample_cqm(cqm, max_states=100)) == 100
    assert len(solver.sample_cqm(cqm, max_states=99)) == 5
    with pytest.raises(SizeLimitError, match="5 states, past the limit of 4"):
        solver.sample_cqm(cqm, max_states=4)


def test_an_unbounded_variable_is_named():
    cqm = dimod.CQM()
    cqm.set_objective(dimod.Integer("x"))
    with pytest.raises(ValueError, match=r"cqm.set_upper_bound\('x'"):
        solver.sample_cqm(cqm)


def test_real_variables_lie_on_a_grid_within_their_bounds():
    cqm = dimod.CQM()
    cqm.set_objective(-dimod.Real("r", upper_bound=0.3))
    values = solver.sample_cqm(cqm, real_step=0.1).record.sample[:, 0]
    assert values.tolist() == [0.3, 0.2, 0.1, 0]
    with pytest.raises(ValueError, match=r"'r' is REAL.*real_step"):
        solver.sample_cqm(cqm)


def test_refusal_names_the_count_the_widest_variables_and_the_way_out():
    dqim = DQIM.from_arrays(np.ones(3), np.eye(3), 0, 0, [9, 9999, 499], "abc")
    with pytest.raises(SizeLimitError, match=r"50,000,000 .*'b' \(10,000 values\), 'c'.*num_reads"):
        solver.sample_dqim(dqim)
    with pytest.raises(SizeLimitError, match=r"about 10\^6021 states"):
        solver.sample(dimod.BQM(20_000, "SPIN"), num_reads=1)


def test_rows_count_against_the_default_limit():
    x = dimod.Integer("x", upper_bound=999_999)
    cqm = dimod.CQM()
    for k in range(200):
        cqm.add_constraint(x >= -k)
    with pytest.raises(SizeLimitError, match="1,000,000 states"):
        solver.sample_cqm(cqm)


def test_num_reads_lifts_the_limit_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(exact, "MAX_RESULT_BYTES", 2**20)
    dqim = DQIM.from_arrays([-600, -1400], np.eye(2), 0, 0, 1499)
    for parameters in ({}, {"num_reads": 10**6}):
        with pytest.raises(SizeLimitError):
            solver.sample_dqim(dqim, **parameters)
    tracemalloc.start()
    best = solver.sample_dqim(dqim, num_reads=1).first.sample
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert best == {0: 300, 1: 700}
    assert peak < 8 * 1500**2  # less than the energies alone


@pytest.mark.parametrize("num_reads", [None, 3])
def test_a_model_without_variables_has_one_state(num_reads):
    cqm = dimod.CQM()
    cqm.objective.offset = 2.5
    cqm.add_constraint_from_iterable([], "<=", 1)
    sampleset = solver.sample_cqm(cqm, num_reads=num_reads)
    assert list(sampleset.data(["sample", "energy", "is_feasible"])) == [({}, 2.5, True)]


@pytest.mark.parametrize("name", ["num_reads", "max_states"])
@pytest.mark.parametrize("value", [0, 1.5, "3"])
def test_bad_parameters_are_named(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        solver.sample_dqim(DQIM(), **{name: value})
