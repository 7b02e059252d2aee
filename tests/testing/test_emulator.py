import itertools
import json
import threading
import time

import dimod
import numpy as np
import pytest
import requests

from dimod_qudit.dirac import BuiltinClient, Dirac3Sampler
from dimod_qudit.model.polynomial import Polynomial
from dimod_qudit.testing import Dirac3Emulator, annealing
from dimod_qudit.testing.annealing import answer
from dimod_qudit.testing.imprecision import Imprecision

pytestmark = pytest.mark.filterwarnings("ignore::dimod_qudit.exceptions.PrecisionWarning")


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def file(terms=(([0, 1], -1.0), ([1, 2], 2.0), ([0, 2], 1.0)), **changes):
    data = [{"idx": list(idx), "val": val} for idx, val in terms]
    polynomial = {"num_variables": 2, "min_degree": 1, "max_degree": 2, "data": data, **changes}
    return {"file_config": {"polynomial": polynomial}}


def submit(emulator, upload, target="dirac-3_qudit", **config):
    client = BuiltinClient(url=emulator.url, api_token=emulator.api_token)
    files = {"polynomial_file_id": client.upload_file(file=upload)["file_id"]}
    submission = {
        "problem_config": {"qudit_hamiltonian_optimization": files},
        "device_config": {target: {"num_levels": [2, 2], **config}},
    }
    return client.submit_job(job_body={"job_submission": submission})


@pytest.mark.parametrize("compress", [False, True])
def test_the_vendors_client_runs_a_job_from_end_to_end(monkeypatch, compress):
    qci = pytest.importorskip("qci_client")
    monkeypatch.setattr(qci.optimization.client, "RESULTS_CHECK_INTERVAL_S", 0.01)
    with Dirac3Emulator(seed=0) as emulator:
        client = qci.QciClient(url=emulator.url, api_token=emulator.api_token, compress=compress)
        body = client.build_job_body(
            job_type="sample-hamiltonian-integer",
            job_params={"device_type": "dirac-3", "num_levels": [21, 2], "num_samples": 8},
            polynomial_file_id=client.upload_file(file=file())["file_id"],
        )
        outcome = client.process_job(job_body=body, verbose=False)
    assert outcome["results"] == {"counts": [8], "energies": [-20], "solutions": [[20, 0]]}
    assert outcome["job_info"]["emulated"] is True


@pytest.mark.parametrize("name", ["integer-6", "integer-33", "continuous-103"])
def test_requests_that_the_real_service_took_are_taken(shared, name):
    recorded = json.loads((shared / "dirac3-recorded" / f"{name}.json").read_text())
    with Dirac3Emulator(queue_seconds=3600) as emulator:
        client = BuiltinClient(url=emulator.url, api_token=emulator.api_token)
        (files,) = recorded["job_body"]["job_submission"]["problem_config"].values()
        files["polynomial_file_id"] = client.upload_file(file=recorded["uploaded_file"])["file_id"]
        job_id = client.submit_job(job_body=recorded["job_body"])["job_id"]
        assert client.get_job_status(job_id=job_id)["status"] == "QUEUED"
    (config,) = recorded["job_results"]["job_info"]["job_submission"]["device_config"].values()
    assert emulator.jobs[0].config == config


@pytest.mark.parametrize(
    ("upload", "config", "message"),
    [
        (file([([2, 1], 1.0)]), {}, "must not decrease"),
        (file([([0, 0], 1.0)]), {}, "constant"),
        (file([([1], 1.0)]), {}, "max_degree"),
        (file([([1, 3], 1.0)]), {}, "from 1 to num_variables"),
        (file([([1, 2], 1e39)]), {}, "float32"),
        (file(max_degree=6), {}, "from 1 to 5"),
        (file([([1] * 5, 1.0)], max_degree=5, num_variables=20), {}, "takes 19"),
        (file(), {"num_levels": [2, 1]}, "at least 2"),
        (file(), {"num_levels": [2, 2, 2]}, "3 entries for 2"),
        (file(), {"num_levels": [2, 948]}, "950 levels"),
        (file(), {"num_samples": 101}, "num_samples"),
        (file(), {"relaxation_schedule": 0}, "relaxation_schedule"),
        (file(), {"mean_photon_number": 1}, "mean_photon_number"),
        (file(), {"sum_constraint": 1}, "not a setting"),
        (file(), {"target": "dirac-1"}, "does not run"),
    ],
)
def test_the_documented_limits_are_enforced(upload, config, message):
    with Dirac3Emulator() as emulator, pytest.raises(requests.HTTPError, match="400") as caught:
        submit(emulator, upload, **config)
    assert message in caught.value.response.text
    assert emulator.jobs == []


