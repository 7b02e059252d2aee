"""``nl_to_cqm``, and the way back from its samples."""

from collections import Counter
from collections.abc import Mapping
from itertools import compress
from operator import iadd
from typing import Any

import dimod
import numpy as np

from dimod_qudit._checks import whole_number
from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.nonlinear import states
from dimod_qudit.nonlinear.cqm import symbols
from dimod_qudit.nonlinear.cqm.arrays import Symbolic
from dimod_qudit.nonlinear.cqm.decisions import Decision
from dimod_qudit.nonlinear.cqm.formulation import SENSES, Allowance, Formulation, Row
from dimod_qudit.nonlinear.cqm.linprog import Linprog
from dimod_qudit.nonlinear.cqm.polynomial import ZERO, NotQuadratic
from dimod_qudit.nonlinear.graph import MAX_SIZE, Graph, check_searchable, read_graph
from dimod_qudit.nonlinear.states import State

#: These are true everywhere only if their inputs are.
CONJUNCTIONS = "All", "And", "Concatenate", "Copy", "Logical", "Reshape"
#: What it takes to read and to visit a symbol, in terms.
TERMS_PER_SYMBOL = 20
_SUMS = "Add", "NaryAdd", "Subtract"
_PARTS = "DisjointList", "DisjointBitSet"


class NLInverter:
    """Turns samples of the CQM into states of the nonlinear model.

    Attributes:
        num_auxiliaries: How many of the CQM's variables stand for no decision.
    """

    def __init__(
        self, model: Any, form: Formulation, decisions: list[Decision], rows: list[Row]
    ) -> None:
        self._model, self._decisions, self._rows = model, decisions, rows
        self._labels, self._definitions = form.labels, form.definitions
        self.num_auxiliaries = len(form.definitions) - len(form.reals)
        self._own = form.labels[: len(form.labels) - len(form.definitions)]
        self._bounds = np.array(form.bounds[: len(self._own)]).reshape(-1, 2).T

    def __call__(self, sample: Mapping[Any, float], index: int = 0) -> None:
        """Set the model's state ``index`` to the sample, adding states if it has too few.

        Raises:
            ValueError: The sample is no state, as when it puts an item in a list twice.
        """
        index, state = whole_number("index", index, least=0), self.state(sample)
        self._model.states.resize(max(len(self._model.states), index + 1))
        states.write_state(self._model, index, state)

    def state(self, sample: Mapping[Any, float]) -> State:
        """For each decision, what its ``set_state`` takes."""
        try:
            values = np.array([sample[label] for label in self._own], float)
        except KeyError as error:
            raise ValueError(f"the sample lacks the variable {error}") from None
        whole = np.rint(values)
        is_valid = (abs(values - whole) < 1e-6) & (np.clip(whole, *self._bounds) == whole)
        for place in np.flatnonzero(~is_valid):
            raise ValueError(f"{self._own[place]!r} cannot be {values[place]:g}")
        point = whole.tolist()
        for row in self._rows:
            if not SENSES[row.sense](row.left.at(point), 0):
                raise ValueError(
                    f"the sample breaks {row.label!r}, so it is no state of that decision; "
                    "invert a feasible sample"
                )
        return [each.state(whole[each.columns].astype(np.int64)) for each in self._decisions]

    def sample(self, state: State) -> dict[str, int]:
        """The inverse of :meth:`state`, with the auxiliary variables."""
        parts = (each.values(entry) for each, entry in zip(self._decisions, state, strict=True))
        point = [value for part in parts for value in part.tolist()]
        for definition in self._definitions.values():
            point.append(round(definition(point)))
        return dict(zip(self._labels, point, strict=True))


def nl_to_cqm(model: Any) -> tuple[dimod.ConstrainedQuadraticModel, NLInverter]:
    """Convert a ``dwave.optimization.Model`` to an equivalent CQM of bits and integers.

    The feasible samples stand for exactly the feasible states, and have their objective as
    energy. The model is not changed.

    Returns:
        The CQM, and a function ``invert(sample, index=0)`` that sets a state of the model.

    Raises:
        ValueError: A symbol has no exact quadratic form. The message names it.
        SizeLimitError: It takes more than 10,000 auxiliary variables or 10 million terms.
    """
    states.check_model(model)
    check_searchable(graph := read_graph(model))
    return convert(model, graph, Allowance())


def convert(
    model: Any, graph: Graph, allowance: Allowance
) -> tuple[dimod.ConstrainedQuadraticModel, NLInverter]:
    """:func:`nl_to_cqm` of a graph that is already read, within an allowance."""
    conversion = _Conversion(graph, Formulation(allowance))
    for stage in conversion.check, conversion.evaluate, conversion.require:
        for position in conversion.needed:
            try:
                stage(position)
            except (NotQuadratic, SizeLimitError) as error:
                way_out = ". LocalNLSampler and NLComposite take the model as it is"
                raise type(error)(
                    f"cannot convert {graph.nodes[position].kind} (symbol {position}) to a CQM: "
                    f"{error}{way_out * (sum(graph.sizes()) <= MAX_SIZE / 2)}"
                ) from None
    return conversion.finish(model)


