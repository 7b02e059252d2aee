"""Functions of bits whose optima are known."""

import dimod
import numpy as np
from hypothesis import strategies as st

from dimod_qudit.program import read


@st.composite
def bqms(draw, most=9):
    """Of any density, with whole or fractional biases at a large or small scale."""
    size, rng = draw(st.integers(1, most)), np.random.default_rng(draw(st.integers(0, 2**32)))
    biases = rng.normal(size=(size, size)) * 3
    biases = np.rint(biases) if draw(st.booleans()) else biases
    is_used = rng.random((size, size)) < draw(st.sampled_from([0.2, 0.4, 1]))
    matrix = np.triu(biases * (is_used | np.eye(size, dtype=bool)))
    return dimod.BQM(matrix * draw(st.sampled_from([2.0**-60, 1, 2.0**60])), "BINARY")


def objective_of(bqm):
    return read(bqm).objective


def energies(bqm, points):
    return bqm.energies((np.atleast_2d(points).astype(np.int8), list(bqm.variables)))


def strip(length, seed=0, field=0.1, width=6):
    """A spin glass on a ring of sites times a line, with its optimum by dynamic programming."""
    rng = np.random.default_rng(seed)
    around, along, fields = rng.normal(size=(3, length, width)) * [[[1]], [[1]], [[field]]]
    bqm = dimod.BQM("SPIN")
    for k in rng.permutation(length * width).tolist():
        bqm.add_linear(divmod(k, width), fields.flat[k])
    for i, j in np.ndindex(length, width):
        bqm.add_quadratic((i, j), (i, (j + 1) % width), around[i, j])
        if i:
            bqm.add_quadratic((i, j), (i - 1, j), along[i, j])
    rings = 2 * np.array(list(np.ndindex((2,) * width))) - 1
    least = np.zeros(len(rings))
    for i in range(length):
        least = (least + bool(i) * (rings * along[i]) @ rings.T).min(axis=1)
        least += rings @ fields[i] + (rings * np.roll(rings, -1, axis=1)) @ around[i]
    return bqm, least.min()
