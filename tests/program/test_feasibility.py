"""The cases of docs/feasibility.md, on every sampler."""

import json

import dimod
import numpy as np
import pytest
from click.testing import CliRunner

import dimod_qudit as dq
from dimod_qudit.cli import main

a, b, c = dimod.Binaries("abc")
s, t = dimod.Spins("st")
x, y = dimod.Integer("x", upper_bound=10), dimod.Integer("y", upper_bound=10)
SAMPLERS = {
    "annealer": dq.IntegerAnnealingSampler,
    "hybrid": dq.LocalHybridSampler,
    "exact": dq.ExactIntegerSolver,
    "pyscipopt": dq.SCIPSolver,
    "gurobipy": dq.GurobiSolver,
    "encoding": lambda: dq.EncodingComposite(dimod.ExactSolver()),
    "polish": lambda: dq.PolishComposite(dq.ExactIntegerSolver()),
}


@pytest.fixture(params=SAMPLERS)
def sampler(request):
    if "py" in request.param:
        pytest.importorskip(request.param)
    return SAMPLERS[request.param]()


def model(objective, *rows, **price):
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    for row in rows:
        cqm.add_constraint(row, **price)
    return cqm


def integer(lower, upper):
    return dimod.Integer("n", lower_bound=lower, upper_bound=upper)


day, far = integer(20250101, 20250131), integer(-1e15, 1e10)
prices = np.float32([8.16, 0.37, 8.57]).tolist()
OPTIMA = {
    "date": (model(-day, day <= 20250115), -20250115),
    "budget": (model(-a - b, 6_000_000 * a + 4_000_009 * b <= 10_000_000), -1),
    "cents": (model(-a - b, 600_000.01 * a + 400_000 * b <= 1_000_000), -1),
    "thirds": (model(-a - b - c, 0.333333 * (a + b + c) == 1), -3),
    "thirds on spins": (model(s, 0.333333 * s + 0.333333 * t + 0.333333 * a == 1), 1),
    "float32": (model(a + b + c, prices[0] * a + prices[1] * b + prices[2] * c == 17.1), 3),
    "noisy upper bound": (model(-integer(0, 0.3 / 0.1)), -3),
    "noisy lower bound": (model(integer(1.1 * 100, 120)), 110),
    "tiny row": (model(-x, 1e-12 * x <= 3e-12), -3),
    "1e10 near an implied bound": (model(-far, far >= 1e10 - 3), -1e10),
}


@pytest.mark.filterwarnings("ignore::dimod_qudit.exceptions.PrecisionWarning")
@pytest.mark.parametrize("name", OPTIMA)
def test_the_optimum_is_that_of_the_rule(sampler, name):
    cqm, optimum = OPTIMA[name]
    sampleset = sampler.sample_cqm(cqm)
    assert dq.metrics.best_feasible_energy(sampleset) == optimum
    assert sampleset.info.get("status", "optimal") == "optimal"


@pytest.mark.parametrize("kind", [dimod.Integer, dimod.Real])
@pytest.mark.parametrize("bound", [2.5e10, 1e12])
@pytest.mark.parametrize("sampler", ["annealer", "hybrid", "pyscipopt", "gurobipy"], indirect=True)
def test_a_large_bound_is_a_bound(sampler, kind, bound):
    sampleset = sampler.sample_cqm(model(-kind("budget", upper_bound=bound)))
    assert sampleset.first.energy == -bound
    assert sampleset.info.get("status", "optimal") == "optimal"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "cqm",
    [
        model(-1e308 * x - 1e308 * y),
        model(-1e307 * x * y),
        model(-x - y, 1e308 * x - 1e308 * y == 0),
        model(x, 1e200 * x >= 2e201, weight=1e200),
        model(a, 1e200 * (a + b) >= 3e200, weight=1, penalty="quadratic"),
    ],
)
def test_overflow_is_an_error(sampler, cqm):
    with pytest.raises(ValueError, match="overflows float64"):
        sampler.sample_cqm(cqm)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sampler", sorted(SAMPLERS.keys() - {"encoding"}), indirect=True)
def test_overflow_without_constraints_is_an_error(sampler):
    with pytest.raises(ValueError, match="overflows float64"):
        sampler.sample(dimod.BQM({"a": -1e308, "b": -1e308}, {}, 0, "BINARY")).resolve()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_what_float64_can_hold_is_solved(sampler, scale):
    sampleset = sampler.sample_cqm(model(-scale * (x + 2 * a), scale * (x + a) <= 5 * scale))
    assert dq.metrics.best_feasible_energy(sampleset) / scale == pytest.approx(-6)


@pytest.mark.parametrize("name", ["hybrid", "anneal", "exact"])
def test_the_command_line_names_an_overflow(name, tmp_path):
    (path := tmp_path / "m.lp").write_text(
        "min\n -1e308 x\nst\nbounds\n x <= 9\ngeneral\n x\nend\n"
    )
    done = CliRunner().invoke(main, ["solve", str(path), "--sampler", name, "--json"])
    assert done.exit_code == 5 and "overflows float64" in done.output


def test_the_command_line_lists_what_an_impossible_model_misses(tmp_path):
    (path := tmp_path / "m.lp").write_text("min\n x\nst\n need: x >= 3\nbinary\n x\nend\n")
    done = CliRunner().invoke(main, ["solve", str(path), "--sampler", "hybrid", "--json"])
    answer = json.JSONDecoder().raw_decode(done.stdout)[0]
    assert done.exit_code == 3 and answer["violations"] == [{"constraint": "need", "amount": 2}]


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_the_share_at_a_target_does_not_depend_on_the_scale(scale):
    sampleset = dq.ExactIntegerSolver().sample_cqm(model(scale * (0.1 * a + 0.2 * b)))
    assert [dq.metrics.target_share(sampleset, k * scale) for k in (0, 0.1, 0.3)] == [0.25, 0.5, 1]
