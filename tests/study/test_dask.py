import os
import socket
import subprocess
import sys
from concurrent.futures import CancelledError, Executor

import pytest
from click.testing import CliRunner

import dimod_qudit as dq
from dimod_qudit.cli.study import study as command
from dimod_qudit.study import Study
from dimod_qudit.study.tasks import dask_executor
from tests.study.saved import results

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def address():
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        yield cluster.scheduler_address


def die_once(marker, task):
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        return task()
    os._exit(9)


class Deadly(Executor):
    """The first task to start takes its worker down with it."""

    def __init__(self, executor, marker):
        self.executor, self.marker = executor, marker

    def submit(self, task):
        return self.executor.submit(die_once, self.marker, task)


@pytest.mark.slow
def test_a_cluster_gives_the_serial_study(small, address, tmp_path):
    Study(tmp_path / "serial", small).run()
    arguments = ["--out", str(tmp_path / "dask"), "--quick", "--solver", "scip"]
    done = CliRunner().invoke(command, [*arguments, "--scheduler", address])
    assert done.exit_code == 0, done.output
    assert results(tmp_path / "dask") == results(tmp_path / "serial")


def test_a_cluster_gives_the_serial_comparison(address):
    pytest.importorskip("pandas")
    cqm = dq.generators.quadratic_knapsack(4, 3, seed=0)
    samplers = {"annealer": dq.IntegerAnnealingSampler(), "exact": dq.ExactIntegerSolver()}
    with dask_executor(address) as executor:
        tables = [
            dq.study.compare_samplers(cqm, samplers, seed=1, num_reads=3, executor=where)
            for where in (None, executor)
        ]
    columns = ["sampler", "best_energy", "reads", "feasible_share"]
    assert tables[1]["error"].isna().all()
    assert tables[1][columns].equals(tables[0][columns])


@pytest.mark.slow
def test_a_killed_worker_loses_no_cell(small, address, tmp_path):
    Study(tmp_path / "serial", small).run()
    with dask_executor(address) as executor:
        Study(tmp_path / "dask", small).run(Deadly(executor, tmp_path / "died"))
    assert (tmp_path / "died").exists()
    assert results(tmp_path / "dask") == results(tmp_path / "serial")


@pytest.mark.parametrize(
    ("given", "code"),
    [
        ("127.0.0.1", 2),
        ("127.0.0.1:x", 2),
        ("http://127.0.0.1:{silent}", 2),
        ("tls://127.0.0.1:{silent}", 2),
        ("127.0.0.1:{silent}", 7),
        ("127.0.0.1:{closed}", 7),
    ],
)
@pytest.mark.slow
def test_an_address_that_is_no_schedulers_ends_the_process(given, code, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        given = given.format(silent=silent.getsockname()[1], closed=closed.getsockname()[1])
        done = subprocess.run(
            [sys.executable, "-m", "dimod_qudit", "study", "--out", tmp_path, "--scheduler", given],
            env={**os.environ, "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "500ms"},
            capture_output=True,
            text=True,
            timeout=60,
        )
    assert done.returncode == code and given in done.stderr and "Traceback" not in done.stderr


def test_work_that_the_scheduler_drops_is_a_connection_error(address):
    with pytest.raises(ConnectionError, match="resume"), dask_executor(address):
        raise CancelledError
