import numpy as np
import pytest

from dimod_qudit.nonlinear import graph as module
from dimod_qudit.nonlinear.graph import read_graph

optimization = pytest.importorskip("dwave.optimization")


def test_nodes_follow_their_inputs_and_carry_their_arguments():
    model = optimization.Model()
    table = model.constant(np.arange(12).reshape(3, 4))
    x = model.list(3)
    model.minimize(table[x, :][1:, 2].sum())
    model.add_constraint(x[0] <= 1)
    unused = x.max()
    graph = read_graph(model)
    assert not model.is_locked()
    assert all(source < at for at, node in enumerate(graph.nodes) for source in node.inputs)
    total = graph.nodes[graph.objective]
    assert (total.kind, total.arguments) == ("Sum", {"axes": (), "initial": 0})
    cut = graph.nodes[total.inputs[0]]
    assert np.array_equal(np.array(table)[cut.arguments["indices"]], [6, 10])
    rows = graph.nodes[cut.inputs[0]]
    assert rows.arguments["indices"] == (graph.decisions[0], slice(None))
    assert graph.nodes[graph.constraints[0]].kind == "LessEqual"
    with model.lock():
        assert not graph.needed()[unused.topological_index()]


def test_an_accumulation_carries_its_expression():
    from dwave.optimization.generators import job_shop_scheduling

    graph = read_graph(job_shop_scheduling([[1, 2], [3, 4]], [[0, 1], [1, 0]]))
    node = next(node for node in graph.nodes if node.kind == "AccumulateZip")
    expression = node.arguments["expression"]
    assert node.arguments["initial"] == -1
    assert expression.nodes[expression.objective].kind == "Add"


def test_too_many_symbols_are_refused(monkeypatch):
    monkeypatch.setattr(module, "MAX_NODES", 1)
    model = optimization.Model()
    model.minimize(model.binary(2).sum())
    with pytest.raises(ValueError, match="2 symbols, and at most 1"):
        read_graph(model)
