import concurrent.futures as futures
import io
import subprocess
import sys
import warnings

import dimod
import numpy as np
import pytest
from hypothesis import given, settings

import dimod_qudit as dq
from dimod_qudit.nonlinear import graph, states
from dimod_qudit.nonlinear.lowering import symbols
from tests.nonlinear.small_models import SEEDS, mathematical, nl, random_model, scores

generators = pytest.importorskip("dwave.optimization.generators")


def ring(n=10):
    """A tour whose shortest length is 2 (n - 1)."""
    places = np.random.default_rng(0).permutation(n)
    return generators.traveling_salesperson(abs(places - places[:, None]))


def objectives(model):
    with model.lock():
        return [model.objective.state(k).item() for k in range(len(model.states))]


def saved(model):
    model.into_file(file := io.BytesIO())
    return graph.read_graph(nl.Model.from_file(io.BytesIO(file.getvalue()))).nodes


def test_a_program_for_leap_runs_with_one_name_changed():
    model = generators.flow_shop_scheduling([[10, 5, 7], [20, 10, 15]])
    with dq.LocalNLSampler(token="secret", region="na-west-1") as sampler:
        assert sampler.estimated_min_time_limit(nlm=model) == 5
        future = sampler.sample(model=model, time_limit=1, label="shop")
    assert model.objective.state(0) == 50  # such programs do not wait for the future
    assert list(futures.as_completed([future])) == [future]
    result = future.result()
    assert result.model is result[0] is model
    assert result.info["problem_id"] == future.wait_id()
    assert (result.info["problem_label"], result.info["warnings"]) == ("shop", [])
    assert result.timing["charge_time"] == 0 < result.timing["run_time"]
    assert sampler.solver.name == "LocalNLSampler"
    assert {"time_limit", "label"} <= sampler.parameters.keys()
    assert "secret" not in repr(vars(sampler))


def test_it_has_every_public_attribute_of_strides_interface():
    stride = pytest.importorskip("dwave.system").LeapHybridNLSampler
    names = {name for name in dir(stride) if not name.startswith("_")} - {"default_solver"}
    for sampler in dq.LocalNLSampler(), dq.NLComposite(dimod.ExactSolver()):
        assert names <= set(dir(sampler))


@settings(max_examples=15)
@given(SEEDS)
def test_small_models_are_solved_and_no_claim_is_false(seed):
    model, domains = random_model(seed)
    feasible = [energy for _, energy, holds in scores(model, domains).values() if holds]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        limits = {"time_limit": 20, "target_energy": min(feasible) + 1e-9} if feasible else {}
        _, info = dq.LocalNLSampler().sample(model, **limits or {"time_limit": 0.1}).result()
    assert not model.is_locked()
    assert bool(feasible) != any("nearest misses" in str(each.message) for each in caught)
    with model.lock():
        assert {model.feasible(k) for k in range(len(model.states))} == {bool(feasible)}
    if feasible:
        assert objectives(model) == sorted(objectives(model))
        assert objectives(model)[0] == pytest.approx(min(feasible))
        assert info.get("bound", -np.inf) <= min(feasible) + 1e-6
    assert info["status"] in (
        ("optimal", "target_energy") if feasible else ("infeasible", "time_limit")
    )


def test_a_linear_model_is_proved_optimal_and_a_tour_is_searched_on_its_graph():
    model = generators.knapsack([10, 20, 17, 6], [5, 9, 7, 3], 15)
    info = dq.LocalNLSampler().sample(model, 60).result().info
    assert (info["method"], info["status"], info["bound"]) == ("cqm", "optimal", -33)
    model, before = ring(), saved(ring())
    info = dq.LocalNLSampler().sample(model, 60, target_energy=18, seed=0).result().info
    assert (info["method"], info["status"], objectives(model)[0]) == ("graph", "target_energy", 18)
    assert model.is_locked()
    assert repr(saved(model)) == repr(before)


def test_the_model_overrules_a_proof_that_rests_on_a_tolerance():
    model = nl.Model()
    x = model.binary(2)
    model.add_constraint((x * [0.1, 0.2]).sum() <= 0.3)  # 0.1 + 0.2 is more, in floating point
    model.minimize(-(x * [1, 2]).sum())
    info = dq.LocalNLSampler().sample(model, 0.3).result().info
    assert objectives(model)[0] == -2
    assert info.get("bound", -2) <= -2


