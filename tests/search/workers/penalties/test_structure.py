import dimod
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.samplers.cases import Cases
from dimod_qudit.search.workers.penalties import squares
from dimod_qudit.search.workers.penalties.couplings import Couplings
from dimod_qudit.search.workers.penalties.structure import recover
from tests.search import penalty_models as models
from tests.search.penalty_models import program_of

FAMILIES = {
    "tour": lambda rng: models.tour(rng, 8),
    "quadratic assignment": lambda rng: models.quadratic_assignment(rng, 6),
    "bisection": lambda rng: models.bisection(rng, 30),
    "colouring": lambda rng: models.colouring(rng, 20),
    "knapsack": lambda rng: models.knapsack(rng, 20),
    "three knapsacks": lambda rng: models.knapsack(rng, 20, 3),
    "exact knapsack": lambda rng: models.knapsack(rng, 20, sense="=="),
}


def rows_of(program, variables):
    """Each row's terms in the given variables, up to its sign."""
    return {
        frozenset(
            (v, abs(a)) for v, a in zip(program.variables, row, strict=True) if a and v in variables
        )
        for row in program.rows.matrix.toarray()
    }


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
@pytest.mark.parametrize("family", FAMILIES)
def test_the_rows_that_dimod_wrote_as_penalties_come_back(family, vartype):
    rng = np.random.default_rng(1)
    cqm = FAMILIES[family](rng)
    bqm = dimod.cqm_to_bqm(cqm)[0].change_vartype(vartype, inplace=False)
    shuffled, variables = dimod.BQM(vartype), list(bqm.variables)
    shuffled.add_linear_from((variables[k], 0) for k in rng.permutation(len(variables)))
    shuffled.update(0.37 * bqm)
    recovered, wanted = recover(program_of(shuffled)), program_of(cqm)
    assert rows_of(recovered, cqm.variables) == rows_of(wanted, cqm.variables)
    assert recovered.objective.matrix.nnz == wanted.objective.matrix.nnz
    if len(variables) == len(cqm.variables):
        assert sorted(abs(recovered.rows.upper)) == sorted(wanted.rows.upper)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.sampled_from([0.3, 3, 100]), st.integers(1, 3))
def test_energies_agree_wherever_the_recovered_rows_hold(seed, weight, count):
    rng, size = np.random.default_rng(seed), 11
    bqm = dimod.generators.gnp_random_bqm(size, rng.random(), "BINARY", random_state=seed)
    for _ in range(count):
        members = rng.choice(size, rng.integers(3, size + 1), replace=False)
        a = rng.choice([[1, 1, 1], [1, 2, -3]][rng.integers(2)], len(members))
        bqm.add_linear_equality_constraint(zip(members.tolist(), a, strict=True), weight, -a[0])
    program = program_of(bqm)
    recovered = recover(program) or program
    points = (np.arange(2**size)[:, None] >> np.arange(size)) & 1
    energies, _, feasible = recovered.score(points)
    own = bqm.energies((points[feasible], program.variables))
    assert energies[feasible] == pytest.approx(own, abs=1e-7)


@pytest.mark.parametrize("density", [0.02, 0.2, 1.0])
@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_random_models_have_no_penalties(density, vartype):
    rng = np.random.default_rng(0)
    edges = np.triu(rng.random((120, 120)) < density, 1)
    for biases in rng.normal(size=edges.shape), rng.choice([-1.0, 1.0], edges.shape):
        bqm = dimod.BQM(rng.normal(size=120), edges * biases, 0, vartype)
        assert recover(program_of(bqm)) is None


def assert_recovered(model, cqm):
    """The CQM's rows come back, and nothing of their penalties stays in the objective."""
    recovered, wanted = recover(program_of(model)), program_of(cqm)
    assert rows_of(recovered, cqm.variables) == rows_of(wanted, cqm.variables)
    assert recovered.objective.matrix.nnz == wanted.objective.matrix.nnz
    return recovered.rows


@pytest.mark.parametrize("weight", [2, 5, 500])
def test_a_count_has_its_side_although_the_objective_shares_its_pairs(weight):
    cqm = models.bisection(np.random.default_rng(0), 60)
    rows = assert_recovered(dimod.cqm_to_bqm(cqm, weight)[0], cqm)
    assert (rows.lower[0], rows.upper[0]) == (30, 30)


