import dimod
import numpy as np


class Child:
    """Answers with ``choose(upper bounds, rng)``, and keeps the models that it was given."""

    def __init__(self, choose, device=None):
        self.choose, self.device, self.models = choose, device, []
        self.rng = np.random.default_rng(0)

    def sample_dqim(self, dqim):
        self.models.append(dqim)
        *_, upper, labels = dqim.to_arrays()
        points = np.atleast_2d(self.choose(upper, self.rng))
        return dimod.SampleSet.from_samples((points, labels), "INTEGER", np.zeros(len(points)))


def idle(upper, _):
    return 0 * upper


def reckless(upper, rng):
    return np.vstack([upper, rng.integers(0, upper + 1, (3, len(upper)))])
