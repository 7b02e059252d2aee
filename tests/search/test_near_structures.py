"""``benchmarks/untidy.py`` is the long form."""

import pytest

from tests.search import near_structures

# In two a step to a REAL bound rounds past it, and in the last SCIP's defaults miss the optimum.
FAMILIES = near_structures.FAMILIES
CASES = [(seed, None) for seed in range(3 * len(FAMILIES))]
CASES += [(10229, FAMILIES[11]), (10295, FAMILIES[12]), (11798, FAMILIES[7])]


@pytest.mark.parametrize(("seed", "family"), CASES)
def test_no_point_and_no_claim_is_wrong(seed, family):
    status, *_ = near_structures.check(seed, family=family)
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