@pytest.mark.parametrize("seed", range(3))
def test_a_weight_as_small_as_the_legs_of_a_tour_is_seen(seed):
    cqm = models.tour(np.random.default_rng(seed), 14)
    assert_recovered(dimod.cqm_to_bqm(cqm, 45)[0], cqm)


@pytest.mark.parametrize("sense", ["==", "<=", ">="])
def test_rows_that_share_many_pairs_mostly_come_back(sense):
    exact = 0
    for rng in map(np.random.default_rng, range(5)):
        sets = [rng.choice(20, rng.integers(2, 4), replace=False) for _ in range(80)]
        rows = [([(j, 1) for j, s in enumerate(sets) if i in s], sense, 1) for i in range(20)]
        cqm = models.model(dict(enumerate(rng.integers(5, 20, 80))), {}, rows)
        program = program_of(dimod.cqm_to_bqm(cqm)[0])
        found = rows_of(recover(program) or program, cqm.variables)
        exact += found == rows_of(program_of(cqm), cqm.variables)
    assert exact >= 4  # Chance can leave a clique as large as a row.


@pytest.mark.parametrize("sense", ["==", "<="])
def test_a_budget_and_a_count_of_the_same_bits_are_told_apart(sense):
    cqm = models.knapsack(np.random.default_rng(0), 30, sense=sense)
    cqm.add_constraint([(v, 1) for v in range(30)], "==", 10)
    assert_recovered(dimod.cqm_to_bqm(cqm)[0], cqm)


def test_large_numbers_to_partition_come_back_exactly():
    numbers, bqm = np.random.default_rng(0).integers(1, 10**6, 30), dimod.BQM("SPIN")
    bqm.add_linear_equality_constraint(enumerate(numbers), 1, 0)
    rows = recover(program_of(bqm)).rows
    assert rows.matrix.toarray().tolist() == [numbers.tolist()]
    assert (rows.lower[0], rows.upper[0]) == (numbers.sum() // 2, (numbers.sum() + 1) // 2)


@pytest.mark.parametrize("slack", [None, "log2", "log10", "linear"])
def test_a_dqm_gives_up_its_knapsack_with_any_kind_of_slack(slack):
    rng, dqm = np.random.default_rng(0), dimod.DQM()
    for v in range(12):
        dqm.set_linear(dqm.add_variable(3, v), -rng.integers(1, 50, 3))
    terms = [(v, case, int(rng.integers(1, 30))) for v, case in np.ndindex(12, 3)]
    if slack:
        dqm.add_linear_inequality_constraint(terms, 100, "room", ub=150, slack_method=slack)
    else:
        dqm.add_linear_equality_constraint(terms, 100, -150)
    recovered = recover(program_of(Cases(dqm).to_cqm()))
    assert recovered.rows.matrix.toarray()[-1, :36].tolist() == [size for *_, size in terms]
    assert recovered.rows.lower[-1] == recovered.rows.upper[-1] == 150
    assert not recovered.objective.matrix.nnz


def test_many_small_rows_are_not_peeled_one_by_one(monkeypatch):
    looks, around = [], Couplings.around
    monkeypatch.setattr(Couplings, "around", lambda *both: looks.append(1) or around(*both))
    cqm = models.colouring(np.random.default_rng(0), 500)
    assert len(recover(program_of(dimod.cqm_to_bqm(cqm)[0])).rows) == 500
    assert 0 < len(looks) < 200


def test_a_glance_rules_out_most_random_models():
    rng = np.random.default_rng(0)
    halves = [
        np.triu(rng.normal(size=(40, 40)) * (rng.random((40, 40)) < p), 1) for p in (0.1, 1) * 20
    ]
    assert sum(squares.are_likely(sp.csr_array(half)) for half in halves) <= 2


def test_it_gives_up_at_a_deadline():
    program = program_of(dimod.cqm_to_bqm(models.tour(np.random.default_rng(0), 6))[0])
    assert recover(program) is not None
    assert recover(program, deadline=-np.inf) is None
