"""What the results of all samplers have in common."""

import json

import dimod
import pytest

import dimod_qudit as dq

SAMPLERS = {
    "anneal": lambda _: dq.IntegerAnnealingSampler(),
    "exact": lambda _: dq.ExactIntegerSolver(),
    "dirac3": lambda device: device,
    "encoding": dq.EncodingComposite,
    "adaptive": dq.AdaptivePenaltyComposite,
    "decomposition": dq.DecompositionComposite,
    "polish": dq.PolishComposite,
}


@pytest.mark.parametrize("name", SAMPLERS)
def test_a_result_with_tuples_for_labels_survives_json(name):
    x, y = dimod.Integer(("x", 1), upper_bound=3), dimod.Integer("y", upper_bound=3)
    cqm = dimod.CQM()
    cqm.set_objective(-x * y)
    cqm.add_constraint(x + y <= 4, label=("budget", 1))
    with dq.testing.Dirac3Emulator(seed=0) as emulator:
        found = SAMPLERS[name](dq.Dirac3Sampler(emulator.url, emulator.api_token)).sample_cqm(cqm)
        text = json.dumps(found.to_serializable())
    loaded = dimod.SampleSet.from_serializable(json.loads(text))
    assert list(loaded.samples()) == list(found.samples())
    assert loaded.record.is_feasible.tolist() == found.record.is_feasible.tolist()
