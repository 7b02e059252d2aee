"""Random polynomial models as plain data, and their values in plain Python."""

import math

from hypothesis import strategies as st

import dimod_qudit as dq

LABELS = ["x", "", "é\n", 0, 5, -1, 2.5, ("x",), ("x", ("y", 1)), (), frozenset({1}), b"x"]
VALUES = {"BINARY": (0, 1), "SPIN": (-1, 1), "INTEGER": (-2, -1, 0, 1, 3), "REAL": (-1.5, 0.25, 2)}
# Sums and products of these are exact, so no test needs a tolerance.
NUMBERS = st.integers(-8, 8).map(lambda n: n / 2)


def variables(vartypes=tuple(VALUES)):
    return st.dictionaries(
        st.sampled_from(LABELS), st.sampled_from(vartypes), min_size=1, max_size=4
    )


def terms(labels, degree=5):
    factors = st.lists(st.sampled_from(list(labels)), max_size=degree).map(tuple)
    return st.dictionaries(factors, NUMBERS, max_size=5)


def points(vartypes):
    return st.fixed_dictionaries({v: st.sampled_from(VALUES[t]) for v, t in vartypes.items()})


def value(terms, point):
    return sum(bias * math.prod(point[v] for v in term) for term, bias in terms.items())


def declared(vartypes, kind=dq.PolynomialModel):
    model = kind()
    for v, vartype in vartypes.items():
        lower, *_, upper = VALUES[vartype]
        model.add_variable(vartype, v, lower_bound=lower, upper_bound=upper)
    return model
