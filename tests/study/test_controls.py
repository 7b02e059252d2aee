from hypothesis import given, settings

from dimod_qudit.study.controls import GreedyChild
from tests import strategies


@settings(max_examples=30)
@given(strategies.dqims())
def test_the_greedy_control_ends_where_no_single_step_gains(dqim):
    for sample, energy in GreedyChild().sample_dqim(dqim, 3, seed=0).data(["sample", "energy"]):
        for v, value in sample.items():
            assert value in strategies.values(dqim, v)
            for other in {value - 1, value + 1} & set(strategies.values(dqim, v)):
                assert dqim.energy({**sample, v: other}) >= energy - 1e-8
