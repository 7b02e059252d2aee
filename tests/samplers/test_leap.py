"""What programs written for Leap do, on every sampler and composite."""

import itertools
import json
import pickle

import dimod
import numpy as np
import pytest

import dimod_qudit as dq

pytestmark = pytest.mark.filterwarnings("ignore::dimod_qudit.exceptions.PrecisionWarning")

LOCAL = {
    "hybrid": dq.LocalHybridSampler,
    "annealer": dq.IntegerAnnealingSampler,
    "exact": dq.ExactIntegerSolver,
    "pyscipopt": dq.SCIPSolver,
    "gurobipy": dq.GurobiSolver,
}
COMPOSITES = {
    "encoding": dq.EncodingComposite,
    "polish": dq.PolishComposite,
    "adaptive": dq.AdaptivePenaltyComposite,
    "decomposition": dq.DecompositionComposite,
}


@pytest.fixture(scope="module")
def emulator():
    with dq.testing.Dirac3Emulator(resolution=None, seed=0) as running:
        yield running


@pytest.fixture(params=[*LOCAL, *COMPOSITES, "dirac3"])
def make(request, emulator, monkeypatch):
    """The sampler's constructor, as a program would call Leap's."""
    name = request.param
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("QCI_API_URL", emulator.url)
    monkeypatch.setenv("QCI_TOKEN", emulator.api_token)
    if "py" in name:
        pytest.importorskip(name)
    if name in COMPOSITES:
        return lambda **keywords: COMPOSITES[name](dimod.ExactSolver(), **keywords)
    return LOCAL.get(name, dq.Dirac3Sampler)


def brief(sampler, **more):
    """Keywords that keep a run short."""
    short = {"max_rounds": 3, "num_sweeps": 50, "seed": 0}
    return {name: value for name, value in short.items() if name in sampler.parameters} | more


@pytest.fixture
def cqm():
    digit, flag = dimod.Integer("digit", upper_bound=3), dimod.Binary(("flag", 0))
    cqm = dimod.CQM()
    cqm.set_objective(-3 * digit - flag)
    cqm.add_constraint(digit + flag <= 3, label="room")
    return cqm


@pytest.fixture
def dqm():
    dqm = dimod.DQM()
    for label, biases in (("shift", 1), [3, 1, 2]), ("crew", [0, 1]), ("only", [4]):
        dqm.set_linear(dqm.add_variable(len(biases), label), biases)
    dqm.set_quadratic_case(("shift", 1), 1, "crew", 0, 4)
    dqm.set_quadratic_case(("shift", 1), 2, "crew", 1, -2)
    dqm.offset = 10
    return dqm


@pytest.fixture
def models(cqm, dqm):
    dqim = dq.DQIM()
    dqim.add_variable("n", -1, 2)
    dqim.add_linear("n", -1)
    bqm = dimod.BQM({"a": 1, "b": -1}, {"ab": 2}, 0, "SPIN")
    return {"sample": bqm, "sample_dqim": dqim, "sample_cqm": cqm, "sample_dqm": dqm}


@pytest.mark.filterwarnings("error::dimod.exceptions.SamplerUnknownArgWarning")
def test_a_typical_program(make, cqm):
    with make(profile=None) as sampler:
        seconds = sampler.min_time_limit(cqm)
        found = sampler.sample_cqm(cqm, time_limit=seconds, **brief(sampler, label="my run"))
        found.resolve()
    sampler.close()
    assert seconds > 0 and sampler.solver.name == sampler.solver.id == type(sampler).__name__
    assert {"label", "time_limit"} <= sampler.parameters.keys()
    assert sampler.solver.properties == sampler.properties
    best = found.filter(lambda row: row.is_feasible).aggregate().first
    assert best.sample["digit"] * 100 == 300 and best.is_satisfied.tolist() == [True]
    assert found.info["constraint_labels"] == ["room"] and found.info["problem_label"] == "my run"
    text = json.dumps(found.to_serializable())
    for copy in (
        pickle.loads(pickle.dumps(found)),
        dimod.SampleSet.from_serializable(json.loads(text)),
    ):
        assert copy == found and copy.info["problem_label"] == "my run"


