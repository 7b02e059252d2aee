"""The dimod sampler for Dirac-3."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import dimod

from dimod_qudit._checks import instance_of, positive_number
from dimod_qudit._storage import PathLike
from dimod_qudit._warn import warn
from dimod_qudit.convert.digits.device import (
    DIRAC3,
    DIRAC3_FREE_TIER,
    Device,
    dearest_read,
    most_bits,
)
from dimod_qudit.dirac.calibration.record import Calibration
from dimod_qudit.dirac.jobs import cost, models, problem, submission
from dimod_qudit.dirac.jobs.job import Dirac3Job
from dimod_qudit.dirac.jobs.parameters import JOB_PARAMETERS, RANGES, READS_PER_JOB, JobParameters
from dimod_qudit.dirac.transport.client import Client
from dimod_qudit.dirac.transport.credentials import choose_client, close_connections
from dimod_qudit.dirac.transport.service import Service
from dimod_qudit.exceptions import PrecisionWarning, SizeLimitError
from dimod_qudit.model import DQIM
from dimod_qudit.samplers.composites.rounds import journal as journals
from dimod_qudit.samplers.composites.rounds.advice import DECOMPOSE
from dimod_qudit.samplers.leap import Call, LeapSampler, submitted_model
from dimod_qudit.samplers.replanning import REPLAN_PARAMETERS

_DEVICES = {"dirac-3": DIRAC3, "dirac-3s": replace(DIRAC3, name="dirac-3s")}
_USEFUL_READS = 10
_LEAP_SECONDS = 5  # Leap's default time limit
_OMITTED: Any = type("Omitted", (), {"__repr__": lambda self: "<omitted>"})()


class Dirac3Sampler(LeapSampler):
    """Sample Ocean's models on QCi's Dirac-3.

    Each ``sample`` method submits at once and returns a SampleSet that waits for the answer when
    it is first read. :meth:`submit` lists their parameters. ``info`` holds ``job_ids``,
    ``device_seconds``, ``queue_seconds`` and ``emulated``.

    Programs written for Leap pass no ``num_reads``. So ``sample_dqm``, and a ``sample`` call with a
    ``label`` or with ``time_limit=None``, default to Leap's 5 seconds and not to one read.

    Args:
        url: The service's address. Defaults to ``QCI_API_URL``.
        api_token: The account's token. Defaults to ``QCI_TOKEN``.
        device: "dirac-3", "dirac-3s", or a :class:`Device` with limits of your own. Its jobs go
            to the Dirac-3S if its name starts with "dirac-3s".
        client: A ``qci_client.QciClient`` or :class:`BuiltinClient`, in place of ``url`` and
            ``api_token``. By default qci-client is used if 5.0.3 or later is installed.
        calibration: What is known of the device. It replaces the price, the resolution and the
            search of ``device``. Defaults to :meth:`Calibration.recorded`.
        **connection: Leap's keywords, such as ``profile`` and ``token``. They are ignored.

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

    _takes_polynomials, _no_time_limit = True, _OMITTED

    def __init__(
        self,
        url: str | None = None,
        api_token: str | None = None,
        device: str | Device = "dirac-3",
        client: Client | None = None,
        calibration: Calibration | None = None,
        **connection: Any,
    ) -> None:
        super().__init__(**connection)
        if isinstance(client, str) and client in ("base", "qpu", "sw", "hybrid"):
            client = None  # Leap's keyword of that name
        self._owns_client = client is None
        if not isinstance(device, Device) and device not in list(_DEVICES):
            raise ValueError(f"device must be 'dirac-3', 'dirac-3s' or a Device, not {device!r}")
        self._limits = device if isinstance(device, Device) else _DEVICES[device]
        if calibration is None:
            calibration = replace(
                Calibration.recorded(), price=self._limits.price, resolution=self._limits.resolution
            )
        else:
            instance_of("calibration", calibration, Calibration)
            self._limits = calibration.applied_to(self._limits)
        #: What the estimates come from.
        self.calibration = calibration.on(self._limits.name)
        self._target = "dirac-3s" if self._limits.name.startswith("dirac-3s") else "dirac-3"
        self._service = Service(choose_client(url, api_token, client))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(device={self._limits.name!r})"

    @property
    def parameters(self) -> dict[str, list[str]]:
        """Every keyword argument of the sampling methods, with the properties that bear on it."""
        options = (name for kind in models.OPTIONS.values() for name in kind)
        names = [*JOB_PARAMETERS, *options, "sum_constraint", "bounds"]
        parameters = {name: [f"{name}_range"] if name in RANGES else [] for name in names}
        return {
            **parameters,
            "num_reads": ["reads_per_job"],
            "time_limit": ["seconds_per_read"],
            "label": [],
            "exceed_allocation": ["seconds_per_read"],
            **REPLAN_PARAMETERS,
        }

    @property
    def properties(self) -> dict[str, Any]:
        """What is known without asking the service. The size limits are in :attr:`device`."""
        limits = self._limits
        most = most_bits(limits)
        bits = [n for n in (6, 33, 103) if n < most] + [most]
        return {
            "device": self._target,
            "resolution": self._limits.resolution,
            "max_degree": problem.MAX_DEGREE,
            "reads_per_job": READS_PER_JOB,
            "seconds_per_read": [[n, limits.seconds_per_read(n, 2 * n)] for n in bits],
            "max_seconds_per_read": dearest_read(limits),
            "resumes_jobs": True,
            **{f"{name}_range": list(bounds) for name, bounds in RANGES.items()},
        }

    @cached_property
    def device(self) -> Device:
        """The limits for this account's tier, which the first use asks the service for."""
        return self._limits if self._service.account().paid else _on_free_tier(self._limits)

    def remaining_seconds(self) -> float:
        """Ask the service for the device seconds that the account has left: inf if unmetered.

        Jobs that have not ended are not yet taken off.
        """
        return self._service.account().seconds

    def min_time_limit(self, model: Any) -> float:
        """The device seconds that ten reads of this model are likely to cost. Less is accepted."""
        model = submitted_model(model, {})
        kind, limits = models.kind_of(model), self._limits
        mode: dict[str, Any] = {}
        try:
            prepared = models.prepare(model, {}, lambda: limits)
            size, mode = prepared.size, prepared.mode
        except (SizeLimitError, ValueError):  # It does not go as it is, so count a bit for each.
            if kind is dimod.DiscreteQuadraticModel:
                count = model.num_cases()
            else:
                count = len(model.variables) + len(getattr(model, "constraints", ()))
            size = count, 2 * count
        size = min(size[0], limits.max_variables), min(size[1], limits.total_levels)
        estimate = self.calibration.estimate(*size, **mode)
        if estimate.doubt:
            warn(estimate.doubt, RuntimeWarning)
        return float(cost.device_seconds(estimate.price, _USEFUL_READS))

    def close(self) -> None:
        """Close the idle connections. No job is cancelled, and results can still be collected."""
        if self._owns_client:
            close_connections(self._service.client)

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        time_limit: float | None = _OMITTED,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Sample a BINARY or SPIN model, at two levels a variable."""
        return self._enter("sample", bqm, time_limit, parameters)

    def sample_dqim(
        self, dqim: DQIM, time_limit: float | None = _OMITTED, **parameters: Any
    ) -> dimod.SampleSet:
        """Sample an integer model, split into digits where the device's limits call for it."""
        return self._enter("sample_dqim", dqim, time_limit, parameters)

    def sample_cqm(
        self,
        cqm: dimod.ConstrainedQuadraticModel,
        time_limit: float | None = _OMITTED,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Sample a constrained model. The result has the form of ``LeapHybridCQMSampler``'s."""
        return self._enter("sample_cqm", cqm, time_limit, parameters)

    def submit(self, model: Any, **parameters: Any) -> Dirac3Job:
        """Queue any model that a ``sample`` method takes, and return without waiting.

        Args:
            model: A CQM, DQIM, DQM, BQM, polynomial or continuous model.
            **parameters: For every model, ``num_reads`` (each 100 make one job),
                ``relaxation_schedule`` (1 to 4, default 1), ``mean_photon_number``,
                ``quantum_fluctuation_coefficient``, ``job_name`` (or Leap's ``label``) and
                ``job_tags``. Without ``num_reads``, ``time_limit`` buys as many reads as are
                likely to fit in that many device seconds; it never cancels a job. With neither,
                there is one read. ``exceed_allocation=True`` sends the reads even if they are
                likely to cost more than the account has left.
                For a CQM, DQIM or polynomial, ``encoding``, and ``plan=False`` to send every
                variable whole, however many levels it has. For a CQM or polynomial, the options of
                :func:`cqm_to_quio`. For a DQM, ``lagrange_multiplier``. For bare terms,
                ``sum_constraint`` if they are continuous, or else ``bounds``.

        Raises:
            SizeLimitError: The model does not fit. Nothing was uploaded.
            AllocationError: The estimate is more than the account has left. Nothing was uploaded.
            Dirac3Error: If part of a batch was accepted, its ``job`` holds that part.

        Warns:
            PrecisionWarning: The coefficients span more than the device resolves.
        """
        for name in REPLAN_PARAMETERS:
            if parameters.pop(name, None) is not None:
                raise TypeError(
                    f"submit takes no {name}, which a saved job would not remember; the sample "
                    "methods take it, and return without waiting too"
                )
        return self._submit(submitted_model(model, parameters), parameters)

    def load_job(self, path: PathLike) -> Dirac3Job:
        """Open a saved job, as :meth:`Dirac3Job.load` does, with this sampler's credentials."""
        return Dirac3Job.load(path, client=self._service.client)

    def _enter(
        self, method: str, model: Any, time_limit: float | None, parameters: dict[str, Any]
    ) -> dimod.SampleSet:
        if time_limit is _OMITTED and parameters.get("label") is None:
            time_limit = None
        elif time_limit is _OMITTED or time_limit is None:
            time_limit = _LEAP_SECONDS
        return super()._enter(method, model, time_limit, parameters)

    def _serve(self, call: Call, parameters: dict[str, Any]) -> dimod.SampleSet:
        return dimod.SampleSet.from_future(self._submit(call.model, parameters))

    def _run_dqm(self, dqm: Any, parameters: dict[str, Any]) -> dimod.SampleSet:
        return self._serve(Call(dqm), parameters)

    def _device_to_plan_for(self) -> Device:
        """A composite has chosen its round's levels, and budgeted for them."""
        return self.device if journals.current() is None else replace(self.device, sweeps=None)

    def _submit(self, model: Any, parameters: dict[str, Any]) -> Dirac3Job:
        kind = models.kind_of(model)
        accepted = (
            *JOB_PARAMETERS,
            "time_limit",
            "label",
            "exceed_allocation",
            *models.OPTIONS[kind],
        )
        # dimod's habit is to warn and go on, but here a misspelt name would be paid for.
        for name in parameters.keys() - accepted:
            raise TypeError(
                f"{name!r} is not a parameter for a {kind.__name__}; those are "
                f"{', '.join(accepted)}"
            )
        options = {
            name: parameters.pop(name) for name in models.OPTIONS[kind] if name in parameters
        }
        seconds, label = parameters.pop("time_limit", None), parameters.pop("label", None)
        if seconds is not None:
            positive_number("time_limit", seconds)
        if label is not None and parameters.get("job_name") is None:
            parameters["job_name"] = str(label)
        insists = parameters.pop("exceed_allocation", False)
        instance_of("exceed_allocation", insists, bool)
        settings = JobParameters(**parameters)
        prepared = models.prepare(model, options, self._device_to_plan_for)
        polynomial = prepared.polynomial
        schedule = settings.relaxation_schedule or 1
        estimate = self.calibration.estimate(*prepared.size, schedule, **prepared.mode)
        if "num_reads" not in parameters and seconds is not None:
            settings = replace(settings, num_reads=cost.reads_within(seconds, estimate.price))
        job = Dirac3Job(self._service, prepared.decoder, int(settings.num_reads))
        if not polynomial.values.size:
            return job

        prepared.check_fits(self.device)
        if polynomial.coefficient_range > self.device.resolution * (1 + 1e-9):
            adaptive = " or AdaptivePenaltyComposite (solve --adaptive)"
            adaptive *= not prepared.mode["continuous"]  # which it would put on a grid
            advice = (
                f"For a constrained model, {DECOMPOSE}{adaptive}"
                "; PolishComposite (solve --polish) improves the samples afterwards"
            )
            warn(
                f"the coefficients span {polynomial.coefficient_range:.4g}:1 and {self._target} "
                f"resolves about {self.device.resolution:g}:1, so the small ones will be lost. "
                + advice,
                PrecisionWarning,
            )
        # A composite states the bill of all its rounds, and keeps it within the allocation.
        is_round = journals.current() is not None
        if estimate.doubt:
            bill = estimate.describe(int(settings.num_reads))
            lead = "" if is_round else f"this may cost {bill}, but "
            warn(lead + estimate.doubt, RuntimeWarning)
        checked = None if insists or is_round else estimate
        submission.send(job, self._service, prepared, settings, self._target, checked)
        return job


def _on_free_tier(device: Device) -> Device:
    free = DIRAC3_FREE_TIER
    return replace(
        device,
        name=device.name.removesuffix(" (free tier)") + " (free tier)",
        total_levels=min(device.total_levels, free.total_levels),
        variables_by_degree=tuple(map(min, device.variables_by_degree, free.variables_by_degree)),
    )
