import dimod
import numpy as np
import pytest

import dimod_qudit as dq

pytestmark = pytest.mark.filterwarnings("error::dimod.exceptions.SamplerUnknownArgWarning")

STACKS = {
    "plain": lambda s: s.EmbeddingComposite(s.DWaveSampler(solver={"qpu": True})),
    "auto": lambda s: s.AutoEmbeddingComposite(s.DWaveSampler()),
    "lazy": lambda s: s.LazyFixedEmbeddingComposite(s.DWaveSampler()),
    "fixed": lambda s: s.FixedEmbeddingComposite(s.DWaveSampler(), {"a": [30, 2940]}),
    "between": lambda s: s.EmbeddingComposite(dimod.TrackingComposite(s.DWaveSampler())),
    "clique": lambda s: s.DWaveCliqueSampler(),
}


@pytest.mark.parametrize("stack", STACKS)
def test_a_qpu_under_an_embedding_gives_its_number_of_reads(system, stack, bqm, least):
    with dq.replace_leap():
        sampler = STACKS[stack](system)
        sampleset = sampler.sample(bqm, num_reads=50, chain_strength=3, annealing_time=20)
    record = sampleset.record
    assert record.num_occurrences.sum() == 50
    assert record.energy[0] == least
    assert np.allclose(record.energy, bqm.energies(sampleset))
    assert not record.chain_break_fraction.any()
    assert sampleset.info["timing"]["qpu_access_time"] == 0


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("qubo", [{}, {(0, 1): 0}, {("x", "x"): -1}])
def test_raw_reads_of_the_smallest_models(system, qubo):
    with dq.replace_leap():
        sampler = system.EmbeddingComposite(system.DWaveSampler())
        sampleset = sampler.sample_qubo(qubo, num_reads=7, answer_mode="raw", return_embedding=True)
    assert len(sampleset) == 7 or not qubo
    assert sampleset.info["embedding_context"]["embedding"].keys() == set(sampleset.variables)


def test_a_device_is_not_billed_for_a_qpus_reads(system, bqm, least):
    with dq.testing.Dirac3Emulator(seed=0, seconds_per_read=0.1) as emulator:
        with dq.replace_leap(dq.Dirac3Sampler(emulator.url, emulator.api_token)):
            sampleset = system.EmbeddingComposite(system.DWaveSampler()).sample(bqm, num_reads=999)
        assert max(job.config["num_samples"] for job in emulator.jobs) <= 20
    assert sampleset.first.energy == least
    assert sampleset.info["emulated"]


def test_a_workflow_of_dwave_hybrid_runs(system, bqm, least):
    import hybrid

    with dq.replace_leap():
        branch = hybrid.IdentityDecomposer() | hybrid.QPUSubproblemAutoEmbeddingSampler()
        state = (branch | hybrid.SplatComposer()).run(hybrid.State.from_problem(bqm)).result()
    assert state.samples.first.energy == least


@pytest.mark.parametrize(
    "use",
    [
        lambda s: s.DWaveSampler().nodelist,
        lambda s: s.DWaveSampler().adjacency,
        lambda s: s.DWaveSampler().to_networkx_graph(),
        lambda s: s.DWaveSampler().properties["topology"],
        lambda s: s.DWaveSampler().sample_ising([1, 1], {}),
        lambda s: s.DWaveCliqueSampler().largest_clique_size,
        lambda s: s.FixedEmbeddingComposite(s.DWaveSampler(), {"a": [0]}).edgelist,
    ],
)
def test_qubits_are_refused_with_the_way_out(system, use):
    with dq.replace_leap(), pytest.raises(Exception, match=r"qubits of a real QPU.*Embedding"):
        use(system)


def test_another_structured_sampler_is_still_embedded_on(system):
    square = dimod.StructureComposite(
        dimod.ExactSolver(), range(4), [(0, 1), (1, 2), (2, 3), (0, 3)]
    )
    triangle = dict.fromkeys(["ab", "bc", "ac"], 1)
    with dq.replace_leap():
        sampleset = system.EmbeddingComposite(square).sample_ising({}, triangle)
    assert len(sampleset) == 16
    assert sampleset.record.chain_break_fraction.any()
