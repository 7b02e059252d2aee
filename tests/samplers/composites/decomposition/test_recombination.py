import itertools

import dimod
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import dimod_qudit as dq
from dimod_qudit.program import read
from dimod_qudit.samplers.composites.decomposition.recombination import PartitionCrossover
from tests import strategies


@settings(max_examples=40)
@given(strategies.any_cqms(), st.randoms())
def test_the_crossover_of_feasible_points_is_feasible_and_no_worse_than_either(cqm, random):
    feasible = strategies.evaluate(cqm).filter(lambda row: row.is_feasible)
    assume(len(feasible) > 1)
    program = read(cqm)
    rows = [[s[v] for v in program.variables] for s in feasible.samples()]
    parents = np.array(random.sample(rows, 2), float)
    child = PartitionCrossover(program.objective, program.rows)(*parents)
    assert child.tolist() in rows
    energies = cqm.objective.energies((np.vstack([child, parents]), program.variables))
    assert energies[0] <= energies[1:].min() + 1e-9


@pytest.mark.parametrize("picks", [1, 3])
def test_the_good_parts_of_different_reads_are_combined_and_nothing_else(picks):
    class OneEach:
        def sample(self, bqm):
            gaining = [v for v in bqm.variables if bqm.linear[v] < 0]
            reads = [{u: int(u == v) for u in bqm.variables} for v in gaining[:picks]]
            return dimod.SampleSet.from_samples_bqm(reads, bqm)

    bqm = dimod.BQM(dict(zip(range(6), itertools.repeat(-1))), {}, 0, "BINARY")
    start = dict.fromkeys(range(6), 0)
    found = dq.DecompositionComposite(OneEach()).sample(bqm, max_rounds=1, initial_states=start)
    assert found.first.energy == -picks