@pytest.mark.filterwarnings("error::dimod.exceptions.SamplerUnknownArgWarning")
def test_each_kind_of_model_takes_a_label_and_no_limit(make, models):
    sampler = make()
    for method, model in models.items():
        found = getattr(sampler, method)(model, **brief(sampler, time_limit=None, label=method))
        assert found.info["problem_label"] == method and sampler.min_time_limit(model) > 0
        assert found.record.sample.dtype == (np.int8 if method == "sample" else np.int64)
        assert set(found.variables) == set(model.variables)
    found = sampler.sample_qubo({("a", "a"): -1}, **brief(sampler, time_limit=None, label="qubo"))
    assert found.first.sample == {"a": 1}


def test_the_second_argument_is_the_time_limit(make, cqm):
    sampler = make()
    # That composite had its own second argument first.
    name = "max_rounds" if isinstance(sampler, dq.AdaptivePenaltyComposite) else "time_limit"
    with pytest.raises(ValueError, match=name):
        sampler.sample_cqm(cqm, -1)


def test_real_variables_come_back_as_floats(make):
    cqm, sampler = dimod.CQM(), make()
    cqm.set_objective(-dimod.Real("r", upper_bound=1.5) - dimod.Binary("a"))
    needs_grid = dq.ExactIntegerSolver | dq.Dirac3Sampler | dq.AdaptivePenaltyComposite
    needs_grid |= dq.EncodingComposite | dq.PolishComposite  # for their child's sake
    grid = {"real_step": 0.5} if isinstance(sampler, needs_grid) else {}
    found = sampler.sample_cqm(cqm, **brief(sampler, **grid))
    assert found.record.sample.dtype == np.float64 and found.first.sample == {"r": 1.5, "a": 1}


def test_a_dqm_comes_back_as_cases(make, dqm):
    sampler = make()
    found = sampler.sample_dqm(dqm, **brief(sampler, compress=True, label="cases"))
    assert found.first.sample == {("shift", 1): 2, "crew": 1, "only": 0}
    np.testing.assert_allclose(found.record.energy, dqm.energies(found))
    assert "is_feasible" not in found.data_vectors and "constraint_labels" not in found.info


def test_a_dqm_with_labelled_cases(make):
    dqm, sampler = dimod.CaseLabelDQM(), make()
    dqm.add_variable(["red", "green"], "wall", shared_labels=True)
    dqm.add_variable(["oak", "ash", "elm"], "floor")
    dqm.set_linear_case("wall", "green", -1)
    dqm.set_linear("elm", -2)
    best = sampler.sample_dqm(dqm, **brief(sampler, label="rooms")).first
    assert best.energy == -3
    assert dqm.map_sample(best.sample) == {"wall": "green", "oak": 0, "ash": 0, "elm": 1}


def test_a_dqm_without_a_choice(make):
    dqm, sampler = dimod.DQM(), make()
    dqm.offset = 2
    assert sampler.sample_dqm(dqm).first.energy == 2
    dqm.set_linear(dqm.add_variable(1, "only"), [5])
    assert sampler.sample_dqm(dqm).first[:2] == ({"only": 0}, 7)


@pytest.mark.parametrize(
    "sampler",
    [
        dq.LocalHybridSampler(),
        dq.IntegerAnnealingSampler(),
        dq.DecompositionComposite(dimod.ExactSolver()),
    ],
)
def test_initial_states_of_a_dqm_are_cases(sampler, dqm):
    start = {("shift", 1): 2, "crew": 1, "only": 0}
    assert sampler.sample_dqm(dqm, **brief(sampler, initial_states=start)).first.sample == start
    with pytest.raises(ValueError, match="'crew' the case -1, but its cases are 0 to 1"):
        sampler.sample_dqm(dqm, initial_states=start | {"crew": -1})
    with pytest.warns(RuntimeWarning, match="1 variable out of bounds"):
        found = sampler.sample_dqm(dqm, **brief(sampler, initial_states=start | {"crew": 2}))
    assert found.first.sample == start


def test_the_wrong_method_names_the_right_one(make, models):
    sampler = make()
    for method, right in itertools.permutations(models, 2):
        with pytest.raises(TypeError, match=f"call {right} in place of {method}$"):
            getattr(sampler, method)(models[right])


def test_a_nonlinear_model_is_refused(make, models):
    model = pytest.importorskip("dwave.optimization").Model()
    for method in [*models, "min_time_limit"]:
        with pytest.raises(TypeError, match=r"dwave-optimization .* not supported"):
            getattr(make(), method)(model)


