"""The sampler that stands in, and how each of a program's calls reaches it."""

import base64
import json
import pickle
import tempfile
import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import dimod
from numpy.lib.recfunctions import repack_fields

from dimod_qudit._checks import positive_number, sampler_instance
from dimod_qudit.dirac import Calibration, Dirac3Sampler
from dimod_qudit.nonlinear import LocalNLSampler, NLComposite
from dimod_qudit.nonlinear.base import NLSampler
from dimod_qudit.replacement.ledger import BudgetLedger
from dimod_qudit.samplers import DecompositionComposite, EncodingComposite, LocalHybridSampler
from dimod_qudit.samplers.composites.rounds.child import find_device, spending_for
from dimod_qudit.samplers.composites.rounds.spending import DEFAULT_BUDGET
from dimod_qudit.samplers.composites.time_limit import takes_time_limit
from dimod_qudit.samplers.leap import LeapSampler
from dimod_qudit.samplers.named import LOCAL_SAMPLERS, local_sampler
from dimod_qudit.samplers.results import with_wait_id

DEVICES = "dirac3", "dirac3-emulator"
NAMES = (*LOCAL_SAMPLERS, *DEVICES)
_FIELDS = "sample", "energy", "num_occurrences", "is_satisfied", "is_feasible"
_LONGEST_PICKLE = 20_000  # An environment variable holds 32,767 characters on Windows.


