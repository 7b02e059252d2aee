"""``benchmarks/untidy.py`` is the long form."""

import pytest

from tests.search import near_structures

# In two a step to a REAL bound rounds past it, and in the last SCIP's defaults miss the optimum.
SEEDS = [*range(3 * len(near_structures.FAMILIES)), 10229, 10295, 11798]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_point_and_no_claim_is_wrong(seed):
    status, *_ = near_structures.check(seed)
    assert status in ("optimal", "infeasible", "time_limit", "imprecise")


@pytest.mark.parametrize("seed", range(12))
def test_a_whole_makespan_after_continuous_starts_is_whole(seed):
    draft = near_structures.Draft(seed)
    near_structures.shop(draft)
    for v, domain in enumerate(draft.domains):
        domain[0] = domain[0] if domain[0] == "BINARY" else "REAL" if v else "INTEGER"
    for row in draft.rows:
        row["rhs"] += 0.1
    least, workers = near_structures.turns(draft.cqm(), seed)
    assert "scheduling" in workers and least % 1 == 0
