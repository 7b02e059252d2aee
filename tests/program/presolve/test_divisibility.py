import itertools
import math
import random

import dimod
import numpy as np

from dimod_qudit.program import read
from dimod_qudit.program.presolve.divisibility import lack_whole_solutions


def divisor_of_minors(matrix, size):
    """Heger's theorem: there is an integer solution just if the right side leaves this alone."""
    picks = (itertools.combinations(range(n), size) for n in matrix.shape)
    minors = (np.linalg.det(matrix[np.ix_(r, c)]) for r, c in itertools.product(*picks))
    return math.gcd(*(round(minor) for minor in minors))


def test_against_the_minors():
    rng, seen = random.Random(0), set()
    for _ in range(150):
        height, width = rng.randint(1, 3), rng.randint(1, 4)
        both = np.array([[rng.randint(-4, 4) for _ in range(width + 1)] for _ in range(height)])
        cqm = dimod.ConstrainedQuadraticModel()
        cqm.add_variables("INTEGER", range(width))
        for *row, side in both.tolist():
            cqm.add_constraint_from_iterable(enumerate(row), "==", side)
        rows = read(cqm, allow_impossible=True).rows
        rows.tolerance[:] = 0
        sizes = range(1, height + 1)
        lacks = any(divisor_of_minors(both, k) != divisor_of_minors(both[:, :-1], k) for k in sizes)
        assert lack_whole_solutions(rows) == lacks
        seen.add(lacks)
    assert seen == {True, False}
