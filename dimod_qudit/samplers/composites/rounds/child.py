"""What the rounds need to know of the child, and how it is called."""

from collections.abc import Iterator
from typing import Any

import dimod

from dimod_qudit.convert import Device
from dimod_qudit.model import DQIM, bridge
from dimod_qudit.model.quadratic import Array
from dimod_qudit.samplers.composites.rounds.search import Frame
from dimod_qudit.samplers.composites.time_limit import sample_until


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


def ask(
    child: Any, frame: Frame, parameters: dict[str, Any], deadline: float | None
) -> dimod.SampleSet:
    """One call of the child, waited for."""
    if takes_integers(child):
        model = DQIM.from_arrays(*frame.function, 0, frame.levels - 1)
    else:
        model = bridge.build_bqm(frame.function, list(range(len(frame.levels))))
    answer = sample_until(deadline, child, model, parameters)
    answer.resolve()
    return answer


def read_digits(sampleset: dimod.SampleSet, frame: Frame) -> Array:
    """The child's samples as rows of the frame's digits."""
    if sampleset.vartype is dimod.SPIN:
        sampleset = sampleset.change_vartype("BINARY", inplace=False)
    digits = bridge.sample_columns(sampleset, list(range(len(frame.levels))))
    if not ((digits >= 0) & (digits < frame.levels) & (digits % 1 == 0)).all():
        raise ValueError("the child returned a value outside the bounds of the model it was given")
    return digits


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
