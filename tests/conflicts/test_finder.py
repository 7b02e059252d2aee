import copy
import itertools
import os
import random
import signal
import subprocess
import sys

import dimod
import numpy as np
import pytest

import dimod_qudit as dq
from dimod_qudit.conflicts import deletion, finder, oracle
from dimod_qudit.conflicts.highs import TimedHighs
from dimod_qudit.search.exact import process
from tests import spread_models

x, y, z = dimod.Integers("xyz")
w = dimod.Integer("w", lower_bound=-1e15)
r, s = dimod.Reals("rs")
a, b = dimod.Binaries("ab")
p, q = dimod.Spins("pq")


def model(*rows):
    cqm = dimod.ConstrainedQuadraticModel()
    for k, row in enumerate(rows):
        cqm.add_constraint(row, label=k)
    return cqm


def add_ring(cqm, name, size, vartype, sign, sense, rhs):
    cqm.add_variables(vartype, [(name, k) for k in range(size)])
    for k in range(size):
        terms = [((name, k), 1), ((name, (k + 1) % size), sign)]
        cqm.add_constraint_from_iterable(terms, sense, rhs, label=(name, k))
    return [(name, k) for k in range(size)]


def nights(people, days):
    cqm = dimod.ConstrainedQuadraticModel()
    for d in range(days):
        cqm.add_discrete([(k, d) for k in range(people)], label=("cover", d))
    for k in range(people):
        cqm.add_constraint_from_iterable([((k, d), 2) for d in range(days)], "<=", 3, ("cap", k))
    return cqm


@pytest.mark.parametrize(
    ("rows", "constraints", "bounds"),
    [
        ([x + y >= 1, x + y <= -1], [1], [("x", "lower", 0), ("y", "lower", 0)]),
        ([a >= 0, a + b >= 3], [1], []),
        ([a + b <= 2, 0 * a >= 1], [1], []),
        ([p + q == 1], [0], []),
        ([p * q == 1, a <= 1, p + q == 0], [0, 2], []),
        ([x + y >= 3, x - 2 * y == 0, x - 2 * z == 1], [1, 2], []),
        ([x * y == 13, x >= 2, y >= 2, z <= 1], [0, 1, 2], []),
        ([x * x + y * y <= 10**6, x - y <= 9, x + y >= 1500], [0, 2], []),
        ([r - 1e9 * b <= 0, r >= 5, s + 1e9 * b <= 1e9, s >= 5000], [0, 1, 2, 3], []),
        ([1e-12 * r + 1e-12 * s <= 1e-12, 1e12 * r >= 2e12], [0, 1], [("s", "lower", 0)]),
        ([r + s <= 1, r + s >= 1 + 2.5e-6], [0, 1], []),
        # Propagation pushes these bounds outwards without end.
        ([2 * w - 2 * x + r <= -1, w - 6 * x >= 4], [0, 1], [("x", "lower", 0), ("r", "lower", 0)]),
    ],
)
def test_the_only_conflict_is_found(in_process, rows, constraints, bounds):
    conflict = dq.find_conflict(model(*rows))
    assert conflict and conflict.status == "infeasible" and conflict.is_irreducible
    assert (conflict.constraints, set(conflict.bounds)) == (constraints, set(bounds))


@pytest.mark.parametrize(
    "rows",
    [
        [],
        [x * y == 13, x >= 2],
        [r + s <= 1, r + s >= 1 + 1.5e-6],
        [r == 1e6, r - dimod.Real("t", upper_bound=999999.5) <= 0],
    ],
)
def test_a_feasible_model_gets_a_point(in_process, rows):
    conflict = dq.find_conflict(cqm := model(*rows))
    assert not conflict and conflict.status == "feasible" and not conflict.is_irreducible
    assert not conflict.constraints and cqm.check_feasible(conflict.sample)


def test_soft_constraints_are_in_no_conflict_and_the_model_is_unchanged(in_process):
    cqm = model(x <= 3)
    cqm.add_constraint(x >= 5, label="wish", weight=2)
    cqm.set_objective(-x * y)
    before = copy.deepcopy(cqm)
    assert dq.find_conflict(cqm).status == "feasible"
    assert cqm.is_equal(before)


def test_pigeonholes_with_discrete_constraints(in_process):
    cqm = nights(6, 7)
    conflict = dq.find_conflict(cqm)
    assert conflict.constraints == list(cqm.constraints) and conflict.is_irreducible


@pytest.mark.parametrize(
    ("rows", "constraints"),
    [
        ([({"xx": 1, "yy": 1}, "<=", 1), ({"x": 1}, "<=", 3), ({"xy": 1}, ">=", 2)], [0, 2]),
        ([({"xxy": 1}, "<=", 3), ({"xxxx": 1, "xx": -2}, "<=", -3)], [1]),
        ([({"xxy": 1, "y": 1}, "==", 4), ({"xyy": 1}, "==", 4)], []),
    ],
)
def test_polynomials_of_real_variables(in_process, rows, constraints):
    poly = dq.PolynomialModel()
    for v in "xy":
        poly.add_variable("REAL", v, lower_bound=-5, upper_bound=5)
    for k, (terms, sense, rhs) in enumerate(rows):
        poly.add_constraint({tuple(term): bias for term, bias in terms.items()}, sense, rhs, k)
    conflict = dq.find_conflict(poly)
    assert conflict.status == ("infeasible" if constraints else "feasible")
    assert conflict.constraints == constraints and not conflict.unproven


