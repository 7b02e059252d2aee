"""What ``solve`` was asked for, and which options go together."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from dimod_qudit.cli import options
from dimod_qudit.replacement.substitute import DEVICES

# The options that only some samplers can use.
_SAMPLED = ("num_reads", "real_step", "decompose")
_PENALIZED = (*_SAMPLED, "encoding", "adaptive")
_BILLED = (*_PENALIZED, "max_device_seconds", "calibration")
_WATCHED = ("log", "stall_seconds", "relative_gap")
TAKES = {
    "hybrid": ("real_step", "start", *_WATCHED),
    "anneal": (*_SAMPLED, "start"),
    "neal": _PENALIZED,
    "tabu": _PENALIZED,
    "exact": _SAMPLED,
    "scip": (),
    "gurobi": (),
    "dirac3": (*_BILLED, "job_file", "exceed_allocation"),
    "dirac3-emulator": (*_BILLED, "noise", "time_bins", "seconds_per_read"),
}
_RESTRICTED = dict.fromkeys(name for names in TAKES.values() for name in names)
_FOR_ROUNDS = ("max_rounds", "checkpoint", "max_device_seconds")


@dataclass(frozen=True)
class SolveRequest:
    """The options of one run. Those that were left out are None or False."""

    file: Path
    sampler: str
    encoding: str | None
    time_limit: float | None
    stall_seconds: float | None
    relative_gap: float | None
    log: bool
    seed: int | None
    num_reads: int | None
    real_step: float | None
    start: Path | None
    output: Path | None
    adaptive: bool
    decompose: bool
    max_rounds: int | None
    checkpoint: Path | None
    max_device_seconds: float | None
    polish: bool
    job_file: Path | None
    calibration: Path | None
    exceed_allocation: bool
    noise: float | None
    time_bins: bool
    seconds_per_read: float | None
    fix: tuple[str, ...] = ()
    change_penalty: tuple[str, ...] = ()

    @classmethod
    def of(cls, sampler: str | None, **settings: Any) -> "SolveRequest":
        """Choose a sampler if none is named, and refuse an option that would be ignored."""
        if sampler is None:
            # The hybrid races the clock, so a seed alone would not make it repeat.
            must_repeat = settings["seed"] is not None and settings["time_limit"] is None
            must_repeat &= all(
                settings[name] is None or settings[name] is False for name in _WATCHED
            )
            is_sampled = settings["num_reads"] or settings["decompose"]
            sampler = "anneal" if must_repeat or is_sampled else "hybrid"
        request = cls(sampler=sampler, **settings)
        request._check_sampler()
        request._check_rounds()
        request._check_replanning()
        options.check_encoding(request.encoding, only_bits=request.is_ocean)
        return request

    @property
    def is_ocean(self) -> bool:
        return self.sampler in ("neal", "tabu")

    @property
    def is_device(self) -> bool:
        return self.sampler in DEVICES

    @property
    def has_rounds(self) -> bool:
        return self.adaptive or self.decompose

    @property
    def is_replan(self) -> bool:
        return bool(self.fix or self.change_penalty)

    @property
    def takes_start(self) -> bool:
        """Whether the search begins there. Fixings and prices can use a start in any case."""
        return self.decompose or "start" in TAKES[self.sampler]

    @property
    def kept_files(self) -> tuple[Path | None, ...]:
        """Those that the output must not overwrite."""
        return self.file, self.checkpoint, self.job_file, self.calibration

    def _has(self, name: str) -> bool:
        value = getattr(self, name)
        return value is not None and value is not False

    def _check_sampler(self) -> None:
        usable = {*TAKES[self.sampler], *["real_step"] * self.polish}
        usable |= {"start"} if self.takes_start or self.is_replan else set()
        for name in _RESTRICTED:
            if self._has(name) and name not in usable:
                takers = ", ".join(sampler for sampler in TAKES if name in TAKES[sampler])
                more = ", and any with --decompose, --fix or --change-penalty" * (name == "start")
                raise click.UsageError(
                    f"--sampler {self.sampler} cannot use {_flag(name)}; these can: {takers}{more}"
                )

    def _check_rounds(self) -> None:
        for name in _FOR_ROUNDS:
            if self._has(name) and not self.has_rounds:
                raise click.UsageError(f"{_flag(name)} needs --adaptive or --decompose")
        if self.exceed_allocation and self.has_rounds:
            raise click.UsageError(
                "rounds keep within the allocation; leave out --exceed-allocation"
            )
        if self.adaptive and self.decompose:
            raise click.UsageError("choose one of --adaptive and --decompose")
        if self.encoding and self.has_rounds:
            flag = "--adaptive" if self.adaptive else "--decompose"
            raise click.UsageError(f"{flag} chooses its own digits; leave out --encoding")
        if self.real_step and self.decompose and not self.polish:
            raise click.UsageError(
                "--decompose sets continuous variables without a grid; leave out --real-step"
            )

    def _check_replanning(self) -> None:
        if self.change_penalty and not self.start:
            raise click.UsageError("--change-penalty needs --start, which changes are counted from")
        if self.is_replan and self.sampler == "dirac3" and not self.has_rounds:
            raise click.UsageError(
                "a job file would not remember --fix or --change-penalty; add --decompose or "
                "--adaptive, whose --checkpoint does"
            )


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
