import pickle

import dimod
import numpy as np
import pytest

from dimod_qudit.convert import cqm_to_qubo, cqm_to_quio
from tests import strategies
from tests.convert.oracle import integers, model_of

(x,), (n,), s = integers("x", 3), integers("n", 1, -1), dimod.Spin("s")
CQM = model_of(x * n + s, x + n + s <= 3, soft=[(x >= 2, 1.5, "linear")])


def test_a_sample_set_is_scored_as_dimod_scores_the_cqm():
    bqm, invert = cqm_to_qubo(CQM)
    raw = dimod.append_data_vectors(dimod.ExactSolver().sample(bqm), tag=range(2 ** len(bqm)))
    raw.info["run"] = 7
    decoded = invert.sampleset(raw)
    samples = [invert(sample) for sample in raw.samples(sorted_by=None)]
    assert list(decoded.samples(sorted_by=None)) == samples
    expected = strategies.evaluate(CQM, samples)
    for name in "energy", "is_feasible", "is_satisfied":
        assert np.array_equal(decoded.record[name], expected.record[name])
    assert np.array_equal(decoded.record.tag, raw.record.tag)
    assert decoded.info == {"run": 7, "constraint_labels": ["c0", "s0"]}
    assert invert.sampleset(raw.change_vartype("SPIN", inplace=False)) == decoded
    assert len(invert.sampleset(raw.truncate(0))) == 0


@pytest.mark.parametrize("encoding", ["one-hot", "domain-wall"])
def test_invalid_words_are_flagged_and_decode_within_the_bounds(encoding):
    bqm, invert = cqm_to_qubo(model_of(-integers("v", 2, -3)[0]), encoding=encoding)
    raw = dimod.ExactSolver().sample(bqm)
    record = invert.sampleset(raw).record
    assert sorted(record.sample[record.is_valid, 0]) == list(range(-3, 3))
    assert set(record.sample[~record.is_valid, 0]) <= set(range(-3, 3))
    assert np.array_equal(record.is_valid, raw.record.energy == record.energy)


def test_narrow_samples_do_not_overflow():
    bqm, invert = cqm_to_qubo(model_of(integers("v", 70_000)[0]))
    ones = np.ones((1, len(bqm)), np.int8), list(bqm.variables)
    assert invert(ones) == {"v": 70_000}
    assert type(invert(ones)["v"]) is int
    assert invert.sampleset(dimod.SampleSet.from_samples_bqm(ones, bqm)).first.energy == 70_000


def test_an_infeasible_point_encodes_with_its_penalty():
    dqim, invert = cqm_to_quio(CQM, 10)
    assert dqim.energy(invert.encode({"x": 3, "n": 1, "s": 1})) == 4 + 10 * 2**2


def test_a_real_value_goes_to_the_nearest_point_of_its_grid():
    _, invert = cqm_to_qubo(model_of(dimod.Real("r", upper_bound=1)), real_step=0.35)
    found = [invert(invert.encode({"r": r}))["r"] for r in (0.1, 0.3, 1)]
    assert found == pytest.approx([0, 0.35, 0.7])


def test_wrong_samples_are_named():
    _, invert = cqm_to_qubo(CQM)
    point = {"x": 0, "n": 0, "s": 1}
    digits = invert.encode(point)
    for value in -1, 2, 0.5, np.nan:
        with pytest.raises(ValueError, match=r"gives \('x', 0\) the value"):
            invert(digits | {("x", 0): value})
    with pytest.raises(ValueError, match=r"no value for variable \('x', 0\)"):
        invert(point)
    with pytest.raises(ValueError, match="one sample, not 2"):
        invert([digits, digits])
    with pytest.raises(TypeError, match="must be a SampleSet"):
        invert.sampleset([digits])
    for v, value in ("x", 4), ("x", 1.5), ("s", 0):
        with pytest.raises(ValueError, match=f"'{v}' cannot be"):
            invert.encode(point | {v: value})


def test_an_inverter_pickles():
    _, invert = cqm_to_qubo(CQM, encoding="one-hot")
    assert pickle.loads(pickle.dumps(invert)).to_dict() == invert.to_dict()
