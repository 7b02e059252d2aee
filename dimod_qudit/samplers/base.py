"""What the local samplers share, and what the composites share."""

from abc import abstractmethod
from typing import Any

import dimod

from dimod_qudit._checks import sampler_instance
from dimod_qudit._warn import warn
from dimod_qudit.program import Program
from dimod_qudit.samplers.leap import Call, LeapSampler
from dimod_qudit.samplers.replanning import REPLAN_PARAMETERS


class ProgramSampler(LeapSampler):
    """A sampler that treats every kind of model alike once it is read into arrays.

    As everywhere in dimod, a keyword argument that ``parameters`` does not list is ignored
    with a warning.
    """

    def _serve(self, call: Call, parameters: dict[str, Any]) -> dimod.SampleSet:
        return self._sample(call.began, call.program, **self._known(parameters))

    def _known(self, parameters: dict[str, Any]) -> dict[str, Any]:
        parameters.pop("label", None)
        for name in [name for name in parameters if name not in self.parameters]:
            del parameters[name]
            warn(f"Ignoring unknown kwarg: {name!r}", dimod.exceptions.SamplerUnknownArgWarning)
        return parameters

    @abstractmethod
    def _sample(self, began: float, program: Program) -> dimod.SampleSet:
        """Sample the program; a subclass adds its parameters as keyword arguments.

        ``began`` is the time of the call, from which a time limit counts.
        """


class Wrapper(dimod.Composite):
    """Wraps one child, and passes it the parameters that are not its own."""

    _own_parameters: tuple[str, ...] = ()

    def __init__(self, child: dimod.Sampler) -> None:
        sampler_instance("child", child)
        self._children = [child]

    @property
    def children(self) -> list[dimod.Sampler]:
        """The one child, in a list."""
        return self._children

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The child's keyword arguments and the composite's own."""
        own: dict[str, list[str]] = {name: [] for name in self._own_parameters}
        return {**getattr(self.child, "parameters", {}), **own}

    @property
    def properties(self) -> dict[str, Any]:
        """The child's properties, under ``child_properties``."""
        return {"child_properties": dict(getattr(self.child, "properties", {}))}

    def _takes(self, keyword: str) -> bool:
        # Another library's sampler may take more than it lists, so it decides for itself.
        is_foreign = not isinstance(self.child, LeapSampler)
        return is_foreign or keyword in self._own_parameters or self.child._takes(keyword)

    def _for_child(self, parameters: dict[str, Any]) -> dict[str, Any]:
        if "label" not in getattr(self.child, "parameters", {}):
            parameters.pop("label", None)
        return parameters


class Composite(Wrapper, dimod.ComposedSampler):
    """A sampler that wraps one child."""


class LeapComposite(Composite, LeapSampler):
    """A composite with Leap's interface. A child gets the ``label`` if it lists one."""

    def __init__(self, child: dimod.Sampler, **connection: Any) -> None:
        Composite.__init__(self, child)
        LeapSampler.__init__(self, **connection)

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The child's keyword arguments and the composite's own."""
        return {**super().parameters, "time_limit": [], "label": [], **REPLAN_PARAMETERS}

    def min_time_limit(self, model: Any) -> float:
        """The seconds worth giving this model at least, the child's own minimum included."""
        own = super().min_time_limit(model)
        if isinstance(self.child, LeapSampler):
            return max(own, self.child.min_time_limit(model))
        return own

    def _serve(self, call: Call, parameters: dict[str, Any]) -> dimod.SampleSet:
        return self._run(call.model, parameters)

    def _run(self, model: Any, parameters: dict[str, Any]) -> dimod.SampleSet:
        """What a subclass implements unless it needs the call's arrays or its clock."""
        raise NotImplementedError(f"{type(self).__name__} must implement _run")

    def _source(self) -> Any:
        return self.child._source() if isinstance(self.child, LeapSampler) else self.child
