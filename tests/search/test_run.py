import numpy as np
import pytest

from dimod_qudit.search import run
from dimod_qudit.search.pool import Solution


def merged(*results):
    result = run.merged(
        [
            run.SearchResult([Solution(0.0, e, np.array([e])) for e in energies], status, bound)
            for energies, status, bound in results
        ]
    )
    return result.status, result.bound


def test_the_merged_claim_is_one_that_no_search_refutes():
    assert merged(([5], "imprecise", 1), ([6], "time_limit", 2)) == ("imprecise", 2)
    assert merged(([5], "imprecise", 1), ([5], "optimal", 5)) == ("optimal", 5)
    assert merged(([4], "time_limit", 1), ([5], "optimal", 5)) == ("time_limit", 1)
    assert merged(([4], "time_limit", 1), ([], "infeasible", np.inf)) == ("time_limit", 1)
    assert merged(([], "time_limit", 1), ([], "infeasible", np.inf)) == ("infeasible", np.inf)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("stall_seconds", 0, ValueError),
        ("stall_seconds", "2", TypeError),
        ("relative_gap", -0.1, ValueError),
        ("relative_gap", np.nan, ValueError),
        ("min_distance", 0, ValueError),
        ("min_distance", 2.5, TypeError),
    ],
)
def test_a_bad_option_is_named(name, value, error):
    with pytest.raises(error, match=name):
        run.Options.checked(**{name: value})