def test_no_answer_is_worse_than_a_start_and_a_start_may_be_unfinished():
    model = ring(200)
    (order,) = model.iter_decisions()
    model.states.resize(3)
    order.set_state(1, np.argsort(np.random.default_rng(0).permutation(200)))
    dq.LocalNLSampler().sample(model, 0.01)
    assert objectives(model)[0] == 398
    model = nl.Model()
    x, y = model.list(9), model.integer(upper_bound=5)
    model.minimize(x[0] + y)
    model.states.resize(1)
    y.set_state(0, 3)
    dq.LocalNLSampler().sample(model, 60, target_energy=0)
    assert objectives(model)[0] == 0


@pytest.mark.parametrize("shape", [lambda x: x, mathematical.sqrt])
def test_with_nothing_feasible_the_nearest_miss_is_first(shape):
    model = nl.Model()
    x = model.integer(3, 0, 4)
    model.minimize(shape(x).sum())
    model.add_constraint(x.sum() >= 20)
    with pytest.warns(RuntimeWarning, match="nearest misses") as caught:
        info = dq.LocalNLSampler().sample(model, 0.5).result().info
    assert x.state(0).tolist() == [4, 4, 4]
    assert info["warnings"] == [str(each.message) for each in caught]
    assert caught[0].filename == __file__


def test_a_symbol_without_a_kernel_is_noted_as_slow(monkeypatch):
    monkeypatch.delitem(symbols._RULES, "SquareRoot")
    model = nl.Model()
    x = model.integer(1, 0, 5)
    model.minimize(mathematical.sqrt(abs(x - 3)).sum())
    info = dq.LocalNLSampler().sample(model, 60, target_energy=0).result().info
    assert x.state(0).tolist() == [3]
    assert "slow" in info["notes"][0]


def test_inputs_keep_the_value_of_the_first_state():
    model = nl.Model()
    x, goal = model.list(9), model.input(lower_bound=0, upper_bound=8)
    model.minimize(abs(x[0] - goal))
    with pytest.raises(ValueError, match="Input"):
        dq.LocalNLSampler().sample(model, 1)
    model.lock()
    model.states.resize(1)
    goal.set_state(0, 6)
    dq.LocalNLSampler().sample(model, 60, target_energy=0)
    assert (x.state(0)[0], goal.state(len(model.states) - 1)) == (6, 6)


def test_a_model_without_objective_or_decisions_ends_at_once():
    for model in nl.Model(), nl.Model():
        assert dq.LocalNLSampler().sample(model, 600).result().info["status"] == "optimal"
        model.add_constraint(model.list(9)[0] == 4)
        assert dq.LocalNLSampler().sample(model, 600).result().info["status"] == "optimal"
        assert next(model.iter_decisions()).state(0)[0] == 4


@pytest.mark.parametrize("pool", [futures.ThreadPoolExecutor, "processes"])
@pytest.mark.slow
def test_searches_run_on_an_executor(pool):
    import multiprocessing

    model, context = ring(), multiprocessing.get_context("spawn")
    with futures.ProcessPoolExecutor(1, context) if pool == "processes" else pool(2) as executor:
        dq.LocalNLSampler().sample(model, 60, executor=executor, target_energy=18)
    assert objectives(model)[0] == 18


def test_ctrl_c_leaves_the_best_states_in_the_model():
    def interrupt(share, energy):
        if energy < np.inf:
            shown.append(energy)
            raise KeyboardInterrupt

    model, shown = ring(50), []
    with pytest.raises(KeyboardInterrupt) as caught:
        dq.LocalNLSampler().sample(model, 600, progress=interrupt)
    assert objectives(model)[0] <= shown[0]
    assert caught.value.result.info["status"] == "interrupted"


@pytest.mark.parametrize(
    "bad", [{"time_limit": 0}, {"seed": -1}, {"num_threads": 0}, {"executor": 3}, {"progress": 1}]
)
def test_a_bad_argument_is_named_and_changes_no_state(bad):
    model = ring()
    model.states.resize(2)
    with pytest.raises((ValueError, TypeError), match=next(iter(bad))):
        dq.LocalNLSampler().sample(model, **bad)
    assert (len(model.states), states.read_states(model)) == (2, [])


def test_other_models_and_large_ones_are_refused(monkeypatch):
    with pytest.raises(TypeError, match="LocalHybridSampler"):
        dq.LocalNLSampler().sample(dimod.BQM("SPIN"))
    monkeypatch.setattr(graph, "MAX_NODES", 3)
    with pytest.raises(dq.SizeLimitError, match="at most 3"):
        dq.LocalNLSampler().sample(ring())


def test_the_extra_is_imported_on_first_use():
    program = (
        "import sys, dimod_qudit as dq; sampler = dq.LocalNLSampler()\n"
        "assert not {'dwave.optimization', 'numba'} & set(sys.modules)\n"
        "sys.modules['dwave.optimization'] = None; sampler.sample(None)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert 'install "dimod-qudit[nl]"' in done.stderr