def test_the_free_tier_and_the_allocation_are_enforced():
    with Dirac3Emulator(free_tier=True, queue_seconds=3600) as emulator:
        submit(emulator, file(), num_levels=[2, 498])
        with pytest.raises(requests.HTTPError, match="400"):
            submit(emulator, file(), num_levels=[2, 499])
        with pytest.raises(requests.HTTPError, match="400"):
            submit(emulator, file(num_variables=101), num_levels=[2] * 101)
    with Dirac3Emulator(allocation=0) as emulator, pytest.raises(requests.HTTPError, match="402"):
        submit(emulator, file())


def test_it_listens_on_loopback_and_wants_a_login():
    with Dirac3Emulator() as emulator:
        assert emulator._server.server_address[0] == "127.0.0.1"
        assert requests.get(f"{emulator.url}/optimization/v1/jobs/allocations").status_code == 401
        assert requests.post(f"{emulator.url}/auth/v1/access-tokens/", "{").status_code == 400
        assert requests.get(f"{emulator.url}/elsewhere").status_code == 404
    assert emulator._server.socket.fileno() == -1


def test_misuse_is_explained():
    with pytest.raises(RuntimeError, match="start the emulator"):
        Dirac3Emulator().url  # noqa: B018
    with pytest.raises(ValueError, match="resolution"):
        Dirac3Emulator(resolution=0)
    for fault, on in [(503, "job"), ("errored", "submit"), (503, "nowhere")]:
        with pytest.raises(ValueError, match="must be"):
            Dirac3Emulator().inject(fault, on)


def answers(model, **options):
    with Dirac3Emulator(**options) as emulator:
        sampler = Dirac3Sampler(emulator.url, emulator.api_token)
        return [sampler.submit(model, num_reads=10).result() for _ in range(2)]


def test_rounding_erases_what_the_device_cannot_resolve():
    assert Imprecision(200).rounded(np.array([1000, -13, 2])) == pytest.approx([1000, -15, 0])
    bqm = dimod.BQM({"big": 1000, **dict.fromkeys(range(30), -1)}, {}, 0, "BINARY")
    assert answers(bqm, resolution=None, seed=0)[0].first.energy == -30
    assert answers(bqm, resolution=200, seed=0)[0].first.energy > -30


@pytest.mark.parametrize(
    "model", [dimod.BQM({}, {(i, -i): -1 for i in range(1, 20)}, 0, "SPIN"), {("x", "y"): -1}]
)
def test_answers_depend_on_the_seed_and_the_position(model):
    def records(seed):  # whole sample sets always differ, in their job ids
        return [sampleset.record.tobytes() for sampleset in answers(model, seed=seed)]

    first, second = records(1)
    assert records(1) == [first, second]
    assert first != second
    assert records(2)[0] != first


@pytest.mark.parametrize("seed", range(5))
def test_higher_degrees_reach_the_brute_force_optimum(seed):
    rng = np.random.default_rng(seed)
    terms = [(rng.integers(1, 5, size), rng.normal()) for size in [1, 1, 2, 2, 3, 3, 4, 5]]
    points = itertools.product(range(3), repeat=4)
    best = min(sum(bias * np.take(x, term - 1).prod() for term, bias in terms) for x in points)
    config = {"num_levels": [3] * 4, "num_samples": 20, "relaxation_schedule": 1}
    result = answer(Polynomial.from_terms(terms, 4), config, Imprecision(None), rng)
    assert result["energies"][0] == pytest.approx(best, rel=1e-6)
    assert sum(result["counts"]) == 20


