import json
import math
from collections import Counter

import dimod
import numpy as np
import pytest

from dimod_qudit.dirac import Dirac3Sampler, ResultError
from dimod_qudit.dirac.transport.client import parse_time
from tests.dirac.replay import ReplayClient

pytestmark = pytest.mark.filterwarnings("ignore::dimod_qudit.exceptions.PrecisionWarning")


@pytest.mark.parametrize(
    ("name", "device_seconds", "queue_seconds"),
    [
        ("integer-6", 11, 106694.614),
        ("integer-33", 93, 106990.526),
        ("continuous-103", 142, 420.246),
    ],
)
def test_recorded_jobs_decode_to_the_energies_that_the_device_reported(
    shared, name, device_seconds, queue_seconds
):
    recorded = json.loads((shared / "dirac3-recorded" / f"{name}.json").read_text())
    polynomial = recorded["uploaded_file"]["file_config"]["polynomial"]
    answer = recorded["job_results"]
    submission = answer["job_info"]["job_submission"]
    (config,) = submission["device_config"].values()
    labels = [f"x{i:03}" for i in range(1, polynomial["num_variables"] + 1)]
    terms = Counter({(label,): 0 for label in labels})
    for term in polynomial["data"]:
        terms[tuple(labels[i - 1] for i in term["idx"] if i)] += term["val"]

    client = ReplayClient(answer)
    continuous = {"sum_constraint": config["sum_constraint"]} if "sum_constraint" in config else {}
    job = Dirac3Sampler(client=client).submit(
        terms if continuous else dimod.BinaryPolynomial(terms, "BINARY"),
        num_reads=config["num_samples"],
        relaxation_schedule=config["relaxation_schedule"],
        **continuous,
    )
    sent = client.job_body["job_submission"]
    assert sent["device_config"] == submission["device_config"]
    assert sent["problem_config"].keys() == submission["problem_config"].keys()

    sampleset = job.result()
    rows = {tuple(row.sample[v] for v in labels): row for row in sampleset.data()}
    results = answer["results"]
    decoded = [rows[tuple(solution)] for solution in results["solutions"]]
    np.testing.assert_allclose([row.energy for row in decoded], results["energies"], rtol=1e-6)
    assert [row.num_occurrences for row in decoded] == results["counts"]
    assert sampleset.info["device_seconds"] == device_seconds
    assert sampleset.info["queue_seconds"] == pytest.approx(queue_seconds, abs=1e-3)
    assert sampleset.info["emulated"] is False


@pytest.mark.parametrize(
    ("solutions", "counts", "message"),
    [
        (None, [1], "malformed"),
        ([], [], "malformed"),
        ([[0, 1], [0]], [1, 1], "malformed"),
        ([[0, 1, 1]], [1], "malformed"),
        ([["0", "1"]], [1], "malformed"),
        ([[0, math.nan]], [1], "malformed"),
        ([[0, 1]], [1, 1], "malformed"),
        ([[0, 1]], [0], "malformed"),
        ([[0, 2]], [1], "variable 2 is 2, not an integer from 0 to 1"),
        ([[-1, 0]], [1], "out of range"),
        ([[0.5, 0]], [1], "out of range"),
    ],
)
def test_bad_integer_results(bqm, solutions, counts, message):
    client = ReplayClient({"results": {"solutions": solutions, "counts": counts}})
    with pytest.raises(ResultError, match=message) as caught:
        Dirac3Sampler(client=client).sample(bqm).resolve()
    assert (caught.value.job_ids, caught.value.sampleset) == (["job"], None)


@pytest.mark.parametrize("solution", [[1, 1], [6, -1]])
def test_continuous_results_must_lie_on_the_simplex(solution):
    client = ReplayClient({"results": {"solutions": [solution], "counts": [1]}})
    with pytest.raises(ResultError, match="sum to 5"):
        Dirac3Sampler(client=client).sample_continuous({("x", "y"): 1}, 5).resolve()


def test_times_with_any_fraction_or_zone():
    assert parse_time("1970-01-01T00:00:01Z") == 1
    assert parse_time("1970-01-01T01:00:00.250000000+01:00") == 0.25
