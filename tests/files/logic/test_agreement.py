"""Files that other tools wrote, against what Gurobi, SCIP and CPLEX make of the same files."""

import json
import math
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.files import is_auxiliary, read_problem
from tests.files.logic.solving import optimum, solve

WRITTEN = Path(__file__).with_name("written")
OPTIMA = json.loads((WRITTEN / "optima.json").read_text())


@pytest.fixture(scope="module")
def gp():
    return pytest.importorskip("gurobipy")


@pytest.fixture(scope="module")
def env(gp):
    with gp.Env(params={"OutputFlag": 0, "MIPGap": 0, "Threads": 1}) as env:
        yield env


def check_against_gurobi(gp, env, path):
    """The optima agree, Gurobi accepts our point, and we accept its."""
    problem = read_problem(path)
    with gp.read(str(path), env) as model:
        model.optimize()
        if model.Status != gp.GRB.OPTIMAL:
            assert optimum(problem) is None
            return
        expected = pytest.approx(model.ObjVal, abs=1e-4)
        assert optimum(problem) == expected
        own = [v for v in model.getVars() if v.VarName in problem.cqm.variables]
        assert len(own) == sum(not is_auxiliary(v) for v in problem.cqm.variables)
        assert solve(problem.cqm, fixed={v.VarName: round(v.X, 9) for v in own})[0] is not None
        _, point = solve(problem.cqm)
        model.addConstrs(v <= point[v.VarName] + 1e-5 for v in own)
        model.addConstrs(v >= point[v.VarName] - 1e-5 for v in own)
        model.optimize()
        assert model.ObjVal == expected


def scip_optimum(path):
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return pytest.approx(model.getObjVal(), abs=1e-4)


@pytest.mark.parametrize("name", OPTIMA)
def test_files_of_docplex_cplex_and_pyomo(name):
    assert optimum(read_problem(WRITTEN / name)) == pytest.approx(OPTIMA[name], abs=1e-4)


def test_gurobi_and_scip_read_pyomo_alike(gp, env):
    check_against_gurobi(gp, env, path := WRITTEN / "pyomo-tariff.lp")
    assert optimum(read_problem(path)) == scip_optimum(path)


@pytest.mark.parametrize("extension", ["lp", "mps"])
def test_files_of_scip(tmp_path, extension):
    model = pytest.importorskip("pyscipopt").Model()
    x, y, z = (model.addVar(name, lb=-4, ub=5) for name in "xyz")
    b = model.addVar("b", "B")
    model.addConsSOS1([x, z], name="one")
    model.addConsSOS2([x, y, z], [1, 3, 2])
    model.addConsIndicator(y + z <= 2, b, activeone=False)
    model.setObjective(2 * y + z - 3 * x - 4 * b, "maximize")
    model.writeProblem(str(path := tmp_path / f"model.{extension}"), verbose=False)
    assert scip_optimum(path) == optimum(read_problem(path)) == pytest.approx(12)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_files_of_pulp(tmp_path):
    pulp = pytest.importorskip("pulp")
    model, (x, y, z) = pulp.LpProblem(), (pulp.LpVariable(name, 0, 4) for name in "xyz")
    model += -3 * x - y - 2 * z
    model += x + y + z >= 1
    model.sos1["a"], model.sos2["b"] = {x: 1, y: 2}, {x: 1, y: 2, z: 3}
    model.writeLP(path := tmp_path / "model.lp")
    assert optimum(read_problem(path)) == pytest.approx(-12)


def add_logic(model, pick, xs, bits):
    """One random statement. A function's result has no bounds, and may be a later operand."""
    some = pick(st.lists(st.sampled_from(range(len(xs))), min_size=1, max_size=4, unique=True))
    some, number = [xs[i] for i in some], st.integers(-6, 6).map(lambda k: k / 2)
    kind = pick(
        st.sampled_from(["sos", "indicator", "Max", "Min", "abs", "norm", "bits", "pwl", "cost"])
    )
    if kind == "sos":
        model.addSOS(pick(st.integers(1, 2)), some, pick(st.permutations(range(len(some)))))
    elif kind == "indicator":
        row, sense = sum(pick(number) * x for x in some) + bits[0], pick(st.sampled_from("<>="))
        bit, value = bits[pick(st.integers(0, 2))], pick(st.booleans())
        model.addGenConstrIndicator(bit, value, row, sense, pick(number))
    elif kind == "bits":
        result, *operands = pick(st.permutations(bits))
        (model.addGenConstrAnd if pick(st.booleans()) else model.addGenConstrOr)(result, operands)
    elif kind in ("pwl", "cost"):
        across = sorted([-3.5, *pick(st.lists(number, max_size=3)), pick(st.sampled_from([4, 30]))])
        points = across, [pick(number) for _ in across]
        model.update()
        # At a semi-continuous variable's 0, Gurobi ignores a cost's points below the lower bound.
        if kind == "cost" and some[0].VType in "CI":
            model.setPWLObj(some[0], *points)
        else:
            xs.append(model.addVar(-math.inf, obj=pick(number)))
            model.addGenConstrPWL(some[0], xs[-1], *points)
    else:
        xs.append(y := model.addVar(-math.inf, obj=pick(number)))
        if kind == "abs":
            model.addGenConstrAbs(y, some[0])
        elif kind == "norm":
            model.addGenConstrNorm(y, some, pick(st.sampled_from([1, math.inf])))
        else:
            getattr(model, f"addGenConstr{kind}")(y, some, pick(st.none() | number))


@pytest.mark.filterwarnings("ignore:.*semi-continuous below 0")
@pytest.mark.parametrize("extension", ["lp", "mps"])
@settings(max_examples=20)
@given(data=st.data())
def test_random_models_of_gurobi(gp, env, tmp_path_factory, extension, data):
    pick, path = data.draw, tmp_path_factory.getbasetemp() / f"logic.{extension}"
    with gp.Model(env=env) as model:
        xs, model.ModelSense = [], pick(st.sampled_from([1, -1]))
        for i in range(3):
            lower, cost, vtype = pick(st.integers(-6, 2)), pick(st.integers(-3, 3)), "CCISN"
            upper = lower + pick(st.integers(1, 11))
            xs.append(model.addVar(lower, upper, cost, pick(st.sampled_from(vtype)), f"x[{i},a]"))
        bits = [model.addVar(obj=pick(st.integers(-3, 3)), vtype="B") for _ in range(3)]
        xs.append(model.addVar(-math.inf, obj=pick(st.integers(-1, 1)), name="sum"))
        model.addConstr(xs[3] == xs[0] - 2 * xs[1] + 0.5)
        for _ in range(pick(st.integers(1, 4))):
            add_logic(model, pick, xs, bits)
        model.write(str(path))
    check_against_gurobi(gp, env, path)
