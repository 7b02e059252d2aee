"""Every claim on small random models, against enumeration and against SCIP."""

import itertools
import math
import random

import dimod
import pytest
from hypothesis import given, settings

import dimod_qudit as dq
from dimod_qudit.conflicts import oracle
from tests import exact_models, polynomials, strategies

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.fixture(params=["enumerated", "searched"])
def either_way(request, monkeypatch):
    """Models this small would hardly ever reach HiGHS."""
    if request.param == "searched":
        listed = oracle.enumerated
        monkeypatch.setattr(oracle, "enumerated", lambda p: None if p.variables else listed(p))


def check(conflict, domains, integers, rows):
    """``rows`` has a test of a point for each hard constraint."""

    def can_hold(labels, box):
        points = (dict(zip(box, x, strict=True)) for x in itertools.product(*box.values()))
        return any(all(rows[label](point) for label in labels) for point in points)

    if can_hold(rows, domains):
        assert conflict.status == "feasible" and not conflict.constraints
        assert all(x in domains[v] for v, x in conflict.sample.items())
        assert all(holds(conflict.sample) for holds in rows.values())
        return
    assert conflict.status == "infeasible"
    # A bound that is not named may be passed, which is tried here for two steps.
    named, wider = {(v, side): x for v, side, x in conflict.bounds}, dict(domains)
    for v in integers:
        low, high = domains[v][0], domains[v][-1]
        assert (named.get((v, "lower"), low), named.get((v, "upper"), high)) == (low, high)
        wider[v] = range(named.get((v, "lower"), low - 2), named.get((v, "upper"), high + 2) + 1)
    assert not can_hold(conflict.constraints, wider)
    for label in conflict.constraints if conflict.is_irreducible else ():
        assert can_hold([other for other in conflict.constraints if other != label], domains)


def holding(terms, sense, rhs):
    def holds(point):
        over = polynomials.value(terms, point) - rhs
        return max(over * (sense != ">="), -over * (sense != "<=")) < 1e-9

    return holds


def terms_of(lhs):
    return {(): lhs.offset, **{(v,): a for v, a in lhs.linear.items()}, **lhs.quadratic}


@settings(max_examples=25)
@given(strategies.any_cqms(feasible=False, max_variables=3, max_constraints=5, max_levels=3))
def test_cqms(either_way, cqm):
    rows = {
        label: holding(terms_of(row.lhs), row.sense.value, row.rhs)
        for label, row in cqm.constraints.items()
        if not row.lhs.is_soft()
    }
    domains = {v: strategies.values(cqm, v) for v in cqm.variables}
    integers = [v for v in domains if cqm.vartype(v) is dimod.INTEGER]
    check(dq.find_conflict(cqm), domains, integers, rows)


@pytest.mark.parametrize("seed", range(6))
def test_polynomials(either_way, seed):
    case, rng = polynomials.Case(seed, size=3), random.Random(seed)
    labels = list(case.domains)
    for _ in range(2):
        terms = {tuple(rng.choices(labels, k=rng.randint(1, 4))): rng.randint(-3, 3) for _ in "ab"}
        case.rows.append((terms, rng.choice(["<=", ">=", "=="]), rng.randint(-3, 3), {}))
        case.model.add_constraint(*case.rows[-1][:3])
    pairs = zip(case.model.constraints, case.rows, strict=True)
    rows = {label: holding(*row[:3]) for label, row in pairs if not row[3]}
    integers = [v for v in labels if case.model.vartype(v) is dimod.INTEGER]
    check(dq.find_conflict(case.model), case.domains, integers, rows)


@pytest.mark.parametrize("seed", range(0, 40, 10))
def test_awkward_numbers_in_exact_fractions(either_way, seed):
    for case in map(exact_models.Case, range(seed, seed + 10)):
        if not case.is_clear:
            continue
        spins = {v for v in case.domains if case.cqm.vartype(v) is dimod.SPIN}
        rows = {
            k: lambda x, row=row, spins=spins: row.violation(x) <= row.tolerance(spins)
            for k, row in enumerate(case.rows)
            if row.weight is None
        }
        # Some of these bounds are rows, so the box is tried as it is.
        conflict = dq.find_conflict(case.cqm)
        assert bool(conflict) == (not case.feasible)
        points = [
            dict(zip(case.domains, x, strict=True))
            for x in itertools.product(*case.domains.values())
        ]
        if conflict:
            assert not any(all(rows[k](x) for k in conflict.constraints) for x in points)
        else:
            assert all(holds(conflict.sample) for holds in rows.values())


def mixed_model(seed):
    rng, cqm = random.Random(seed), dimod.ConstrainedQuadraticModel()
    for v in range(8):
        ends = rng.choice([{}, {"upper_bound": 4}, {"lower_bound": -3, "upper_bound": 2}])
        vartype = rng.choice(["REAL", "INTEGER", "BINARY"])
        cqm.add_variable(vartype, v, **({} if vartype == "BINARY" else ends))
    for k in range(11):
        terms = [(v, rng.choice([-3, -2, -1, 0.5, 1, 2, 4])) for v in rng.sample(range(8), 3)]
        sense = rng.choice(["<=", "<=", "<=", ">=", "=="])
        cqm.add_constraint_from_iterable(terms, sense, rng.randint(-1, 5), label=("row", k))
    return cqm


def scip_status(scip, cqm, members):
    model, x = scip.Model(), {}
    model.hideOutput()
    model.setParam("limits/nodes", 1000)
    for v in cqm.variables:
        ends = {b.side[0] + "b": b.value for b in members if b[0] == v}
        ends = {"lb": 0, "ub": 1} if cqm.vartype(v) is dimod.BINARY else {"lb": None} | ends
        x[v] = model.addVar(vtype="C" if cqm.vartype(v) is dimod.REAL else "I", **ends)
    for row in (cqm.constraints[label] for label in members if label[0] == "row"):
        lhs = scip.quicksum(a * x[v] for v, a in row.lhs.linear.items())
        model.addCons(
            {"<=": lhs <= row.rhs, ">=": lhs >= row.rhs, "==": lhs == row.rhs}[row.sense.value]
        )
    model.optimize()
    return model.getStatus()


@pytest.mark.parametrize("seed", range(8))
def test_scip_agrees_on_every_member(seed):
    scip = pytest.importorskip("pyscipopt")
    cqm = mixed_model(seed)
    conflict = dq.find_conflict(cqm)
    if conflict.status == "feasible":
        assert cqm.check_feasible(conflict.sample)
        return
    members = conflict.constraints + conflict.bounds
    assert conflict.is_irreducible and all(math.isfinite(b.value) for b in conflict.bounds)
    assert scip_status(scip, cqm, members) == "infeasible"
    for member in members:
        assert scip_status(scip, cqm, [m for m in members if m != member]) == "optimal"
