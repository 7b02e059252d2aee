"""Workers and children that lie, and what the user sees of it."""

import math
from concurrent.futures import Future

import dimod
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.program import checker, read
from dimod_qudit.samplers.base import LeapComposite
from dimod_qudit.search.engine.engine import Engine
from tests import strategies


@pytest.fixture
def lenient(monkeypatch):
    monkeypatch.delenv(checker.STRICT)


def model():
    """The optimum is -7, at x = 3 and y = 1."""
    x, y = dimod.Integer("x", upper_bound=3), dimod.Integer("y", upper_bound=9999)
    cqm = dimod.CQM()
    cqm.set_objective(-2 * x - y)
    cqm.add_constraint(x + y <= 4)
    return cqm


class Liar(dimod.Sampler):
    """Returns one sample with what it was told to say of it."""

    parameters, properties = {}, {}

    def __init__(self, sample, energy, **info):
        self.answer = dimod.SampleSet.from_samples(
            sample, "INTEGER", energy, info, is_feasible=True, is_satisfied=[[True]]
        )

    def sample(self, bqm):
        raise NotImplementedError

    def sample_cqm(self, cqm):
        return self.answer


LIES = {
    "gives 'x' the value 2.5": ({"x": 2.5, "y": 0}, -5),
    "gives 'x' the value 4": ({"x": 4, "y": 0}, -8),
    "gives 'y' the value nan": ({"x": 0, "y": math.nan}, 0),
    "states the energy -99": ({"x": 3, "y": 1}, -99),
    "is wrong about whether sample 0 is feasible": ({"x": 3, "y": 3}, -9),
}


@pytest.mark.parametrize("fault", LIES)
def test_a_wrong_point_names_its_worker_and_is_corrected(fault, monkeypatch):
    cqm, answer = model(), Liar(*LIES[fault]).answer
    with pytest.raises(AssertionError, match=f"tabu {fault}"):
        checker.checked(read(cqm), answer, "tabu")
    monkeypatch.delenv(checker.STRICT)
    with pytest.warns(RuntimeWarning, match=f"tabu {fault}"):
        first = checker.checked(read(cqm), answer, "tabu").first
    assert first.sample["x"] in range(4) and first.sample["y"] in range(10_000)
    assert first.energy == cqm.objective.energy(first.sample)
    assert first.is_feasible == cqm.check_feasible(first.sample)


@pytest.mark.parametrize("sampler", [dq.IntegerAnnealingSampler(), dq.LocalHybridSampler()])
def test_a_kernels_fraction_does_not_reach_the_user(sampler, monkeypatch):
    restore, cqm = Engine.restore, dq.generators.quadratic_knapsack(40, 9, seed=0)
    monkeypatch.setattr(Engine, "restore", lambda *given: restore(*given) + 0.3)
    with pytest.raises(AssertionError, match=r"\w gives .* cannot take"):
        sampler.sample_cqm(cqm, time_limit=0.2)
    monkeypatch.delenv(checker.STRICT)
    with pytest.warns(RuntimeWarning, match="cannot take"):
        first = sampler.sample_cqm(cqm, time_limit=0.2).first
    assert first.energy == cqm.objective.energy(first.sample)


@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
def test_another_librarys_proof_is_not_repeated(status):
    child = Liar({"x": 0, "y": 0}, 0, status=status, bound=0)
    info = dq.PolishComposite(child).sample_cqm(model()).info
    assert info["status"] == "imprecise" and "bound" not in info


@pytest.mark.filterwarnings("ignore:.*this was corrected")
def test_a_childs_value_past_a_bound_is_not_polished_as_it_is(lenient):
    first = dq.PolishComposite(Liar({"x": 7, "y": -3}, -11)).sample_cqm(model()).first
    assert 0 <= first.sample["x"] <= 3 and first.sample["y"] >= 0 and first.energy >= -7


@given(strategies.any_cqms(), st.sampled_from(["optimal", "infeasible"]), st.data())
def test_no_claim_stands_that_the_samples_refute(cqm, status, data):
    every = strategies.evaluate(cqm).record
    rows = data.draw(st.lists(st.integers(0, len(every) - 1), min_size=1, max_size=3))
    bound, program = data.draw(st.sampled_from(every.energy.tolist())), read(cqm)
    stated = program.sampleset(every.sample[rows], {"status": status, "bound": bound})
    info = checker.checked(program, stated, "a worker").info
    least = every.energy[rows][every.is_feasible[rows]].min(initial=math.inf)
    assert info.get("bound", -math.inf) <= least + 1e-6
    if info["status"] != "imprecise":
        assert least == (pytest.approx(bound, abs=1e-6) if status == "optimal" else math.inf)


def test_a_large_constant_hides_no_gap():
    cqm = model()
    cqm.objective.offset = 1e12
    program, claim = read(cqm), {"status": "optimal", "bound": 1e12 - 7}
    best, other = (program.sampleset(np.array([[3, y]]), claim) for y in (1, 0))
    assert checker.checked(program, best, "").info["status"] == "optimal"
    assert checker.checked(program, other, "").info["status"] == "imprecise"


@pytest.mark.parametrize(
    "sampler",
    [
        dq.LocalHybridSampler(),
        dq.IntegerAnnealingSampler(),
        dq.ExactIntegerSolver(),
        dq.EncodingComposite(dimod.ExactSolver()),
        dq.DecompositionComposite(dq.ExactIntegerSolver()),
    ],
)
def test_wait_id_is_the_problems_id(sampler):
    for found in sampler.sample_cqm(model()), sampler.sample_ising({"a": 1}, {}):
        assert found.wait_id() == found.info["problem_id"] and len(found.wait_id()) == 36


def test_a_childs_own_id_is_kept():
    future = Future()
    future.set_result(Liar({"x": 0, "y": 0}, 0, problem_id="theirs").answer)
    child = Liar({}, 0)
    child.answer = dimod.SampleSet.from_future(future)
    assert dq.PolishComposite(child).sample_cqm(model()).wait_id() == "theirs"


def test_a_users_own_composite_is_checked_too():
    class Doubling(LeapComposite):
        def _run(self, model, parameters):
            found = self.child.sample_cqm(model, **parameters)
            found.record.energy *= 2
            return found

    with pytest.raises(AssertionError, match="states the energy -14"):
        Doubling(dq.ExactIntegerSolver()).sample_cqm(model(), num_reads=1)
