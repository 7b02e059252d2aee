"""Small random models, and a brute-force oracle that uses only dimod's own evaluation."""

import copy
import itertools
import math

import dimod
from hypothesis import strategies as st

from dimod_qudit.model import DQIM

LABELS = ["x", 0, ("y", 1), "z", 7, "w"]


def _biases(fractional):
    whole = st.integers(-5, 5)
    if not fractional:
        return whole
    # Tenths are inexact in binary, which is what trips up scaling and tolerances.
    return whole | st.integers(-30, 30).map(lambda k: k / 10)


@st.composite
def _domains(draw, negative, fixed, max_levels):
    lower = draw(st.integers(-3, 2)) if negative else 0
    return lower, lower + draw(st.integers(0 if fixed else 1, max_levels - 1))


@st.composite
def _expressions(draw, cqm, biases, quadratic):
    """A QM over some of the CQM's variables, at least one."""
    members = draw(st.lists(st.sampled_from(list(cqm.variables)), min_size=1, unique=True))
    qm = dimod.QuadraticModel()
    for v in members:
        bounds = {"lower_bound": cqm.lower_bound(v), "upper_bound": cqm.upper_bound(v)}
        qm.add_variable(cqm.vartype(v), v, **bounds)
        qm.set_linear(v, draw(biases))
    for u, v in itertools.combinations_with_replacement(members if quadratic else [], 2):
        if (u != v or cqm.vartype(v) is dimod.INTEGER) and draw(st.booleans()):
            qm.add_quadratic(u, v, draw(biases))
    qm.offset = draw(biases)
    return qm


@st.composite
def cqms(
    draw,
    *,
    negative=False,
    fixed=False,
    spins=False,
    binaries=False,
    fractional=False,
    soft=False,
    quadratic=False,
    discrete=False,
    feasible=True,
    max_variables=4,
    max_levels=4,
    max_constraints=3,
):
    """A CQM with a quadratic objective; by default integers from 0 and hard linear rows.

    Each flag allows a feature, so it shows in some draws and not in others. ``negative``
    allows any lower bound, positive too. ``discrete`` may add a one-hot group of two or three
    further binaries. With ``feasible=False`` no point is planted: the model may be infeasible.
    """
    cqm, point, biases = dimod.ConstrainedQuadraticModel(), {}, _biases(fractional)
    vartypes = ["INTEGER"] + ["SPIN"] * spins + ["BINARY"] * binaries
    for v in LABELS[: draw(st.integers(1, max_variables))]:
        vartype, bounds = draw(st.sampled_from(vartypes)), {}
        if vartype == "INTEGER":
            lower, upper = draw(_domains(negative, fixed, max_levels))
            bounds = {"lower_bound": lower, "upper_bound": upper}
        cqm.add_variable(vartype, v, **bounds)
        point[v] = draw(st.sampled_from(values(cqm, v)))
    if discrete and draw(st.booleans()):
        group = [("case", k) for k in range(draw(st.integers(2, 3)))]
        cqm.add_discrete(group, label="choice")
        chosen = draw(st.sampled_from(group))
        point |= {v: int(v == chosen) for v in group}

    # The loop puts every variable in the objective, so dimod never drops its offset.
    objective = draw(_expressions(cqm, biases, True))
    cqm.set_objective(objective)
    for v in cqm.variables:
        cqm.objective.add_linear(v, draw(biases))

    for k in range(draw(st.integers(0, max_constraints))):
        lhs = draw(_expressions(cqm, biases, quadratic and draw(st.booleans())))
        sense, price = draw(st.sampled_from(["<=", ">=", "=="])), {}
        if soft and draw(st.booleans()):
            # dimod allows the quadratic penalty only on binaries and spins.
            two_level = all(cqm.vartype(v) is not dimod.INTEGER for v in lhs.variables)
            price["penalty"] = draw(st.sampled_from(["quadratic"] * two_level + ["linear"]))
            price["weight"] = draw(st.sampled_from([1, 2, 7] + [0.3, 1.5] * fractional))
        room = {"<=": 1, ">=": -1, "==": 0}[sense] * abs(draw(biases))
        miss = draw(biases) if price or not feasible else 0
        rhs = round(float(lhs.energy(point)) + room + miss, 9)
        cqm.add_constraint_from_model(lhs, sense, rhs, label=f"c{k}", **price)
    return cqm


def any_cqms(**overrides):
    """:func:`cqms` with every feature allowed, except as overridden."""
    features = ("negative", "fixed", "spins", "binaries", "fractional")
    features += ("soft", "quadratic", "discrete")
    return cqms(**dict.fromkeys(features, True) | overrides)


@st.composite
def dqims(draw, *, fractional=True, min_variables=1, max_variables=4, max_levels=4):
    """A DQIM with negative and fixed bounds, squares and an offset."""
    dqim, biases = DQIM(), _biases(fractional)
    for v in LABELS[: draw(st.integers(min_variables, max_variables))]:
        dqim.add_variable(v, *draw(_domains(True, True, max_levels)))
        dqim.add_linear(v, draw(biases))
    for u, v in itertools.combinations_with_replacement(dqim.variables, 2):
        if draw(st.booleans()):
            dqim.add_quadratic(u, v, draw(biases))
    dqim.offset = draw(biases)
    return dqim


def values(model, v):
    """Every value of one variable of a CQM or DQIM."""
    if not isinstance(model, DQIM) and model.vartype(v) is dimod.SPIN:
        return [-1, 1]
    return list(range(math.ceil(model.lower_bound(v)), math.floor(model.upper_bound(v)) + 1))


def points(model):
    """Every point in the box of a CQM or DQIM, as dicts."""
    labels = list(model.variables)
    product = itertools.product(*(values(model, v) for v in labels))
    return [dict(zip(labels, point, strict=True)) for point in product]


def evaluate(cqm, samples=None):
    """dimod's sample set for ``samples`` (by default every point), soft penalties included."""
    samples = points(cqm) if samples is None else samples
    return dimod.SampleSet.from_samples_cqm(samples, _with_constants(cqm), sort_labels=False)


def _with_constants(cqm):
    """dimod evaluates an expression without variables to 0, so give each one a zero term."""
    cqm = copy.deepcopy(cqm)
    for expression in [cqm.objective, *(row.lhs for row in cqm.constraints.values())]:
        if not expression.num_variables:
            expression.add_linear(cqm.variables[0], 0)
    return cqm


def optimum(cqm):
    """The least energy of a feasible point of a CQM with variables, or None if there is none."""
    record = evaluate(cqm).record
    return float(record.energy[record.is_feasible].min()) if record.is_feasible.any() else None