def convert_if_possible(
    model: Any, graph: Graph, allowance: Allowance
) -> tuple[dimod.ConstrainedQuadraticModel, NLInverter] | None:
    """As :func:`convert`, but None if the model is not quadratic within the allowance."""
    try:
        return convert(model, graph, allowance)
    except (NotQuadratic, SizeLimitError):
        return None


class _Conversion:
    """Takes the symbols in order, and so the decisions first."""

    def __init__(self, graph: Graph, form: Formulation) -> None:
        self._graph, self._form, is_needed = graph, form, graph.needed()
        self.needed = list(compress(range(len(is_needed)), is_needed))
        self._required, self._varying = required_symbols(graph), set(graph.decisions)
        self._partial_sums = _partial_sums(graph, is_needed, self._required)
        self._decisions: list[Decision] = []
        self._own_rows: list[Row] = []
        self._values: dict[int, Symbolic] = {}
        self._programs: dict[int, Linprog] = {}
        self._summands: dict[int, list[Symbolic]] = {}

    def check(self, position: int) -> None:
        node = self._graph.nodes[position]
        self._form.spend(TERMS_PER_SYMBOL)
        if not self._varying.isdisjoint(node.inputs):
            self._varying.add(position)
        if node.kind.startswith("LinearProgram") and self._form.allowance.reals:
            return
        if position >= len(self._graph.decisions) and node.kind not in _PARTS:
            symbols.check_kind(node, position in self._varying)

    def evaluate(self, position: int) -> None:
        form, node, values = self._form, self._graph.nodes[position], self._values
        form.subject = self._required.get(position, f"{node.kind.lower()}{position}")
        if position < len(self._graph.decisions):
            form.subject = f"decision{position}"
            self._decisions.append(Decision(form, position, node))
            self._own_rows += form.rows[len(self._own_rows) :]
            if node.shape is not None:
                values[position] = self._decisions[position].parts[0]
            return
        if node.kind in _PARTS:
            values[position] = self._decisions[node.inputs[0]].parts[node.arguments["index"]]
            return
        if node.kind == "LinearProgram":
            self._programs[position] = Linprog(form, node, [values[at] for at in node.inputs])
            return
        if node.kind.startswith("LinearProgram"):
            program = self._programs[node.inputs[0]]
            values[position] = program.output(node.kind, position in self._required)
            return
        inputs: list[Symbolic] = []
        for source in node.inputs:
            more = self._summands.pop(source) if source in self._partial_sums else [values[source]]
            inputs = iadd(inputs, more) if inputs else more
        if node.kind == "Subtract":
            inputs[-1] = symbols.evaluate(form, node._replace(kind="Negative"), inputs[-1:])
            node = node._replace(kind="Add")
        if position in self._partial_sums:
            self._summands[position] = inputs
        else:
            rule = symbols.require if position in self._required else symbols.evaluate
            values[position] = rule(form, node, inputs)

    def require(self, position: int) -> None:
        """A decision can itself be a constraint. This comes last, since it may add variables."""
        is_part = self._graph.nodes[position].kind in _PARTS
        if position in self._required and (position < len(self._decisions) or is_part):
            self._form.subject = self._required[position]
            symbols.require_truth(self._form, self._values[position])

    def finish(self, model: Any) -> tuple[dimod.ConstrainedQuadraticModel, NLInverter]:
        form, root = self._form, self._graph.objective
        objective = ZERO if root is None else self._values[root].items.item()
        for program in self._programs.values():
            program.check(objective)
        return form.cqm(objective), NLInverter(model, form, self._decisions, self._own_rows)


def _partial_sums(graph: Graph, is_needed: list[bool], required: dict[int, str]) -> set[int]:
    """The sums that only go into another. Adding up each of a chain would take quadratic time."""
    nodes = list(compress(graph.nodes, is_needed))
    uses = Counter([graph.objective, *required, *(at for node in nodes for at in node.inputs)])
    return {
        source
        for node in nodes
        if node.kind in _SUMS
        for source in node.inputs[: 1 if node.kind == "Subtract" else None]
        if uses[source] == 1 and graph.nodes[source].kind in _SUMS
    }


def required_symbols(graph: Graph) -> dict[int, str]:
    """The symbols that are true in every feasible state, each with its constraint's name."""
    required = {root: f"constraint{number}" for number, root in enumerate(graph.constraints)}
    for position in reversed(range(len(graph.nodes))):
        if position in required and (node := graph.nodes[position]).kind in CONJUNCTIONS:
            for source in node.inputs:
                # A scalar beside an empty array need not be true.
                if node.kind != "And" or graph.nodes[source].shape == node.shape:
                    required.setdefault(source, required[position])
    return required