@dataclass(eq=False, repr=False)  # A pickled sampler may hold a token.
class Substitute:
    """What stands in for Leap. The fields are what child processes inherit.

    Attributes:
        name: One of ``NAMES``, or else the class of a sampler that was given.
        pickled: Such a sampler, if it can be pickled.
        ledger: The path of the file that counts a device's seconds.
        emulator: The address and the token of the one that all processes use.
    """

    name: str
    time_limit: float | None = None
    max_device_seconds: float | None = None
    pickled: str = ""
    ledger: str = ""
    emulator: tuple[str, str] | None = None

    @classmethod
    def of(cls, sampler: Any, time_limit: float | None, budget: float | None) -> "Substitute":
        """Check the arguments of ``replace_leap``."""
        if time_limit is not None:
            time_limit = positive_number("time_limit", time_limit)
        if budget is not None:
            budget = positive_number("max_device_seconds", budget)
        if isinstance(sampler, str):
            if sampler not in NAMES:
                raise ValueError(f"sampler must be a sampler or one of {NAMES}, not {sampler!r}")
            self = cls(sampler, time_limit, budget)
        else:
            if isinstance(sampler, NLSampler):  # What it is built on takes the other models too.
                sampler = getattr(sampler, "child", None) or LocalHybridSampler()
            sampler_instance("sampler", sampler)
            self = cls(type(sampler).__name__, time_limit, budget, _pickled(sampler))
            vars(self)["sampler"] = sampler
        if budget is not None and not self.is_billed:
            raise ValueError(f"max_device_seconds is for a device, and {self.name} is none")
        # A wrong token or a missing extra shows now, and not in the middle of the program.
        if self.name != "dirac3-emulator" and find_device(self.sampler):
            self.max_device_seconds = spending_for(self.sampler, budget, None).budget
        return self

    def to_json(self) -> str:
        """The fields, from which a child process makes its own."""
        return json.dumps({name: getattr(self, name) for name in self.__dataclass_fields__})

    @cached_property
    def sampler(self) -> Any:
        """As it was named or given, without the composites that a model may need."""
        if self.name in LOCAL_SAMPLERS:
            return local_sampler(self.name)
        if self.name in DEVICES:
            return Dirac3Sampler(*self.emulator or ())
        try:
            return pickle.loads(base64.b64decode(self.pickled))
        except Exception as error:
            raise RuntimeError(
                f"the {self.name} that replaces Leap cannot be passed to this child process; give "
                f"replace_leap a sampler that can be pickled, or one of the names {NAMES}"
            ) from error

    @property
    def is_billed(self) -> bool:
        """Whether the calls cost device seconds, emulated or not."""
        return self.name in DEVICES or find_device(self.sampler) is not None

    @property
    def is_hybrid(self) -> bool:
        """Whether it is the plain local hybrid, which has a twin for nonlinear models."""
        return type(self.sampler) is LocalHybridSampler

    @property
    def title(self) -> str:
        """The name that a program sees, where it prints a solver's."""
        if self.name in DEVICES:
            return "Dirac-3" if self.name == "dirac3" else "the Dirac-3 emulator"
        return LOCAL_SAMPLERS[self.name][1] if self.name in LOCAL_SAMPLERS else self.name

    def open(self, stack: ExitStack) -> None:
        """Start the emulator and the ledger, if they are needed, until ``stack`` is closed."""
        if self.name == "dirac3-emulator":
            from dimod_qudit.testing import Dirac3Emulator

            known, budget = Calibration.recorded(), self.max_device_seconds
            emulator = stack.enter_context(Dirac3Emulator(calibration=known, allocation=budget))
            self.emulator = emulator.url, emulator.api_token
        if self.is_billed:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="dimod-qudit-"))
            self.ledger = str(Path(folder, "ledger"))
            self.account.create()

    @property
    def account(self) -> BudgetLedger:
        """The ledger of a sampler that is billed."""
        return BudgetLedger(self.ledger, self.max_device_seconds or DEFAULT_BUDGET)

    def notice(self) -> str:
        """What stands in for what."""
        text = f"{self.title} stands in for Leap's hybrid samplers, Stride, Kerberos and QPUs"
        if self.ledger:
            text += f", with a budget of {self.account.budget:g} device seconds in all"
        if self.emulator:
            text += ". It is not the hardware, and QCi's clients reach it too"
        return f"{text}. Nothing goes to D-Wave."

    def bill(self) -> str | None:
        """What the calls have cost, if anything."""
        calls, seconds, is_exact = self.account.totals()
        if not calls:
            return None
        return (
            f"{calls} call{'s' * (calls > 1)} took {'at most ' * (not is_exact)}{seconds:g} of "
            f"{self.account.budget:g} "
            f"{'emulated ' * bool(self.emulator)}device seconds."
        )

    def taken(self, wishes: dict[str, Any]) -> dict[str, Any]:
        """Those of the parameters that the sampler has a use for. A device chooses its reads."""
        known = set(getattr(self._taking("sample"), "parameters", ()))
        known -= {"num_reads"} if self.ledger else set()
        return {name: wishes[name] for name in known & wishes.keys() if wishes[name] is not None}

    def sample(self, method: str, model: Any, seconds: float, **parameters: Any) -> dimod.SampleSet:
        """Call ``sample``, ``sample_cqm`` or ``sample_dqm``, for ``seconds`` unless on a device."""
        sampler, began = self._taking(method), time.perf_counter()

        def call(**given: Any) -> dimod.SampleSet:
            sampleset = getattr(sampler, method)(model, **given)
            sampleset.resolve()
            return sampleset

        return _as_leap_gives(self._limited(sampler, call, seconds, parameters), began)

    def sample_nonlinear(self, model: Any, seconds: float, **parameters: Any) -> Any:
        """Likewise for a model of dwave-optimization."""
        sampler = LocalNLSampler() if self.is_hybrid else NLComposite(self._taking("sample_cqm"))
        return self._limited(sampler, partial(sampler.sample, model), seconds, parameters)

    def _taking(self, method: str) -> Any:
        """The sampler, in the composite that it needs for such a call."""
        sampler = self.sampler
        if self.ledger:
            has_rounds = "max_device_seconds" in getattr(sampler, "parameters", {})
            return sampler if has_rounds else DecompositionComposite(sampler)
        if isinstance(sampler, LeapSampler) or (method != "sample" and hasattr(sampler, method)):
            return sampler
        # Penalties would leave most answers infeasible, and REAL variables would need a grid.
        return (EncodingComposite if method == "sample" else DecompositionComposite)(sampler)

    def _limited(
        self,
        sampler: Any,
        call: Callable[..., Any],
        seconds: float,
        parameters: dict[str, Any],
    ) -> Any:
        """Make a call within its time or, on a device, within its part of the budget."""
        if "label" not in getattr(sampler, "parameters", {}) or parameters.get("label") is None:
            parameters.pop("label", None)
        if not self.ledger:
            if takes_time_limit(sampler):
                parameters["time_limit"] = self.time_limit or seconds
            return call(**parameters)
        number, share = self.account.reserve(self.time_limit)
        try:
            result = call(**parameters | {"max_device_seconds": share})
        except (TypeError, ValueError) as error:
            if not vars(error).keys() & {"sampleset", "result"}:  # refused before any job
                self.account.settle(number, 0)
            raise
        info = (result if isinstance(result, dimod.SampleSet) else result.result()).info
        self.account.settle(number, info.get("device_seconds", 0))
        return result


#: Those of the replacements that are under way, the innermost last.
active: list[Substitute] = []


def current() -> Substitute:
    """The one that answers now."""
    if not active:
        raise RuntimeError("this call needs Leap to be replaced, and the `with` block has ended")
    return active[-1]


def _as_leap_gives(sampleset: dimod.SampleSet, began: float) -> dimod.SampleSet:
    """With Leap's facts, and with no vector but Leap's, since programs unpack the rows."""
    run_time = round(1e6 * (time.perf_counter() - began))
    times = {"run_time": run_time, "charge_time": 0, "qpu_access_time": 0}
    info = {"problem_id": str(uuid.uuid4()), **times, **sampleset.info}
    record = sampleset.record
    record = repack_fields(record[[name for name in _FIELDS if name in record.dtype.names]])
    return with_wait_id(type(sampleset)(record, sampleset.variables, info, sampleset.vartype))


def _pickled(sampler: Any) -> str:
    with suppress(Exception):
        if len(data := pickle.dumps(sampler)) < _LONGEST_PICKLE:
            return base64.b64encode(data).decode()
    return ""
