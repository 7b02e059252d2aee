"""What the rounds need to know of the child, and how it is called."""

import inspect
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import dimod
import numpy as np
import scipy.sparse as sp

from dimod_qudit._checks import whole_number
from dimod_qudit.convert import Device
from dimod_qudit.model import DQIM, bridge
from dimod_qudit.model.quadratic import Array, Quadratic
from dimod_qudit.samplers.composites.rounds.journal import LostRound
from dimod_qudit.samplers.composites.rounds.search import Frame
from dimod_qudit.samplers.composites.rounds.spending import Spending
from dimod_qudit.samplers.composites.time_limit import sample_until

_SUM_TOLERANCE = 1e-3


def find_device(sampler: Any) -> Device | None:
    """The limits of the qudit device under a stack of composites, if there is one."""
    devices = (getattr(layer, "device", None) for layer in stack(sampler))
    return next((device for device in devices if isinstance(device, Device)), None)


def find_property(sampler: Any, name: str) -> Any:
    """The first property of this name in a stack of composites, or None."""
    found = (getattr(layer, "properties", {}).get(name) for layer in stack(sampler))
    return next((value for value in found if value is not None), None)


def takes_integers(child: Any) -> bool:
    """Whether a frame's digits may have more than two levels."""
    return hasattr(child, "sample_dqim")


def takes_weights(child: Any) -> bool:
    """Whether it samples REAL variables that sum to 1, without a grid."""
    needs_grid = (getattr(layer, "_needs_grid", False) for layer in stack(child))
    return all(hasattr(layer, "sample_continuous") for layer in stack(child)) and not any(
        needs_grid
    )


def takes_frames(child: Any) -> bool:
    """Whether it samples models without constraints."""
    return hasattr(child, "sample") or takes_integers(child)


def takes_reads(child: Any) -> bool:
    """Whether the child lists ``num_reads``, as a parameter or in its signature."""
    if "num_reads" in getattr(child, "parameters", {}):
        return True
    method = getattr(child, "sample_dqim", None) or getattr(child, "sample", None)
    return inspect.isroutine(method) and "num_reads" in inspect.signature(method).parameters


def has_account(child: Any) -> bool:
    """Whether a sampler in the stack draws on an allocation of device time."""
    return any(hasattr(layer, "remaining_seconds") for layer in stack(child))


def spending_for(child: Any, budget: float | None, schedule: int | None) -> Spending:
    """The budget of a run, with what the child knows of its price and of its account."""
    device, price = find_device(child), None
    if device is not None:
        price = partial(list_price, device, schedule or 1)
    accounts = [layer for layer in stack(child) if hasattr(layer, "remaining_seconds")]
    allocation = accounts[0].remaining_seconds() if accounts else math.inf
    return Spending(budget, price, find_property(child, "max_seconds_per_read"), allocation)


def list_price(device: Device, schedule: int, variables: int, levels: int) -> float:
    """Of a read of a round's job, which is continuous if it has no levels."""
    return device.seconds_per_read(variables, levels, schedule, continuous=not levels)


def ask(
    child: Any, frame: Frame, parameters: dict[str, Any], deadline: float | None
) -> dimod.SampleSet:
    """A call of the child for each of the frame's jobs. All are sent before any is waited for."""
    if frame.jobs is None:
        answer = _send(child, frame.function, frame.levels, parameters, deadline)
        answer.resolve()
        return answer
    linear, matrix, _ = frame.function
    sent, done, failures = [], [], list[BaseException]()
    try:
        for number, part in enumerate(frame.parts()):
            function = Quadratic(linear[part], sp.csr_array(matrix[part][:, part]))
            with _noted(failures):
                own = reseeded(parameters, 7919 * number)
                sent.append((part, _send(child, function, frame.levels[part], own, deadline)))
            if not all(isinstance(failure, LostRound) for failure in failures):
                break
        for part, answer in sent:  # these are paid for, whatever became of the others
            with _noted(failures):
                answer.resolve()
                done.append((part, answer))
    except KeyboardInterrupt as interrupt:
        failures.insert(0, interrupt)
    joined = _joined(done, frame.levels) if done else None
    for error in failures:
        if not isinstance(error, LostRound):
            vars(error)["sampleset"] = joined
            raise error
    if joined is None:
        raise failures[0]
    return joined


@contextmanager
def _noted(failures: list[BaseException]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        failures.append(error)


def _send(
    child: Any, function: Quadratic, levels: Array, parameters: dict[str, Any], deadline: Any
) -> dimod.SampleSet:
    model: Any
    if not levels.any():
        u, v, biases = (part.tolist() for part in function.terms())
        model = {(i,): bias for i, bias in enumerate(function.linear.tolist())}
        model |= dict(zip(zip(u, v, strict=True), biases, strict=True))
    elif takes_integers(child):
        model = DQIM.from_arrays(*function, 0, levels - 1)
    else:
        model = bridge.build_bqm(function, list(range(len(levels))))
    return sample_until(deadline, child, model, parameters)


def _joined(answers: list[tuple[Array, dimod.SampleSet]], levels: Array) -> dimod.SampleSet:
    """The best reads of all jobs side by side, then the next best. A lost job's digits are 0."""
    digits = np.zeros((max(len(answer) for _, answer in answers), len(levels)))
    info: dict[str, Any] = {}
    for part, answer in answers:
        if len(answer):
            order = np.resize(np.argsort(answer.record.energy, kind="stable"), len(digits))
            digits[:, part] = read_digits(answer, levels[part])[order]
        for name in answer.info.keys() & {"device_seconds", "job_ids"}:
            info[name] = info[name] + answer.info[name] if name in info else answer.info[name]
        info |= {name: answer.info[name] for name in answer.info.keys() & {"emulated"}}
    samples = digits, range(len(levels))
    return dimod.SampleSet.from_samples(samples, "INTEGER", np.zeros(len(digits)), info)


def read_digits(sampleset: dimod.SampleSet, levels: Array) -> Array:
    """The child's samples as rows of digits with these levels."""
    if sampleset.vartype is dimod.SPIN:
        sampleset = sampleset.change_vartype("BINARY", inplace=False)
    digits = bridge.sample_columns(sampleset, list(range(len(levels))))
    if not levels.any():
        weights = np.maximum(digits, 0)
        if not (abs(weights.sum(axis=1) - 1) < _SUM_TOLERANCE).all():
            raise ValueError("the child returned weights that do not sum to 1")
        return weights / weights.sum(axis=1, keepdims=True)
    if not ((digits >= 0) & (digits < levels) & (digits % 1 == 0)).all():
        raise ValueError("the child returned a value outside the bounds of the model it was given")
    return digits


def shared_seed(child: Any, parameters: dict[str, Any]) -> int | None:
    """The search's seed. It stays in the parameters if the child lists one."""
    if (seed := parameters.pop("seed", None)) is not None:
        seed = whole_number("seed", seed, least=0)
        if "seed" in getattr(child, "parameters", {}):
            parameters["seed"] = seed % 2**31
    return seed


def reseeded(parameters: dict[str, Any], number: int) -> dict[str, Any]:
    """A seed of its own for each round, or equal models would get equal answers."""
    if parameters.get("seed") is None or not number:
        return parameters
    return {**parameters, "seed": (int(parameters["seed"]) + 1_000_003 * number) % 2**31}


def stack(sampler: Any) -> Iterator[Any]:
    """A sampler and all those under it."""
    yield sampler
    for child in getattr(sampler, "children", ()):
        yield from stack(child)
