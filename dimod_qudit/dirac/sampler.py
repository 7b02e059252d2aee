"""The dimod sampler for Dirac-3."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import dimod

from dimod_qudit._checks import instance_of
from dimod_qudit._storage import PathLike
from dimod_qudit.convert import CONVERSION_OPTIONS
from dimod_qudit.convert.digits.device import DIRAC3, DIRAC3_FREE_TIER, Device
from dimod_qudit.dirac.errors import AllocationError
from dimod_qudit.dirac.jobs import problem
from dimod_qudit.dirac.jobs.job import Dirac3Job
from dimod_qudit.dirac.jobs.parameters import JOB_PARAMETERS, RANGES, READS_PER_JOB, JobParameters
from dimod_qudit.dirac.transport.client import Client
from dimod_qudit.dirac.transport.credentials import choose_client
from dimod_qudit.dirac.transport.service import Service
from dimod_qudit.exceptions import PrecisionWarning
from dimod_qudit.model import DiscreteQuadraticIntegerModel
from dimod_qudit.program import read_cqm, read_dqim

_DEVICES = {"dirac-3": DIRAC3, "dirac-3s": replace(DIRAC3, name="dirac-3s")}

# The kinds of model, with what each takes besides the job parameters. A BinaryPolynomial is
# also a Mapping, so the order matters.
_OPTIONS: dict[type, tuple[str, ...]] = {
    dimod.BinaryQuadraticModel: (),
    dimod.BinaryPolynomial: (),
    DiscreteQuadraticIntegerModel: ("plan", "encoding"),
    dimod.ConstrainedQuadraticModel: ("plan", *CONVERSION_OPTIONS),
    dimod.QuadraticModel: ("sum_constraint",),
    Mapping: ("sum_constraint",),
}


class Dirac3Sampler(dimod.Sampler, dimod.PolySampler):
    """Sample Ocean's models on QCi's Dirac-3.

    Each ``sample`` method submits at once and returns a SampleSet that waits for the answer when
    it is first read. :meth:`submit` lists their parameters. ``info`` holds ``job_ids``,
    ``device_seconds``, ``queue_seconds`` and ``emulated``.

    Args:
        url: The service's address. Defaults to ``QCI_API_URL``.
        api_token: The account's token. Defaults to ``QCI_TOKEN``.
        device: "dirac-3", "dirac-3s", or a :class:`Device` with limits of your own. Its jobs go
            to the Dirac-3S if its name starts with "dirac-3s".
        client: A ``qci_client.QciClient`` or :class:`BuiltinClient`, in place of ``url`` and
            ``api_token``. By default qci-client is used if it is installed.

    Examples:
        >>> import dimod
        >>> from dimod_qudit.testing import Dirac3Emulator
        >>> x = dimod.Integer("x", lower_bound=-3, upper_bound=4)
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> cqm.set_objective(x * x + 4 * x)
        >>> with Dirac3Emulator(seed=1) as emulator:
        ...     sampler = Dirac3Sampler(emulator.url, emulator.api_token)
        ...     best = sampler.sample_cqm(cqm, num_reads=5).first
        >>> int(best.sample["x"]), float(best.energy)
        (-2, -4.0)
    """

    def __init__(
        self,
        url: str | None = None,
        api_token: str | None = None,
        device: str | Device = "dirac-3",
        client: Client | None = None,
    ) -> None:
        if not isinstance(device, Device) and device not in list(_DEVICES):
            raise ValueError(f"device must be 'dirac-3', 'dirac-3s' or a Device, not {device!r}")
        self._limits = device if isinstance(device, Device) else _DEVICES[device]
        self._target = "dirac-3s" if self._limits.name.startswith("dirac-3s") else "dirac-3"
        self._service = Service(choose_client(url, api_token, client))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(device={self._limits.name!r})"

    @property
    def parameters(self) -> dict[str, list[str]]:
        """Every keyword argument of the sampling methods, with the properties that bear on it."""
        names = [*JOB_PARAMETERS, *(name for options in _OPTIONS.values() for name in options)]
        parameters = {name: [f"{name}_range"] if name in RANGES else [] for name in names}
        return {**parameters, "num_reads": ["reads_per_job"]}

    @property
    def properties(self) -> dict[str, Any]:
        """What is known without asking the service. The size limits are in :attr:`device`."""
        return {
            "device": self._target,
            "resolution": self._limits.resolution,
            "max_degree": problem.MAX_DEGREE,
            "reads_per_job": READS_PER_JOB,
            **{f"{name}_range": list(bounds) for name, bounds in RANGES.items()},
        }

    @cached_property
    def device(self) -> Device:
        """The limits for this account's tier, which the first use asks the service for."""
        return self._limits if self._service.account().paid else _on_free_tier(self._limits)

    def sample(self, bqm: dimod.BinaryQuadraticModel, **parameters: Any) -> dimod.SampleSet:
        """Sample a BINARY or SPIN model, at two levels a variable."""
        instance_of("bqm", bqm, dimod.BinaryQuadraticModel)
        return dimod.SampleSet.from_future(self._submit(bqm, parameters))

    def sample_poly(self, polynomial: dimod.BinaryPolynomial, **parameters: Any) -> dimod.SampleSet:
        """Sample a BINARY or SPIN polynomial of degree up to 5."""
        instance_of("polynomial", polynomial, dimod.BinaryPolynomial)
        return dimod.SampleSet.from_future(self._submit(polynomial, parameters))

    def sample_dqim(
        self, dqim: DiscreteQuadraticIntegerModel, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample an integer model, split into digits where the device's limits call for it."""
        instance_of("dqim", dqim, DiscreteQuadraticIntegerModel)
        return dimod.SampleSet.from_future(self._submit(dqim, parameters))

    def sample_cqm(
        self, cqm: dimod.ConstrainedQuadraticModel, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample a constrained model. The result has the form of ``LeapHybridCQMSampler``'s."""
        instance_of("cqm", cqm, dimod.ConstrainedQuadraticModel)
        return dimod.SampleSet.from_future(self._submit(cqm, parameters))

    def sample_continuous(
        self, model: dimod.QuadraticModel | Mapping, sum_constraint: float = 1, **parameters: Any
    ) -> dimod.SampleSet:
        """Minimize over real variables that sum to ``sum_constraint``, from 1 to 10000.

        ``model`` is a QuadraticModel of REAL variables, or a mapping from tuples of up to five
        labels to biases, whose variables are at least 0. ``("x", "x")`` is a square.
        """
        if _kind(model) not in (dimod.QuadraticModel, Mapping):
            raise TypeError(
                f"model must be a QuadraticModel or a mapping, not a {type(model).__name__}"
            )
        parameters["sum_constraint"] = sum_constraint
        return dimod.SampleSet.from_future(self._submit(model, parameters))

    def submit(self, model: Any, **parameters: Any) -> Dirac3Job:
        """Queue any model that a ``sample`` method takes, and return without waiting.

        Args:
            model: A CQM, DQIM, BQM or BinaryPolynomial, or a continuous model.
            **parameters: For every model, ``num_reads`` (default 1; each 100 make one job),
                ``relaxation_schedule`` (1 to 4, default 1), ``mean_photon_number``,
                ``quantum_fluctuation_coefficient``, ``job_name`` and ``job_tags``.
                For a CQM or DQIM, ``encoding``, and ``plan=False`` to send every variable whole,
                however many levels it has. For a CQM, the options of :func:`cqm_to_quio`.
                For a continuous model, ``sum_constraint``.

        Raises:
            SizeLimitError: The model does not fit. Nothing was uploaded.
            Dirac3Error: If part of a batch was accepted, its ``job`` holds that part.

        Warns:
            PrecisionWarning: The coefficients span more than the device resolves.
        """
        return self._submit(model, parameters)

    def load_job(self, path: PathLike) -> Dirac3Job:
        """Open a saved job, as :meth:`Dirac3Job.load` does, with this sampler's credentials."""
        return Dirac3Job.load(path, client=self._service.client)

    def _submit(self, model: Any, parameters: dict[str, Any]) -> Dirac3Job:
        kind = _kind(model)
        accepted = (*JOB_PARAMETERS, *_OPTIONS[kind])
        # dimod's habit is to warn and go on, but here a misspelt name would be paid for.
        for name in parameters.keys() - accepted:
            raise TypeError(
                f"{name!r} is not a parameter for a {kind.__name__}; those are "
                f"{', '.join(accepted)}"
            )
        options = {name: parameters.pop(name) for name in _OPTIONS[kind] if name in parameters}
        settings = JobParameters(**parameters)
        prepared = self._prepare(kind, model, options)
        polynomial, decoder = prepared.polynomial, prepared.decoder
        job = Dirac3Job(self._service, decoder, int(settings.num_reads))
        if not polynomial.values.size:
            return job

        prepared.check_fits(self.device)
        if polynomial.coefficient_range > self.device.resolution * (1 + 1e-9):
            warnings.warn(
                f"the coefficients span {polynomial.coefficient_range:.4g}:1 and {self._target} "
                f"resolves about {self.device.resolution:g}:1, so the small ones will be lost. "
                "For a constrained model, wrap the sampler in AdaptivePenaltyComposite (solve "
                "--adaptive); PolishComposite (solve --polish) improves the samples afterwards",
                PrecisionWarning,
                stacklevel=3,
            )
        if self._service.account().spent:
            raise AllocationError("the account's allocation is spent; ask QCi for more device time")
        file_id = self._service.upload(polynomial.to_file())
        job._submit(settings.bodies(self._target, file_id, decoder.domain))
        return job

    def _prepare(self, kind: type, model: Any, options: dict[str, Any]) -> problem.Problem:
        if kind is dimod.BinaryQuadraticModel:
            return problem.from_bqm(model)
        if kind is dimod.BinaryPolynomial:
            return problem.from_poly(model)
        if kind in (dimod.QuadraticModel, Mapping):
            return problem.from_continuous(model, **options)
        plan = options.pop("plan", True)
        instance_of("plan", plan, bool)
        program = read_cqm(model) if kind is dimod.ConstrainedQuadraticModel else read_dqim(model)
        return problem.from_program(program, self.device if plan else None, **options)


def _kind(model: Any) -> type:
    for kind in _OPTIONS:
        if isinstance(model, kind):
            return kind
    raise TypeError(
        "model must be a CQM, DQIM, BQM, BinaryPolynomial, QuadraticModel of REAL variables or "
        f"mapping of terms, not a {type(model).__name__}"
    )


def _on_free_tier(device: Device) -> Device:
    free = DIRAC3_FREE_TIER
    return replace(
        device,
        name=device.name.removesuffix(" (free tier)") + " (free tier)",
        total_levels=min(device.total_levels, free.total_levels),
        variables_by_degree=tuple(map(min, device.variables_by_degree, free.variables_by_degree)),
    )
