from dataclasses import replace

import pytest

from dimod_qudit.dirac import Calibration, Measurement, Price
from dimod_qudit.dirac.calibration.bills import fit_price, listed, overestimate, price_error

RECORDED = Calibration.recorded()


def bills(price, schedule=1, modes=(False, True)):
    jobs = [
        Measurement("any", size, 2 * size, 1, schedule, 100, None, None, degree, continuous)
        for size, degree in ((5, 2), (20, 2), (50, 2), (100, 2), (40, 3), (70, 3))
        for continuous in modes
    ]
    return [replace(job, seconds=100 * listed(price, job) + 1e-6) for job in jobs]


def test_nine_in_ten_recorded_bills_are_within_2_and_half_within_1_25():
    ratios = [overestimate(RECORDED.price, m) for m in RECORDED.measurements if m.seconds]
    misses = sorted(max(ratio, 1 / ratio) for ratio in ratios)
    assert misses[len(misses) * 9 // 10] < 2 and misses[len(misses) // 2] < 1.25


@pytest.mark.parametrize("schedule", [1, 4])
@pytest.mark.parametrize(
    "hidden",
    [
        Price(2.5, 0),
        Price(0.1, 0.001, term_rate=1e-4, continuous=Price(0.3, 1e-4, growth=0.5)),
        RECORDED.price,
    ],
)
def test_a_price_of_any_shape_is_found(hidden, schedule):
    jobs = bills(hidden, schedule)
    found = fit_price(jobs, RECORDED.price)
    for job in jobs:
        assert listed(found, job) == pytest.approx(listed(hidden, job), rel=0.02)


def test_a_mode_without_bills_and_the_schedules_stay_as_they_were():
    found = fit_price(bills(Price(2.5, 0), modes=[False]), RECORDED.price)
    assert found.continuous == RECORDED.price.continuous
    assert found.schedule_factors == RECORDED.price.schedule_factors


def test_the_error_is_that_of_bills_left_out():
    jobs = bills(RECORDED.price, modes=[False])
    assert price_error(jobs, RECORDED.price) <= 1.1
    assert price_error(jobs[:4], RECORDED.price) is None
    jobs[-1] = replace(jobs[-1], seconds=3 * jobs[-1].seconds)
    assert price_error(jobs, RECORDED.price) >= 3
