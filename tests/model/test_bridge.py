import dimod
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings

from dimod_qudit.model import bridge
from dimod_qudit.model.quadratic import Quadratic
from tests.strategies import any_cqms, dqims

few = settings(max_examples=25)


class PublicOnly:
    """A dimod object as it would be if a release dropped its private methods."""

    def __init__(self, wrapped):
        self.wrapped = wrapped

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.wrapped, name)


class PublicQM(dimod.QuadraticModel):
    def __init__(self):
        super().__init__()
        self.data = PublicOnly(self.data)


def triples(terms):
    return sorted((max(u, v), min(u, v), bias) for u, v, bias in zip(*terms, strict=True))


@few
@given(any_cqms())
def test_private_and_public_reading_of_expressions_agree(cqm):
    for fast in (cqm.objective, *(row.lhs for row in cqm.constraints.values())):
        slow = PublicOnly(fast)
        np.testing.assert_array_equal(
            bridge.linear_terms(fast, cqm.variables), bridge.linear_terms(slow, cqm.variables)
        )
        assert triples(bridge.quadratic_terms(fast)) == triples(bridge.quadratic_terms(slow))


@few
@given(dqims(min_variables=0))
def test_private_and_public_reading_and_building_of_qms_agree(dqim):
    qm, arrays = dqim.to_qm(), dqim.to_arrays()
    assert triples(bridge.quadratic_terms(qm)) == triples(bridge.quadratic_terms(PublicOnly(qm)))

    arguments = Quadratic(*arrays[:3]), arrays.variables, arrays.lower_bounds, arrays.upper_bounds
    fast = bridge.build_qm(*arguments)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dimod, "QuadraticModel", PublicQM)
        slow = bridge.build_qm(*arguments)
    assert isinstance(slow, PublicQM)
    assert fast.adj == slow.adj == qm.adj
    assert fast.linear == slow.linear == qm.linear


def test_single_precision_qms_are_read():
    qm = dimod.QuadraticModel(dtype=np.float32)
    qm.add_variables_from("INTEGER", "ab")
    qm.add_quadratic_from([("a", "b", 1.5), ("b", "b", 2)])
    assert bridge.read_function(qm).matrix.toarray().tolist() == [[0, 0], [1.5, 2]]


def test_sample_columns():
    assert bridge.sample_columns({"a": 1, "b": 2, "c": 3}, "ca").tolist() == [[3, 1]]
    assert bridge.sample_columns([], "ab").shape == (0, 2)
    with pytest.raises(ValueError, match="no value for variable 'b'"):
        bridge.sample_columns({"a": 1}, "ab")


@pytest.mark.parametrize("density", [0, 0.001, 0.05, 0.6])
def test_a_bqm_has_the_functions_energies_at_any_density(density):
    rng, size = np.random.default_rng(0), 300
    matrix = sp.csr_array(rng.normal(size=(size, size)) * (rng.random((size, size)) < density))
    function, labels = Quadratic(rng.normal(size=size), matrix, 2.5), list(range(size, 0, -1))
    bqm, points = bridge.build_bqm(function, labels), rng.integers(2, size=(5, size))
    assert list(bqm.variables) == labels
    np.testing.assert_allclose(bqm.energies((points, labels)), function.energies(points))
