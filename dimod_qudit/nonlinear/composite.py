"""Nonlinear models on any sampler or composite."""

from typing import Any

import dimod

from dimod_qudit._checks import sampler_instance
from dimod_qudit.exceptions import InfeasibleError
from dimod_qudit.nonlinear import states
from dimod_qudit.nonlinear.answers import Answers
from dimod_qudit.nonlinear.base import LONGEST_LIST, NLSampler, terms_within
from dimod_qudit.nonlinear.cqm import Allowance, NLInverter, convert, convert_if_possible
from dimod_qudit.nonlinear.graph import Graph
from dimod_qudit.nonlinear.rounds import MoveRounds
from dimod_qudit.program.checker import withdraw_proofs
from dimod_qudit.samplers import DecompositionComposite
from dimod_qudit.samplers.composites.rounds import RoundComposite, find_device
from dimod_qudit.samplers.composites.rounds.capacity import CAPACITY_PARAMETERS
from dimod_qudit.samplers.composites.rounds.child import stack, takes_frames
from dimod_qudit.samplers.leap import LeapSampler
from dimod_qudit.samplers.replanning import REPLAN_PARAMETERS
from dimod_qudit.samplers.tagged_path import ANY, tag_checkpoint

_FOR_ROUNDS = "max_rounds", "max_device_seconds", "checkpoint", *CAPACITY_PARAMETERS


class NLComposite(NLSampler):
    """Sample a nonlinear model with any sampler or composite, and so on a Dirac-3.

    A quadratic model whose lists have at most 8 items goes to the child through
    :func:`nl_to_cqm`. So does one that needs auxiliary variables, if the child is a local sampler
    of CQMs. A child that takes no CQM, or lacks a limit that is given, is first wrapped in
    :class:`DecompositionComposite`.

    Any other model is solved in rounds. Each offers the child moves from the current state, with
    their costs and pairwise interactions as measured on the graph. The graph then judges the
    child's reads, and the best one is made unless it is worse. Nothing else changes the state.
    These rounds take the place of the child's own, and of the composites around those.

    Besides the child's parameters, :meth:`sample` takes ``max_rounds``, ``time_limit``,
    ``max_device_seconds``, ``checkpoint``, ``max_variables``, ``resolution``, ``jobs_per_round``,
    ``seed`` and ``progress`` as :class:`DecompositionComposite` does, with the same default budget.
    ``info`` has what the child or the rounds report, and the ``method``: ``"cqm"`` or ``"moves"``.

    Args:
        child: Any sampler of this package, or any Ocean sampler of BQMs or CQMs.
    """

    def __init__(self, child: dimod.Sampler, **connection: Any) -> None:
        super().__init__(**connection)
        sampler_instance("child", child)
        self.child, self.children = child, [child]

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The child's keyword arguments and the composite's own."""
        by_label = "initial_states", *REPLAN_PARAMETERS
        return {k: v for k, v in MoveRounds(self.child).parameters.items() if k not in by_label}

    @property
    def properties(self) -> dict[str, Any]:
        """The limits, and the child's properties under ``child_properties``."""
        return {
            **super().properties,
            "child_properties": dict(getattr(self.child, "properties", {})),
        }

    def close(self) -> None:
        """Close the child."""
        if hasattr(self.child, "close"):
            self.child.close()

    def _sample(
        self,
        answers: Answers,
        began: float,
        time_limit: float | None,
        label: str | None,
        parameters: dict[str, Any],
    ) -> None:
        if "initial_states" in parameters:
            raise TypeError("NLComposite takes its starts from model.states, not initial_states")
        given = {"time_limit": time_limit, "label": label, **parameters}
        given = {name: value for name, value in given.items() if value is not None}
        if (converted := self._converted(answers.model, answers.checker.graph, given)) is not None:
            self._sample_cqm(answers, *converted, given)
            return
        rounds = MoveRounds(self._sampler_of_rounds())
        for name in sorted(given.keys() & self.parameters.keys() - rounds.parameters.keys()):
            raise TypeError(f"{name} is for rounds on a CQM, and this model is solved by moves")
        rounds.run(answers, began, given)

    def _sampler_of_rounds(self) -> Any:
        """What lies under the child's own rounds, since rounds within rounds escape a budget."""
        layers = [layer for layer in stack(self.child) if isinstance(layer, RoundComposite)]
        return layers[-1].child if layers else self.child

    def _converted(
        self, model: Any, graph: Graph, given: dict[str, Any]
    ) -> tuple[Any, NLInverter] | None:
        """The model's CQM, if that serves the child better than moves do."""
        is_solver = self._takes_cqm(given) and not any(
            isinstance(layer, RoundComposite) or find_device(layer) for layer in stack(self.child)
        )
        if not takes_frames(self.child):
            return convert(model, graph, Allowance())
        size: dict[str, Any] = {}
        if "time_limit" in given and "checkpoint" not in given:  # A resumed run keeps its method.
            size["terms"] = terms_within(given["time_limit"])
        if is_solver:
            return convert_if_possible(model, graph, Allowance(**size))
        return quadratic_form(model, graph, **size)

    def _takes_cqm(self, given: dict[str, Any]) -> bool:
        known = getattr(self.child, "parameters", {})
        return hasattr(self.child, "sample_cqm") and all(
            name in known for name in _FOR_ROUNDS if name in given
        )

    def _sample_cqm(
        self, answers: Answers, cqm: Any, invert: NLInverter, given: dict[str, Any]
    ) -> None:
        child = self.child
        if not self._takes_cqm(given):
            child = DecompositionComposite(self._sampler_of_rounds())
        known = getattr(child, "parameters", {})
        for name in {"label", "seed", "progress", "time_limit"} - known.keys():
            given.pop(name, None)
        if answers.ranked and "initial_states" in known:
            given["initial_states"] = invert.sample(answers.ranked[0].state)
        # The starts are the model's states, which the earlier call has replaced.
        tag_checkpoint(given, initial_states=ANY)
        sampleset = None
        try:
            sampleset = child.sample_cqm(cqm, **given)
            sampleset.resolve()
        except InfeasibleError:
            answers.info |= {"method": "cqm", "status": "infeasible"}
        except (Exception, KeyboardInterrupt) as error:
            sampleset = vars(error).pop("sampleset", None)
            raise
        finally:
            if sampleset is not None:
                answers.info |= answers.add_samples(sampleset, invert) | {"method": "cqm"}
                if not isinstance(child, LeapSampler):
                    withdraw_proofs(answers.info)
                answers.info.pop("constraint_labels", None)
                answers.info.pop("timing", None)
        plain = [] if answers.is_feasible else answers.plain()
        if plain and not (answers.ranked and plain[0].violation):
            answers.note("the child found no feasible state, so the model has a plain one")
            answers.add([plain[0].state])


def quadratic_form(model: Any, graph: Graph, **size: Any) -> tuple[Any, NLInverter] | None:
    """The CQM and its inverter, unless that takes auxiliary variables or long lists."""
    if states.longest_list(model) <= LONGEST_LIST:
        return convert_if_possible(model, graph, Allowance(auxiliaries=0, **size))
    return None
