"""An objective that runs off gets one warning, the same from every sampler."""

import warnings

import dimod
import pytest

import dimod_qudit as dq

SAMPLERS = {
    "hybrid": dq.LocalHybridSampler,
    "annealer": dq.IntegerAnnealingSampler,
    "polish": lambda: dq.PolishComposite(dq.IntegerAnnealingSampler()),
    "decomposition": lambda: dq.DecompositionComposite(dq.IntegerAnnealingSampler()),
    "pyscipopt": dq.SCIPSolver,
    "gurobipy": dq.GurobiSolver,
}
LIMITS = {name: {"seed": 0, "num_reads": 2} for name in ("annealer", "polish", "decomposition")}


def model(kind, **bounds):
    make = dimod.Real if kind == "real" else dimod.Integer
    x, y, cqm = make("x", **bounds), make("y", **bounds), dimod.CQM()
    cqm.set_objective(-x * y - 3 * x if kind == "product" else -3 * x - y)
    cqm.add_constraint(x - y <= 4)
    return cqm


def warnings_of(name, cqm):
    if "py" in name:
        pytest.importorskip(name)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        SAMPLERS[name]().sample_cqm(cqm, **LIMITS.get(name, {"time_limit": 0.5}))
    return [w for w in caught if "unbounded" in str(w.message)]


@pytest.mark.parametrize("kind", ["integer", "real", "product"])
@pytest.mark.parametrize("name", SAMPLERS)
def test_one_warning_at_the_callers_line(name, kind):
    (warning,) = warnings_of(name, model(kind))
    assert (warning.category, warning.filename) == (RuntimeWarning, __file__)
    assert "set_upper_bound" in str(warning.message)


@pytest.mark.parametrize("name", SAMPLERS)
def test_a_huge_bound_of_the_users_own_is_no_runaway(name):
    assert not warnings_of(name, model("integer", upper_bound=3e10))
