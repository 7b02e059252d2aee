import copy
import math
import signal
import subprocess
import sys
import unittest

import dimod
import dimod.testing
import pytest
from hypothesis import given, settings

from dimod_qudit.exceptions import InfeasibleError, SizeLimitError
from dimod_qudit.samplers.solvers.gurobi import GurobiSolver
from dimod_qudit.samplers.solvers.scip import SCIPSolver
from tests.strategies import any_cqms, dqims, evaluate, optimum, points

SOLVERS = {"pyscipopt": SCIPSolver, "gurobipy": GurobiSolver}


@pytest.fixture(scope="module", params=SOLVERS)
def solver(request):
    pytest.importorskip(request.param)
    return SOLVERS[request.param]()


@dimod.testing.load_sampler_bqm_tests(SCIPSolver)
class TestOceanSuiteOnSCIP(unittest.TestCase):
    def setUp(self):
        pytest.importorskip("pyscipopt")


@dimod.testing.load_sampler_bqm_tests(GurobiSolver)
class TestOceanSuiteOnGurobi(unittest.TestCase):
    def setUp(self):
        pytest.importorskip("gurobipy")


def model(objective, *constraints):
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    for constraint in constraints:
        cqm.add_constraint(constraint)
    return cqm


def hard_bqm():
    """A dense spin glass: good solutions come at once, and a proof never."""
    bqm = dimod.generators.ran_r(1, 90, seed=3)
    bqm.offset = 1000
    return bqm


def assert_no_solution(sampleset, cqm, status, bound):
    assert (sampleset.info["status"], sampleset.info["bound"]) == (status, bound)
    assert sampleset.record.sample.shape == (0, len(cqm.variables))
    assert sampleset.record.is_satisfied.shape == (0, len(cqm.constraints))
    assert sampleset.info["constraint_labels"] == list(cqm.constraints)


def test_api(solver):
    dimod.testing.assert_sampler_api(solver)


@settings(max_examples=50)
@given(cqm=any_cqms() | any_cqms(feasible=False))
def test_finds_the_optimum_of_brute_force(solver, cqm):
    before, best = copy.deepcopy(cqm), optimum(cqm)
    try:
        sampleset = solver.sample_cqm(cqm)
    except InfeasibleError:
        assert best is None
        return
    assert cqm.is_equal(before)
    if best is None:
        assert_no_solution(sampleset, cqm, "infeasible", math.inf)
        return
    ours, theirs = sampleset.first, evaluate(cqm, [dict(sampleset.first.sample)]).first
    assert ours.is_feasible and theirs.is_feasible
    assert ours.energy == pytest.approx(best) == theirs.energy
    assert sampleset.info["status"] == "optimal"
    assert sampleset.info["bound"] == pytest.approx(best, abs=1e-3)


@settings(max_examples=10)
@given(cqm=any_cqms())
def test_agrees_with_dimods_solver(solver, cqm):
    theirs = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
    assert solver.sample_cqm(cqm).first.energy == pytest.approx(theirs.first.energy)


@settings(max_examples=10)
@given(dqim=dqims())
def test_dqims(solver, dqim):
    best = dqim.to_qm().energies(points(dqim)).min()
    assert solver.sample_dqim(dqim, seed=2**32 - 1, num_threads=1).first.energy == pytest.approx(
        best
    )


@pytest.mark.parametrize(("penalty", "ones", "energy"), [("linear", 4, -8), ("quadratic", 2, -5)])
def test_soft_penalties(solver, penalty, ones, energy):
    total = sum(dimod.Binaries("abcd"))
    cqm = model(-3.5 * total)
    cqm.add_constraint(total == 1, weight=2, penalty=penalty)
    best = solver.sample_cqm(cqm).first
    assert (sum(best.sample.values()), best.energy, best.is_feasible) == (ones, energy, True)


def test_real_variables_are_continuous(solver):
    r, x = dimod.Real("r", lower_bound=-1e30), dimod.Integer("x")
    best = solver.sample_cqm(model(x * x - 3 * r, 3 * r - 4 * x <= 1)).first
    assert best.sample == pytest.approx({"x": 2, "r": 3})
    sampleset = solver.sample_cqm(model(r + 2, 3 * r >= -1))
    assert sampleset.first.energy == pytest.approx(5 / 3) == sampleset.info["bound"]