def test_a_leap_token_goes_nowhere(make, cqm, emulator, monkeypatch):
    monkeypatch.setenv("DWAVE_API_TOKEN", "DEV-secret")
    leap = {"endpoint": emulator.url + "/secret", "solver": "secret", "config_file": "secret.conf"}
    sampler = make(token="DEV-secret", region="eu-central-1", **leap)
    found = sampler.sample_cqm(cqm, **brief(sampler, label="run"))
    seen = [sampler, vars(sampler), sampler.properties, sampler.solver, found.info]
    assert "secret" not in repr([*seen, emulator.requests])
    assert b"secret" not in pickle.dumps(found) + pickle.dumps(sampler)


def test_a_misspelt_keyword_is_noticed(make, cqm):
    with pytest.raises(TypeError, match="profil"):
        make(profil=None)
    sampler = make()
    if isinstance(sampler, dq.Dirac3Sampler):
        expected = pytest.raises(TypeError, match="time_limt")
    else:
        expected = pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="time_limt")
    with expected:
        sampler.sample_cqm(cqm, **brief(sampler, time_limt=1)).resolve()


@pytest.mark.filterwarnings("ignore:no feasible point was found")
def test_only_the_samplers_that_promise_misses_take_a_row_that_cannot_hold(make, cqm):
    sampler = make()
    cqm.add_constraint(dimod.Binary(("flag", 0)) >= 2, label="too much")
    if not isinstance(sampler, dq.LocalHybridSampler | dq.DecompositionComposite):
        with pytest.raises(dq.InfeasibleError, match="too much"):
            sampler.sample_cqm(cqm)
        return
    found = sampler.sample_cqm(cqm, **brief(sampler))
    assert not found.record.is_feasible.any()
    assert {"too much": 1} in [cqm.violations(x, skip_satisfied=True) for x in found.samples()]


def test_the_hybrid_has_the_facts_that_programs_print(cqm):
    sampler = dq.LocalHybridSampler()
    first, second = (sampler.sample_cqm(cqm) for _ in range(2))
    assert first.info["run_time"] > first.info["charge_time"] == first.info["qpu_access_time"] == 0
    assert first.info["problem_id"] != second.info["problem_id"]
    assert sampler.properties["minimum_time_limit_s"] <= sampler.min_time_limit(cqm)
    assert len(cqm.variables) <= sampler.properties["maximum_number_of_variables"]


@pytest.mark.parametrize(
    "keywords",
    [
        {"chain_strength": 2, "annealing_time": 20, "return_embedding": True},
        {"max_iter": 2, "convergence": 3, "qpu_params": {"label": "mine"}},
    ],
    ids=["qpu", "kerberos"],
)
def test_a_program_for_a_qpu_or_kerberos(make, keywords):
    sampler, bqm = make(), dimod.generators.ran_r(5, 6, seed=0)
    type(sampler).default_solver.update(qpu=True)
    assert sampler.default_solver == {}
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning) as caught:
        result = sampler.sample(bqm, **brief(sampler, **keywords))
    assert all(any(name in str(w.message) for w in caught) for name in keywords)
    assert (np.diff(result.record.energy) >= 0).all()
    assert result.info["timing"]["qpu_access_time"] == 1e6 * result.info.get("device_seconds", 0)


@pytest.mark.parametrize("name", COMPOSITES)
def test_a_qpus_keyword_is_dropped_once_and_a_misspelt_one_buys_nothing(name, emulator):
    device = dq.Dirac3Sampler(emulator.url, emulator.api_token)
    sampler, bqm = COMPOSITES[name](device), dimod.generators.ran_r(5, 30, seed=0)
    jobs = len(emulator.jobs)
    with pytest.raises(TypeError, match="chain_strenght"):
        sampler.sample(bqm, chain_strenght=2)
    assert len(emulator.jobs) == jobs
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning) as caught:
        sampler.sample(bqm, **brief(sampler, chain_strength=2)).resolve()
    assert [w.filename for w in caught if "chain_strength" in str(w.message)] == [__file__]


def test_a_child_from_another_library_keeps_its_own_keywords(cqm):
    child = dimod.TrackingComposite(dimod.RandomSampler())
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="unknown kwarg"):
        dq.PolishComposite(dq.EncodingComposite(child)).sample_cqm(cqm, chain_strength=2)
    assert child.input["chain_strength"] == 2


def test_the_best_feasible_sample_is_row_0(make, cqm):
    record = make().sample_cqm(cqm, **brief(make())).record
    ranks = list(zip(~record.is_feasible, record.energy, strict=True))
    assert ranks == sorted(ranks)
