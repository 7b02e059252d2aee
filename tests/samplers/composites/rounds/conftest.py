import dimod
import numpy as np
import pytest

import dimod_qudit as dq

COMPOSITES = [dq.AdaptivePenaltyComposite, dq.DecompositionComposite]


@pytest.fixture(params=COMPOSITES, ids=lambda composite: composite.__name__)
def composite(request):
    return request.param


@pytest.fixture
def cqm():
    return dq.generators.quadratic_knapsack(6, 9, seed=0)


class Billing:
    """Returns random points, bills ``prices`` for each read in turn, and fails at one call."""

    def __init__(self, prices=(1,), fails_at=None, **properties):
        self.parameters, self.properties = {"num_reads": [], "seed": [], "label": []}, properties
        self.prices, self.fails_at, self.calls = prices, fails_at, []

    def sample_dqim(self, dqim, num_reads=1, seed=0, label=None):
        price = self.prices[len(self.calls) % len(self.prices)]
        self.calls.append({"num_reads": num_reads, "label": label, "bill": price * num_reads})
        if len(self.calls) == self.fails_at:
            raise RuntimeError("lost")
        *_, lower, upper, labels = dqim.to_arrays()
        points = np.random.default_rng(seed).integers(lower, upper + 1, (num_reads, len(labels)))
        info = {"device_seconds": price * num_reads}
        return dimod.SampleSet.from_samples((points, labels), "INTEGER", np.zeros(num_reads), info)
