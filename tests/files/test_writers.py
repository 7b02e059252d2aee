"""Files as other tools write them, checked against the optimum that the tool itself finds."""

import dimod
import highspy
import pytest

from dimod_qudit.files import read_model, read_problem
from tests.files.samples import describe, sample_cqm


@pytest.fixture(params=["lp", "mps"])
def path(request, tmp_path):
    return str(tmp_path / f"model.{request.param}")


@pytest.fixture
def gurobi():
    gp = pytest.importorskip("gurobipy")
    with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
        yield model


def optimum(path):
    """By enumeration, which also fails if a continuous helper variable is left in."""
    cqm, sense = read_problem(path)
    samples = dimod.ExactCQMSolver().sample_cqm(cqm).filter(lambda row: row.is_feasible)
    return samples.first.energy * (-1 if sense == "max" else 1)


@pytest.mark.parametrize("direction", [1, -1])
def test_gurobi(gurobi, path, direction):
    x, y = gurobi.addVars(1, 2, lb=-2, ub=5, vtype="I", name="x").values()
    b, on = gurobi.addVar(vtype="B", name="a-b"), gurobi.addVar(vtype="B", lb=1, name="inflow")
    gurobi.setObjective(3 * x - y * y + 2 * x * b + 5 * y + 4 * on + 7.5, direction)
    gurobi.addRange(y + b, 1, 2, name="band[0]")
    gurobi.addConstr(x * x + 3 * y * b + b <= 17)
    gurobi.addConstr(x + y >= 0).Lazy = 1
    gurobi.addConstr(x - y <= 4).Lazy = 3
    gurobi.addConstr(x + y <= 10).Lazy = -1  # a user cut
    gurobi.write(path)
    gurobi.optimize()
    assert optimum(path) == pytest.approx(gurobi.ObjVal)
    assert set(read_model(path).variables) == {"x[0,0]", "x[0,1]", "a-b", "inflow"}


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda m, x, y, b: m.addGenConstrNorm(x, [y, b], 2), "NORM 2 is not supported"),
        (lambda m, x, y, b: m.setObjectiveN(x + y, 1), "multiple objectives"),
        (lambda m, x, y, b: m.setAttr("NumScenarios", 2), "scenarios"),
    ],
)
def test_gurobi_features_beyond_a_cqm(gurobi, path, add, cause):
    x, y, b = gurobi.addVar(ub=3), gurobi.addVar(ub=3), gurobi.addVar(vtype="B")
    gurobi.addConstr(x + y + b <= 4)
    add(gurobi, x, y, b)
    gurobi.write(path)
    with pytest.raises(ValueError, match=cause):
        read_model(path)


def test_scip(path):
    model = pytest.importorskip("pyscipopt").Model()
    model.hideOutput()
    x, y = (model.addVar(f"x[0,{j}]", "I", lb=-2, ub=5) for j in range(2))
    b = model.addVar("b", "B")
    model.setObjective(3 * x - y + 2 * b + 7.5, "maximize")
    model.addCons((y + b <= 2) >= 1)
    model.addCons(x * x + 3 * x * b + y <= 17)
    model.writeProblem(path, verbose=False)
    model.optimize()
    assert optimum(path) == pytest.approx(model.getObjVal())
    assert set(read_model(path).variables) == {"x[0,0]", "x[0,1]", "b"}


def test_highs(path):
    highs = highspy.Highs()
    highs.silent()
    x, y, b = highs.addIntegral(lb=-2, ub=5), highs.addIntegral(lb=-2, ub=5), highs.addBinary()
    highs.addConstr(1 <= y + b <= 2)
    highs.addConstr(2 * x + 3 * b <= 9)
    highs.maximize(3 * x - y + 2 * b + 7.5)
    highs.writeModel(path)
    assert optimum(path) == pytest.approx(highs.getObjectiveValue())

    highs.passHessian(3, 2, 1, [0, 2, 2], [0, 1], [2.0, 3.0])  # x² + 3xy
    highs.writeModel(path)
    cqm = read_model(path)
    point = dict(zip(cqm.variables, (2, 5, 1), strict=True))
    assert -cqm.objective.energy(point) == 6 - 5 + 2 + 7.5 + 4 + 30


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("has_objective", [True, False])
def test_pulp(path, has_objective):
    pulp = pytest.importorskip("pulp")
    problem = pulp.LpProblem("sample", pulp.LpMaximize)
    x, b = pulp.LpVariable("x[0,0]", -2, 5, "Integer"), pulp.LpVariable("b", cat="Binary")
    problem += 2 * x + 3 * b <= 9
    if has_objective:
        problem += 3 * x + 4 * b + 7.5
        problem += pulp.lpSum([]) <= 1
    (problem.writeLP if path.endswith(".lp") else problem.writeMPS)(path)
    # The best point is x = 3, b = 1. PuLP does not write the constant.
    assert optimum(path) == (13 if has_objective else 0)
    assert set(read_model(path).variables) == {x.name, "b"}


@pytest.mark.parametrize("has_objective", [True, False])
def test_dimod(read, has_objective):
    cqm = sample_cqm("inflow")
    cqm.add_constraint(dimod.Integer("n", upper_bound=3) * dimod.Binary("b") == 2, label="st")
    if not has_objective:
        cqm.set_objective([])
    loaded, sense = read(dimod.lp.dumps(cqm))
    assert (describe(loaded), sense) == (describe(cqm), "min")
