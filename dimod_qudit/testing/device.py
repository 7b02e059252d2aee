"""The emulator's noisy sampling without the service around it, for tests and benchmarks."""

from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import whole_number
from dimod_qudit.convert.digits.device import DIRAC3, Device
from dimod_qudit.dirac.jobs import problem
from dimod_qudit.model import DQIM
from dimod_qudit.testing import annealing
from dimod_qudit.testing.imprecision import Imprecision


class NoisyDevice:
    """A child that answers as ``Dirac3Sampler`` does on a :class:`Dirac3Emulator`, in process.

    It takes the emulator's arguments, but has noise by default. Variables are never split into
    digits. A call without a ``seed`` draws on the one given here.

    Examples:
        >>> dqim = DQIM.from_arrays([-6], [[1]], 0, 0, 7)
        >>> int(NoisyDevice(time_bins=True).sample_dqim(dqim, num_reads=9, seed=0).first.sample[0])
        3
    """

    def __init__(
        self,
        noise: float = 1 / 200,
        time_bins: bool = False,
        *,
        resolution: float | None = 200,
        device: Device = DIRAC3,
        seed: int | None = None,
    ) -> None:
        self.device = device
        self.parameters: dict[str, list[str]] = {"num_reads": [], "seed": []}
        self.properties: dict[str, Any] = {}
        self._imprecision = Imprecision(resolution, noise, time_bins)
        self._rng = np.random.default_rng(seed)

    def sample_dqim(
        self, dqim: DQIM, num_reads: int = 1, seed: int | None = None
    ) -> dimod.SampleSet:
        """One row for each read. A model past the device's limits is refused."""
        reads = whole_number("num_reads", num_reads)
        prepared = problem.from_integers(dqim)
        prepared.check_fits(self.device)
        solutions = np.empty((reads, 0))
        if prepared.polynomial.values.size:
            config = {"num_samples": reads, "relaxation_schedule": 1, **prepared.decoder.domain}
            rng = self._rng if seed is None else np.random.default_rng(seed)
            solutions = annealing.sample(prepared.polynomial, config, self._imprecision, rng)
        return prepared.decoder.sampleset(solutions, np.ones(reads, int), {"emulated": True})
