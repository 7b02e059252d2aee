"""The emulator's noisy sampling without the service around it, for tests and benchmarks."""

from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import whole_number
from dimod_qudit.convert.digits.device import DIRAC3, Device
from dimod_qudit.dirac.calibration.record import Calibration
from dimod_qudit.dirac.jobs import cost, problem
from dimod_qudit.model import DQIM
from dimod_qudit.model.terms import continuous_model
from dimod_qudit.program import read
from dimod_qudit.program.simplex import simplex_of
from dimod_qudit.testing import annealing
from dimod_qudit.testing.imprecision import Imprecision


class NoisyDevice:
    """A child that answers as ``Dirac3Sampler`` does on a :class:`Dirac3Emulator`, in process.

    It takes the emulator's arguments, but has noise by default. Variables are never split into
    digits. A call without a ``seed`` draws on the one given here. With a ``calibration`` it
    has no noise by default, and reports its bill.

    Examples:
        >>> dqim = DQIM.from_arrays([-6], [[1]], 0, 0, 7)
        >>> int(NoisyDevice(time_bins=True).sample_dqim(dqim, num_reads=9, seed=0).first.sample[0])
        3
    """

    def __init__(
        self,
        noise: float | None = None,
        time_bins: bool = False,
        *,
        resolution: float | None = 200,
        device: Device = DIRAC3,
        seed: int | None = None,
        calibration: Calibration | None = None,
    ) -> None:
        if noise is None:
            noise = 0.0 if calibration else 1 / 200
        self.device = calibration.applied_to(device) if calibration else device
        self._calibration = calibration
        self.parameters: dict[str, list[str]] = {"num_reads": [], "seed": []}
        self.properties: dict[str, Any] = {}
        self._imprecision = Imprecision(resolution, noise, time_bins)
        self._rng = np.random.default_rng(seed)

    def sample_dqim(
        self, dqim: DQIM, num_reads: int = 1, seed: int | None = None
    ) -> dimod.SampleSet:
        """One row for each read. A model past the device's limits is refused."""
        return self._sample(problem.from_integers(dqim), num_reads, seed)

    def sample_continuous(
        self, model: Any, sum_constraint: float = 1, num_reads: int = 1, seed: int | None = None
    ) -> dimod.SampleSet:
        """Likewise, of REAL variables with this sum."""
        program = read(continuous_model(model, sum_constraint))
        return self._sample(problem.from_simplex(program, simplex_of(program)), num_reads, seed)

    def _sample(
        self, prepared: problem.DeviceProblem, num_reads: int, seed: int | None
    ) -> dimod.SampleSet:
        reads = whole_number("num_reads", num_reads)
        prepared.check_fits(self.device)
        solutions, info = np.empty((reads, 0)), dict[str, Any](emulated=True)
        if prepared.polynomial.values.size:
            config = {"num_samples": reads, "relaxation_schedule": 1, **prepared.decoder.domain}
            rng = self._rng if seed is None else np.random.default_rng(seed)
            solutions = annealing.sample(
                prepared.polynomial, config, self._imprecision, rng, self._calibration
            )
        if self._calibration:
            price = self.device.seconds_per_read(*prepared.size, **prepared.mode)
            info["device_seconds"] = float(solutions.size and cost.device_seconds(price, reads))
        return prepared.decoder.sampleset(solutions, np.ones(reads, int), info)