def test_a_violation_within_only_the_solvers_tolerance_is_not_accepted(solver):
    a, b, c = dimod.Binaries("abc")
    cqm = model(-3 * a - b - c, 1.0000005 * a - b - 0.3 * c <= 0, b + c <= 1)
    best = solver.sample_cqm(cqm).first
    assert best.is_feasible
    assert best.energy == optimum(cqm)


def test_variables_need_no_bounds(solver):
    x = dimod.Integer("x", lower_bound=-(2**53 - 1))
    assert solver.sample_cqm(model(x * x + 2000 * x)).first.sample == {"x": -1000}


def test_unbounded(solver):
    x, y = dimod.Integers("xy")
    for cqm in (model(-x - y, x - y <= 3), model(x * x - y)):
        with pytest.warns(RuntimeWarning, match="the objective is unbounded"):
            assert_no_solution(solver.sample_cqm(cqm, time_limit=5), cqm, "unbounded", -math.inf)


def test_infeasible_despite_an_unbounded_direction(solver):
    x, (a, b, c) = dimod.Integer("x"), dimod.Binaries("abc")
    cqm = model(-x, a + b == 1, b + c == 1, a + c == 1)
    assert_no_solution(solver.sample_cqm(cqm), cqm, "infeasible", math.inf)


def test_a_model_without_variables(solver):
    cqm = dimod.CQM()
    cqm.objective.offset = 2.5
    cqm.add_constraint_from_iterable([], "<=", 1)
    assert list(solver.sample_cqm(cqm).data(["sample", "energy"])) == [({}, 2.5)]
    cqm.add_constraint_from_iterable([], ">=", 2, weight=3)
    assert solver.sample_cqm(cqm).info["bound"] == pytest.approx(8.5)


def test_time_limit(solver):
    sampleset = solver.sample(hard_bqm(), time_limit=0.2, num_threads=1)
    assert sampleset.info["status"] == "time_limit"
    assert (sampleset.info["bound"] < sampleset.record.energy).all()
    spent = {name for name, seconds in sampleset.info["timing"].items() if seconds > 0}
    assert spent == {"preprocessing", "sampling"}


def test_a_time_limit_too_short_for_any_solution(solver):
    cqm = dimod.generators.random_bin_packing(12, seed=1)
    assert_no_solution(solver.sample_cqm(cqm, time_limit=1e-9), cqm, "time_limit", 0)


def test_target_energy_counts_the_offset(solver):
    sampleset = solver.sample(hard_bqm(), target_energy=990, time_limit=60, num_threads=1)
    assert sampleset.info["status"] == "target_energy"
    assert sampleset.info["bound"] < sampleset.first.energy <= 990


@pytest.mark.parametrize(
    "bad", [{"time_limit": 0}, {"target_energy": math.nan}, {"seed": -1}, {"num_threads": 0}]
)
def test_bad_parameters_are_named(solver, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        solver.sample(dimod.BQM("SPIN"), **bad)


@pytest.mark.parametrize(("module", "extra"), [("pyscipopt", "scip"), ("gurobipy", "gurobi")])
def test_a_missing_extra_gives_the_install_command(monkeypatch, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf'pip install "dimod-qudit\[{extra}\]"'):
        SOLVERS[module]().sample(dimod.BQM("SPIN"))


def test_gurobis_licence_limit():
    pytest.importorskip("gurobipy")
    bqm = dimod.BQM({}, {(i, i + 1): 1 for i in range(300)}, 0, "SPIN")
    try:
        GurobiSolver().sample(bqm)
    except SizeLimitError as error:
        assert "301 variables" in str(error) and "SCIPSolver" in str(error)
    else:
        pytest.skip("this Gurobi licence has no size limit")


SCRIPT = """
import sys, dimod
from {module} import {name}
assert not {{"gurobipy", "pyscipopt"}} & set(sys.modules)
{name}().sample(dimod.generators.ran_r(1, 5))
bqm = dimod.generators.ran_r(1, 90, seed=3)
print("solving", flush=True)
{name}().sample(bqm, time_limit=60, num_threads=1)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
@pytest.mark.slow
def test_loads_lazily_prints_nothing_and_stops_on_ctrl_c(solver):
    script = SCRIPT.format(module=type(solver).__module__, name=type(solver).__name__)
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as child:
        assert child.stdout.readline() == "solving\n"
        with pytest.raises(subprocess.TimeoutExpired):
            child.wait(0.5)
        child.send_signal(signal.SIGINT)
        assert child.communicate()[1].endswith("KeyboardInterrupt\n")
