"""What the rounds need to know of the child, and how it is called."""

from typing import Any

import dimod

from dimod_qudit.convert import Device
from dimod_qudit.convert.encodings import Binary, Encoding, Native
from dimod_qudit.model import DQIM, bridge
from dimod_qudit.model.quadratic import Array
from dimod_qudit.samplers.composites.adaptive.framing import Frame
from dimod_qudit.samplers.composites.time_limit import sample_until


def find_device(sampler: Any) -> Device | None:
    """The limits of the qudit device under a stack of composites, if there is one."""
    if isinstance(device := getattr(sampler, "device", None), Device):
        return device
    return next(filter(None, map(find_device, getattr(sampler, "children", ()))), None)


def encoding_for(child: Any) -> Encoding:
    """Whole integers for a child that takes them, and bits for any other."""
    return Native() if hasattr(child, "sample_dqim") else Binary()


def ask(
    child: Any, frame: Frame, parameters: dict[str, Any], deadline: float | None
) -> dimod.SampleSet:
    """One call of the child."""
    if hasattr(child, "sample_dqim"):
        model = DQIM.from_arrays(*frame.function, 0, frame.levels - 1)
    else:
        model = bridge.build_bqm(frame.function, list(range(len(frame.levels))))
    return sample_until(deadline, child, model, parameters)


def read_points(sampleset: dimod.SampleSet, frame: Frame) -> Array:
    """The points, with their slacks, that the child's samples stand for."""
    if sampleset.vartype is dimod.SPIN:
        sampleset = sampleset.change_vartype("BINARY", inplace=False)
    digits = bridge.sample_columns(sampleset, list(range(len(frame.levels))))
    if ((digits < 0) | (digits >= frame.levels)).any():
        raise ValueError("the child returned a value outside the bounds of the model it was given")
    return frame.points(digits)
