import dimod
import numpy as np
import pytest

from dimod_qudit.convert import cqm_to_qubo, cqm_to_quio
from tests.convert.oracle import assert_solves, convert, integers, model_of

x, y = integers("xy", 3)


def test_whole_variables_keep_their_labels_and_bounds():
    (n,), s = integers("n", 4, -2), dimod.Spin("s")
    dqim, _ = cqm_to_quio(model_of(n * s))
    bounds = {v: (dqim.lower_bound(v), dqim.upper_bound(v)) for v in dqim.variables}
    assert bounds == {"n": (-2, 4), "s": (0, 1)}


def test_labels_do_not_depend_on_dimods_random_constraint_labels():
    cqm = model_of(-x * y + dimod.Binary("a"))
    cqm.add_constraint(x + y <= 3)
    expected = [("x", 0), ("x", 1), ("y", 0), ("y", 1), "a", ("slack", 0, 0), ("slack", 0, 1)]
    assert list(cqm_to_qubo(cqm)[0].variables) == expected


@pytest.mark.parametrize("encoding", ["binary", "native"])
def test_a_user_may_take_any_label_that_a_conversion_makes(encoding):
    cqm = model_of(-x - y, x * y <= 2, soft=[(x + y == 2, 0.5, "linear")])
    for _ in range(3):
        made = [v for v in convert(cqm, encoding)[0].variables if v not in cqm.variables]
        before = convert(cqm, encoding)[0].num_variables
        for label in made[0], made[-1]:
            cqm.add_variable("BINARY", label)
        model, invert = convert(cqm, encoding)
        assert model.num_variables == before + 2
        point = dict.fromkeys(cqm.variables, 1)
        assert invert(invert.encode(point)) == point


def test_variables_may_be_named_after_slacks_or_indices():
    u, v, w = integers(["slack", ("slack", 0), 0], 3)
    assert_solves(model_of(-u * v - w, u + v + w <= 4))


@pytest.mark.parametrize("kind", [np.int64, np.uint8, np.float32])
def test_numpy_labels_can_be_compared_with_the_generated_tuples(kind):
    (wide,), bit = integers([kind(5)], 3), dimod.Binary(kind(7))
    cqm = model_of(-wide * bit, wide + bit <= 3)
    bqm, invert = cqm_to_qubo(cqm)
    assert invert(dimod.ExactSolver().sample(bqm).first.sample) == {5: 2, 7: 1}
    cqm_to_quio(cqm)[0].add_quadratic(7, ("slack", 0, 0), 1)
    assert dimod.BinaryQuadraticModel(bqm) == bqm
