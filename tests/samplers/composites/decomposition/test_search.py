import itertools

import dimod
import numpy as np
import pytest
import scipy.sparse as sp

import dimod_qudit as dq
from dimod_qudit.study.controls import GreedyChild, RandomChild

BQM = dimod.generators.ran_r(9, 64, seed=0)


def run(child, rounds=8, **parameters):
    sampler = dq.DecompositionComposite(child)
    return sampler.sample(
        BQM, max_rounds=rounds, max_device_seconds=8 * rounds, seed=0, **parameters
    )


class Watched(GreedyChild):
    def __init__(self, fails_at=None):
        super().__init__()
        self.models, self.calls, self.fails_at = [], itertools.count(), fails_at

    def sample_dqim(self, dqim, num_reads=1, seed=None):
        if next(self.calls) == self.fails_at:
            raise OSError("lost")
        self.models.append(dqim)
        return super().sample_dqim(dqim, num_reads, seed)


@pytest.fixture(scope="module")
def greedy():
    child = Watched()
    return child, run(child)


def test_a_good_child_gets_several_walks_in_a_job_with_no_term_between_them(greedy):
    child, found = greedy
    walks = [entry["walks"] for entry in found.info["rounds"]]
    assert walks[0] == 1 < max(walks)
    for count, model in zip(walks, child.models, strict=True):
        assert sp.csgraph.connected_components(model.to_arrays()[1], directed=False)[0] >= count
    assert found.record.energy == pytest.approx(BQM.energies(found))


def test_a_random_child_keeps_to_one_walk_and_ends_behind(greedy):
    found = run(RandomChild())
    assert {entry["walks"] for entry in found.info["rounds"]} == {1}
    assert found.first.energy > greedy[1].first.energy


def test_a_round_of_several_walks_is_resumed_as_if_it_had_not_failed(greedy, tmp_path):
    whole = greedy[1]
    assert whole.info["rounds"][6]["walks"] > 1
    with pytest.raises(OSError, match="lost"):
        run(Watched(fails_at=6), checkpoint=tmp_path / "run")
    resumed = run(Watched(), checkpoint=tmp_path / "run")
    assert resumed == whole and resumed.info == whole.info


def test_no_walk_moves_once_the_child_stops_choosing():
    class Tiring(Watched):
        def _finish(self, dqim, points):
            return super()._finish(dqim, points) * (len(self.models) <= 6)

    found = run(Tiring())
    assert found.info["rounds"][6]["walks"] > 1
    samples, rounds = found.record.sample, found.record["round"]
    assert set(map(np.ndarray.tobytes, samples[rounds >= 6])) <= set(
        map(np.ndarray.tobytes, samples[rounds < 6])
    )