def test_the_continuous_mode_finds_an_interior_optimum_of_degree_three():
    config = {"sum_constraint": 30, "num_samples": 5, "relaxation_schedule": 1}
    polynomial = Polynomial.from_terms([((1, 1, 2), -1), ((3,), 1)], 3)
    result = answer(polynomial, config, Imprecision(None), np.random.default_rng(0))
    assert result["solutions"][0] == pytest.approx([20, 10, 0], abs=30 / 200)


def test_one_entry_of_num_levels_serves_every_variable():
    with Dirac3Emulator() as emulator:
        submit(emulator, file(), num_levels=[7])
        with pytest.raises(requests.HTTPError, match="400"):
            submit(emulator, file(), num_levels=[475])
    assert [job.config["num_levels"] for job in emulator.jobs] == [[7, 7]]


@pytest.mark.parametrize("route", ["metrics", "metrics/v1", "metrics/v2", "qci-client"])
def test_metrics_add_up_to_the_bill_once_a_job_has_ended(route):
    qci = pytest.importorskip("qci_client") if route == "qci-client" else None
    with Dirac3Emulator(seconds_per_read=0.5) as emulator:
        client = (qci.QciClient if qci else BuiltinClient)(
            url=emulator.url, api_token=emulator.api_token
        )
        emulator.inject("held")
        job = Dirac3Sampler(client=client).submit(dimod.BQM({0: 1}, {}, 0, "SPIN"), num_reads=4)

        def metrics():
            if qci:
                return client.get_job_metrics(job_id=job.job_ids[0])
            return client._call("GET", "jobs", job.job_ids[0], *route.split("/"))

        assert "job_metrics" not in metrics()
        emulator.release()
        job.result()
        device = metrics()["job_metrics"]["time_ns"]["device"]
    assert device["dirac-3" if qci else "dirac-3_qudit"]["samples"]["runtime"] == [5e8] * 4


def test_no_job_runs_on_after_the_emulator_has_closed(monkeypatch):
    """One that compiles would swap the warning filters under whatever the program does next."""
    began, ended = threading.Event(), threading.Event()

    def slowly(*arguments, **options):
        began.set()
        time.sleep(0.7)
        ended.set()
        return answer(*arguments, **options)

    monkeypatch.setattr(annealing, "answer", slowly)
    with Dirac3Emulator() as emulator:
        submit(emulator, file())
        assert began.wait(60)
    assert ended.is_set()


@pytest.mark.parametrize(
    "name",
    ["num_samples", "relaxation_schedule", "mean_photon_number", "quantum_fluctuation_coefficient"],
)
def test_a_null_setting_is_one_that_was_left_out(name):
    with Dirac3Emulator(queue_seconds=3600) as emulator:
        submit(emulator, file())
        submit(emulator, file(), sum_constraint=None, **{name: None})
    assert emulator.jobs[0].config == emulator.jobs[1].config


@pytest.mark.parametrize(
    ("kind", "job_type", "settings"),
    [
        ("qubo", "sample-qubo", {"device_type": "dirac-1"}),
        (
            "hamiltonian",
            "sample-hamiltonian-integer",
            {"device_type": "dirac-3", "num_levels": [2]},
        ),
    ],
)
def test_the_vendors_matrices_mean_what_its_guide_says(monkeypatch, kind, job_type, settings):
    qci = pytest.importorskip("qci_client")
    monkeypatch.setattr(qci.optimization.client, "RESULTS_CHECK_INTERVAL_S", 0.01)
    rng = np.random.default_rng(0)
    square, linear = rng.integers(-9, 9, (4, 4)), rng.integers(-9, 9, 4) * (kind != "qubo")
    matrix = square if kind == "qubo" else np.c_[linear, square]
    with Dirac3Emulator(seed=0) as emulator:
        client = qci.QciClient(url=emulator.url, api_token=emulator.api_token)
        upload = client.upload_file(file={"file_config": {kind: {"data": matrix}}})
        files = {f"{kind}_file_id": upload["file_id"]}
        body = client.build_job_body(job_type=job_type, job_params=settings, **files)
        results = client.process_job(job_body=body, verbose=False)["results"]
    points = np.array(list(itertools.product([0, 1], repeat=4)))
    best = min(points, key=lambda x: x @ square @ x + linear @ x)
    assert results["solutions"] == [best.tolist()]
    assert results["energies"] == [best @ square @ best + linear @ best]
