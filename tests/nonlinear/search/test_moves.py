import itertools
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dimod_qudit.nonlinear.checker import Checker
from dimod_qudit.nonlinear.search import Moves
from tests.nonlinear import written_models
from tests.nonlinear.lowering.test_against_library import random_model
from tests.nonlinear.random_graphs import judged, optimization


@settings(max_examples=10)
@given(st.integers(0, 59), st.sets(st.integers(0, 4)))
def test_any_subset_gives_a_state_that_the_library_scores_alike(seed, subset):
    model = random_model(seed)
    moves = Moves(Checker(model), seed)
    before, offer = repr(moves.state), moves.draw(5)
    chosen = [at for at in subset if at < len(offer.energy)]
    promised = moves.evaluate(chosen)
    assert repr(moves.state) == before
    score = moves.apply(chosen)
    assert score == pytest.approx(promised) or repr(moves.state) == before
    assert judged(model, moves.state) == (score.violation == 0, pytest.approx(score.energy))


def test_an_offer_is_exact_for_one_move_and_for_two():
    moves = Moves(Checker(written_models.tour_with_windows(20)), 0)
    offer = moves.draw(6)
    assert offer.energy.shape == (6, 6)
    for pair in itertools.combinations_with_replacement(range(6), 2):
        z = np.isin(range(6), pair) * 1.0
        estimate = [now + z @ changes @ z for now, changes in zip(moves.score, offer, strict=True)]
        assert moves.evaluate(set(pair)) == pytest.approx(estimate)


def test_a_subset_that_breaks_a_declared_sum_is_not_applied():
    model = optimization.Model()
    model.minimize(-model.binary(30, sum_subject_to=[("<=", 1)]).sum())
    moves = Moves(Checker(model), 0, [np.zeros(30)])
    offer = moves.draw(3)
    assert np.isfinite(offer).all()
    assert moves.evaluate([0, 1]) == (np.inf, np.inf)
    assert moves.apply([0, 1]) == (0, 0)


def test_a_seed_and_a_state_settle_the_draw():
    model = written_models.routes_by_coordinates(20)
    first, second = Moves(Checker(model), 0), Moves(Checker(model), 1)
    first.draw(4)
    first.apply([0, 2])
    second.reset(first.state)
    for moves in (first, second):
        moves.reseed(7)
    assert np.array_equal(first.draw(4), second.draw(4))


def test_an_offer_shrinks_to_what_can_be_measured_in_its_time(monkeypatch):
    model = pytest.importorskip("dwave.optimization").Model()
    model.minimize(model.binary(50).sum())
    moves, readings = Moves(Checker(model), 0), itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: next(readings))  # a second for each look
    assert len(moves.draw(20).energy) == 20
    assert 1 <= len(moves.draw(20, seconds=8).energy) <= 5
