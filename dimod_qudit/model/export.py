"""A DQIM as the models of other libraries."""

from typing import Any

import dimod
import numpy as np

from dimod_qudit.exceptions import SizeLimitError
from dimod_qudit.model import bridge
from dimod_qudit.model.arrays import ModelArrays
from dimod_qudit.model.quadratic import Quadratic

MAX_DQM_BIASES = 50_000_000


def to_bqm(model: ModelArrays) -> dimod.BinaryQuadraticModel:
    """A BQM with the same variables, which must all be bits."""
    for v, low, high in zip(model.variables, model.lower_bounds, model.upper_bounds, strict=True):
        if (low, high) != (0, 1):
            raise ValueError(
                f"variable {v!r} ranges from {low} to {high}, not 0 to 1; "
                "encode the model with dqim_to_bqm"
            )
    return bridge.build_bqm(Quadratic(*model[:3]), model.variables)


def to_dqm(model: ModelArrays) -> dimod.DiscreteQuadraticModel:
    """A DQM with one case for each value."""
    labels, terms = model.variables, model.quadratic.tocoo()
    pairs = terms.row != terms.col
    u, v, biases = terms.row[pairs], terms.col[pairs], terms.data[pairs]
    levels = model.upper_bounds - model.lower_bounds + 1.0
    size = levels.sum() + levels[u] @ levels[v]
    if size > MAX_DQM_BIASES:
        raise SizeLimitError(
            f"the DQM would hold {size:,.0f} biases, past the limit of {MAX_DQM_BIASES:,}; "
            f"narrow the bounds, first those of {labels[int(levels.argmax())]!r}"
        )
    values = [low + np.arange(count) for low, count in zip(model.lower_bounds, levels, strict=True)]
    dqm = dimod.DiscreteQuadraticModel()
    for label, x, linear, square in zip(
        labels, values, model.linear, model.quadratic.diagonal(), strict=True
    ):
        dqm.set_linear(dqm.add_variable(len(x), label), (linear + square * x) * x)
    for i, j, bias in zip(u, v, biases, strict=True):
        dqm.set_quadratic(labels[i], labels[j], bias * np.outer(values[i], values[j]))
    dqm.offset = model.offset
    return dqm


def to_graph(model: ModelArrays) -> Any:
    """A networkx graph of the variables and their interactions."""
    import networkx as nx

    labels, terms = model.variables, model.quadratic.tocoo()
    graph = nx.Graph(offset=model.offset)
    for v, bias, low, high in zip(
        labels, model.linear, model.lower_bounds, model.upper_bounds, strict=True
    ):
        graph.add_node(v, bias=float(bias), lower_bound=int(low), upper_bound=int(high))
    for i, j, bias in zip(terms.row, terms.col, terms.data, strict=True):
        graph.add_edge(labels[i], labels[j], bias=float(bias))
    return graph
