import itertools
from dataclasses import replace

import pytest

import dimod_qudit as dq
from dimod_qudit.convert.digits.device import dearest_read, higher_terms
from dimod_qudit.dirac import Price


@pytest.mark.parametrize("degree", range(6))
def test_higher_terms_are_counted(degree):
    terms = (itertools.combinations_with_replacement(range(4), k) for k in range(3, degree + 1))
    assert higher_terms(4, degree) == pytest.approx(len(list(itertools.chain(*terms))))


@pytest.mark.parametrize("name", ["dirac-3", "dirac-3s"])
@pytest.mark.parametrize("continuous", [False, True])
def test_a_larger_or_longer_job_costs_no_less(name, continuous):
    device = replace(dq.DIRAC3, name=name)

    def price(size, schedule, degree):
        return device.seconds_per_read(
            size, 2 * size, schedule, degree=degree, continuous=continuous
        )

    for n, s, d in itertools.product((1, 5, 18), (1, 2, 3), (1, 2, 3, 4)):
        larger = price(n + 1, s, d), price(n, s + 1, d), price(n, s, d + 1)
        assert price(n, s, d) <= min(larger) <= max(larger) <= dearest_read(device)


def test_a_continuous_job_has_no_levels_and_the_dirac_3s_its_own_price():
    price = Price(1, 0.5, continuous=Price(2, 0.25, growth=0.5), continuous_3s=Price(3, 0))
    for name, seconds in ("mine", 12), ("dirac-3s (free tier)", 3):
        device = dq.Device(name, price=price)
        assert {device.seconds_per_read(4, n, continuous=True) for n in (0, 99)} == {seconds}
        assert device.seconds_per_read(4, 10) == 21


def test_the_dearest_read_may_be_of_any_mode_degree_and_schedule():
    price = Price(1, 0, continuous=Price(1, 0, (1, 1, 1, 2), term_rate=1))
    assert dearest_read(dq.Device("mine", variables_by_degree=(9, 9, 2), price=price)) == 10


@pytest.mark.parametrize(
    "bad",
    [{"term_rate": -1}, {"growth": 3}, {"continuous": 1}, {"continuous_3s": dq.DIRAC3.price}],
)
def test_a_bad_price_is_refused_by_name(bad):
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        Price(**bad)
