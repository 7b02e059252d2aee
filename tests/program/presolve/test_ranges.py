import itertools

import dimod
import numpy as np
import pytest

from dimod_qudit.program import read
from dimod_qudit.program.presolve.ranges import least_energy

FAR = 1e15
RANGES = [(-3, 2), (0, 4), (2, 5), (-4, -1), (0, 0), (0, FAR), (-FAR, 0), (1, FAR), (-FAR, FAR)]


@pytest.mark.parametrize("bias", [-2, 0, 3])
@pytest.mark.parametrize("term", [lambda x, y: x, lambda x, y: x * x, lambda x, y: x * y])
def test_the_bound_of_one_term_is_its_least_value(term, bias):
    for ranges in itertools.product(RANGES, repeat=2):
        x, y = (
            dimod.Integer(i, lower_bound=low, upper_bound=high)
            for i, (low, high) in enumerate(ranges)
        )
        cqm = dimod.CQM.from_quadratic_model(bias * term(x, y) + 7)
        values = (np.clip([-FAR, *range(-5, 6), FAR], *ends) for ends in ranges)
        least = min(bias * term(*point) for point in itertools.product(*values)) + 7
        assert least_energy(read(cqm)) == (least if least > -FAR / 2 else -np.inf)
