import itertools
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

from dimod_qudit.convert import DIRAC3, DIRAC3_FREE_TIER, Device, cqm_to_quio, dqim_to_quio
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.generators import quadratic_knapsack
from dimod_qudit.model import DQIM
from tests.convert.encodings.test_mixed_radix import least_levels
from tests.convert.oracle import integers, model_of


def box(spans):
    dqim = DQIM()
    for i, span in enumerate(spans):
        dqim.add_variable(f"v{i}", 0, span)
    return dqim


def fits(dqim, device):
    return (
        dqim.total_levels <= device.total_levels
        and dqim.num_variables <= device.max_variables
        and max(map(dqim.num_levels, dqim.variables)) <= device.levels_per_variable
    )


@pytest.mark.parametrize("cap", [2, 3, 4, 7, 16])
@pytest.mark.slow
def test_the_plan_has_the_fewest_digits_of_any_that_fits(cap):
    rng, table, verdicts = np.random.default_rng(cap), least_levels(61, cap), set()
    for _ in range(40):
        spans = rng.integers(1, 61, 3).tolist()
        budget, most = rng.integers(18, 50).item(), rng.integers(3, 20).item()
        device = Device("small", budget, cap, (most, most))
        possible = [
            sum(counts)
            for counts in itertools.product(range(1, len(table)), repeat=3)
            if sum(counts) <= most and table[counts, np.add(spans, 1)].sum() <= budget
        ]
        verdicts.add(bool(possible))
        if not possible:
            with pytest.raises(SizeLimitError, match="costliest"):
                dqim_to_quio(box(spans), device=device)
            continue
        dqim, _ = dqim_to_quio(box(spans), device=device)
        assert fits(dqim, device)
        assert dqim.num_variables == min(possible)
    assert verdicts == {True, False}


@pytest.mark.filterwarnings("ignore::dimod_qudit.exceptions.PrecisionWarning")
@pytest.mark.parametrize("device", [DIRAC3, DIRAC3_FREE_TIER], ids=lambda device: device.name)
@pytest.mark.parametrize(("n", "m"), list(itertools.product([5, 10, 15, 20], repeat=2)))
def test_every_knapsack_of_the_paper_fits(n, m, device):
    dqim, invert = cqm_to_quio(quadratic_knapsack(n, m, seed=n + m), device=device)
    assert fits(dqim, device)
    assert invert.is_exact


def test_a_model_that_fits_stays_native():
    assert dqim_to_quio(box([15, 3, 1]), device=DIRAC3)[0] == box([15, 3, 1])


def test_spans_near_a_billion_are_planned():
    spans = [10**9, 10**9 + 6, 2**30 - 2, 3**19 - 2]
    dqim, invert = dqim_to_quio(box(spans), device=DIRAC3_FREE_TIER)
    assert fits(dqim, DIRAC3_FREE_TIER)
    assert list(invert({v: dqim.upper_bound(v) for v in dqim.variables}).values()) == spans


def test_a_refusal_gives_the_need_the_limit_and_the_costliest():
    message = r"needs 18 levels and tiny has 17; the costliest are variable 'v1' \(12 levels\)"
    with pytest.raises(SizeLimitError, match=message):
        dqim_to_quio(box([8, 80]), device=Device("tiny", total_levels=17))


def test_chosen_encodings_and_product_bits_count_against_the_device():
    x, y = integers("xy", 20)
    dqim, _ = cqm_to_quio(model_of(x * y), encoding={"x": "unary"}, device=DIRAC3)
    assert dqim.num_variables == 20 + 2
    with pytest.raises(SizeLimitError, match=r"'x' a digit of 21 levels.*leave the encoding"):
        cqm_to_quio(model_of(x * y), encoding="radix-32", device=DIRAC3)
    cqm = model_of(x + y, x * y == 36)
    levels = cqm_to_quio(cqm)[0].total_levels
    assert cqm_to_quio(cqm, device=Device("enough", levels))[0].total_levels == levels
    with pytest.raises(SizeLimitError, match=f"needs {levels} levels"):
        cqm_to_quio(cqm, device=Device("short", levels - 1))


@pytest.mark.parametrize(
    "limit",
    [
        {"total_levels": 1},
        {"levels_per_variable": 1},
        {"resolution": 0},
        {"variables_by_degree": (9,)},
    ],
)
def test_a_device_checks_its_limits(limit):
    with pytest.raises(ValueError, match=next(iter(limit))):
        Device("bad", **limit)


def test_devices_are_frozen():
    with pytest.raises(FrozenInstanceError):
        DIRAC3.total_levels = 1


@pytest.mark.parametrize(("count", "span"), [(5, 15), (12, 15), (50, 15), (100, 6), (20, 99)])
def test_no_digit_is_wider_than_a_read_crosses(count, span):
    model = box([span] * count)
    fewest = dqim_to_quio(model, device=replace(DIRAC3, sweeps=None))[0]
    planned = dqim_to_quio(model, device=DIRAC3)[0]
    assert fits(planned, DIRAC3)
    widest = max(map(planned.num_levels, planned.variables))
    assert widest <= 6 * (100 / fewest.num_variables) ** 0.35
    assert (planned == fewest) == (count == 5)


def test_what_pays_gives_way_to_what_fits():
    model = box([6] * 60)
    assert dqim_to_quio(model, device=replace(DIRAC3_FREE_TIER, sweeps=1))[0] == model
    assert dqim_to_quio(model, device=replace(DIRAC3, sweeps=1))[0].num_variables == 180