def test_long_products_of_spins_are_not_multiplied_out(in_process):
    poly = dq.PolynomialModel()
    for v in range(16):
        poly.add_variable("SPIN", v)
    for k, (term, rhs) in enumerate([(range(16), 1), (range(8), 1), ([0], 1), (range(8, 16), -1)]):
        poly.add_constraint({tuple(term): 1}, "==", rhs, k)
    conflict = dq.find_conflict(poly)
    assert conflict.constraints == [0, 1, 3] and conflict.is_irreducible


def test_big_ms_that_crash_highs_are_kept_from_it():
    _, cqm, *_ = spread_models.case(47)
    assert dq.find_conflict(cqm).status == "feasible"


def test_a_grid_can_make_the_conflict(in_process):
    cqm = model(r >= 0.2, p + r <= 7, r <= 0.4)
    assert dq.find_conflict(cqm, real_step=0.5).constraints == [0, 2]
    assert dq.find_conflict(cqm, real_step=0.25).sample["r"] == 0.25


@pytest.mark.parametrize("short", [("REAL", -1, "<=", -0.01), ("BINARY", 1, "==", 1)])
def test_a_short_conflict_is_preferred(in_process, short):
    cqm = dimod.ConstrainedQuadraticModel()
    add_ring(cqm, "long", 30, "REAL", -1, "<=", -100)
    labels = add_ring(cqm, "short", 3, *short)
    assert dq.find_conflict(cqm).constraints == labels


def test_a_long_chain_takes_few_calls(in_process, monkeypatch):
    calls, solve = [], TimedHighs.solve
    monkeypatch.setattr(TimedHighs, "solve", lambda *given: calls.append(1) or solve(*given))
    labels = add_ring(cqm := dimod.ConstrainedQuadraticModel(), "ring", 201, "BINARY", 1, "==", 1)
    conflict = dq.find_conflict(cqm)
    assert conflict.constraints == labels and conflict.is_irreducible
    assert len(calls) < 70


def test_the_same_conflict_in_a_process_and_without(monkeypatch):
    rng, cqm = random.Random(0), dimod.ConstrainedQuadraticModel()
    cqm.add_variables("BINARY", range(25))
    for k, pair in enumerate(rng.sample(list(itertools.combinations(range(25), 2)), 60)):
        cqm.add_constraint_from_iterable([(v, 1) for v in pair], "==", 1, label=k)
    first = dq.find_conflict(cqm)
    monkeypatch.setattr(process, "start_python", lambda *arguments: None)
    assert first.is_irreducible and first == dq.find_conflict(cqm)


def test_without_time_nothing_is_claimed():
    conflict = dq.find_conflict(nights(6, 7), time_limit=1e-9)
    assert conflict == dq.Conflict("unknown") and not conflict


def test_a_member_that_cannot_be_decided_stays_unproven(in_process, monkeypatch):
    def decide(highs, program, effort):
        is_open = np.isinf(program.lower).any()
        return oracle.Finding("unknown") if is_open else oracle.decide(highs, program, effort)

    monkeypatch.setattr(deletion, "decide", decide)
    conflict = dq.find_conflict(model(x <= 3, x >= 5))
    assert conflict.constraints == [0, 1] and not conflict.is_irreducible
    assert conflict.unproven == conflict.bounds == [("x", "lower", 0)]


def test_a_proof_that_a_point_refutes_is_taken_back(in_process, monkeypatch):
    monkeypatch.setattr(finder.candidates, "guesses", lambda *given: [np.arange(2)])
    monkeypatch.setattr(finder, "decide", lambda *given: oracle.Finding("infeasible"))
    assert dq.find_conflict(model(x + y <= 3, x <= 2)).status == "unknown"


def test_ctrl_c_leaves_the_set_so_far(monkeypatch):
    def decide(highs, *given):
        os.kill(os.getpid(), signal.SIGINT)
        while True:
            highs.check()

    monkeypatch.setattr(deletion, "decide", decide)
    with pytest.raises(KeyboardInterrupt) as caught:
        dq.find_conflict(model(a <= 1, x <= 3, x >= 5))
    conflict = caught.value.conflict
    assert conflict.constraints == [1, 2] and conflict and not conflict.is_irreducible


def test_bad_arguments():
    with pytest.raises(TypeError, match="not a str; read_model"):
        dq.find_conflict("model.lp")
    with pytest.raises(ValueError, match="time_limit"):
        dq.find_conflict(model(), time_limit=0)


@pytest.mark.slow
def test_nothing_is_compiled():
    code = (
        "import sys, dimod, dimod_qudit as dq; x, y = dimod.Integers('xy'); cqm = dimod.CQM()\n"
        "cqm.add_constraint(x + y == 5); cqm.add_constraint(x - y == 2)\n"
        "assert dq.find_conflict(cqm).is_irreducible and 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
