import multiprocessing
import os
import signal
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import dimod
import pytest

from dimod_qudit.search.distributed import search
from tests.samplers.searches.hybrid.test_sampler import LONG, SAMPLER, check_form

ENDLESS = 3600


class Wrapped(Executor):
    """Runs ``wrapper(number, job, *arguments)`` in place of each job."""

    def __init__(self, executor, wrapper):
        self.executor, self.wrapper, self.futures = executor, wrapper, []

    def submit(self, job, *arguments):
        self.futures.append(self.executor.submit(self.wrapper, len(self.futures), job, *arguments))
        return self.futures[-1]


def plain(number, job, *arguments):
    return job(*arguments)


def first_fails(number, job, *arguments):
    return job(*arguments) if number else 1 / 0


def first_dies(number, job, *arguments):
    return job(*arguments) if number else os._exit(9)


def test_the_best_of_all_searches_comes_back(hard):
    with ThreadPoolExecutor(3) as pool:
        executor, start = Wrapped(pool, plain), dict.fromkeys(hard.variables, -1)
        found = SAMPLER.sample_cqm(
            hard, 0.2, executor=executor, num_searches=3, seed=0, initial_states=start
        )
    check_form(hard, found)
    bests = [future.result().found[0] for future in executor.futures if not future.cancelled()]
    assert len(executor.futures) == 3
    assert found.first.energy <= min(best.energy for best in bests if not best.violation)


def test_a_target_ends_the_searches_of_a_thread_pool(hard, leftovers):
    def only_the_first_has_it(number, job, share):
        if number:
            share._options = share._options._replace(target=-1e9)
        return job(share)

    with ThreadPoolExecutor(2) as pool:
        executor = Wrapped(pool, only_the_first_has_it)
        found = SAMPLER.sample_cqm(
            hard, ENDLESS, executor=executor, num_searches=2, target_energy=-200
        )
    assert found.info["status"] == "target_energy" and found.first.energy <= -200
    assert not leftovers()


def test_ctrl_c_ends_them_and_keeps_their_samples(hard, leftovers):
    shares = []

    def watched(number, job, share):
        shares.append(share)
        return job(share)

    def press(*_):
        found = [each for share in shares if share.search for each in share.search.result.found]
        if any(not each.violation for each in found):
            signal.raise_signal(signal.SIGINT)

    with ThreadPoolExecutor(2) as pool, pytest.raises(KeyboardInterrupt) as caught:
        executor = Wrapped(pool, watched)
        SAMPLER.sample_cqm(hard, ENDLESS, executor=executor, num_searches=2, progress=press)
    assert caught.value.sampleset.first.is_feasible and not leftovers()


def test_a_failed_search_loses_its_own_share(hard):
    with ThreadPoolExecutor(1) as pool:
        with pytest.warns(RuntimeWarning, match="1 of 2 searches failed .ZeroDivisionError"):
            found = SAMPLER.sample_cqm(
                hard, LONG, executor=Wrapped(pool, first_fails), num_searches=2, target_energy=-200
            )
        with pytest.raises(ZeroDivisionError):
            SAMPLER.sample_cqm(hard, executor=Wrapped(pool, first_fails), num_searches=1)
    assert found.first.energy <= -200


@pytest.mark.slow
def test_a_process_pool_proves_and_finds_misses(hard, no_enumeration):
    a, r = dimod.Binary("a"), dimod.Real(("r", 0))
    cqm = dimod.CQM()
    cqm.set_objective(-a - r)
    cqm.add_constraint(r + 2 * a <= 2.5)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = SAMPLER.sample_cqm(cqm, LONG, executor=pool)
        cqm.add_constraint(r - a >= 3)
        missed = SAMPLER.sample_cqm(cqm, LONG, executor=pool)
    assert (found.first.energy, found.info["status"]) == (-2.5, "optimal")
    assert missed.info["status"] == "infeasible"
    assert sum(cqm.violations(missed.first.sample, clip=True).values()) == pytest.approx(0.5)


@pytest.mark.filterwarnings("ignore:1 of 2 searches failed")
@pytest.mark.slow
def test_a_killed_worker_of_a_dask_cluster_loses_its_own_share(hard):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "allowed_failures": 0},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        executor = Wrapped(client.get_executor(), first_dies)
        found = SAMPLER.sample_cqm(
            hard, LONG, executor=executor, num_searches=2, target_energy=-200
        )
        assert isinstance(executor.futures[0].exception(LONG), distributed.KilledWorker)
        again = SAMPLER.sample_cqm(hard, 0.1, executor=client.get_executor(), initial_states=found)
    assert found.first.is_feasible and again.first.energy <= found.first.energy <= -200


@contextmanager
def processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


@contextmanager
def dask():
    distributed = pytest.importorskip("distributed")
    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **place) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client.get_executor()


@pytest.mark.slow
@pytest.mark.parametrize("opened", [processes, dask])
def test_ctrl_c_reaches_other_processes(hard, opened, monkeypatch, tmp_path):
    monkeypatch.setattr(search, "_GRACE_SECONDS", LONG)
    with opened() as executor:
        SAMPLER.sample_cqm(hard, 0.05, executor=executor)
        monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
        submit, futures = executor.submit, []
        executor.submit = lambda *job: futures.append(submit(*job)) or futures[-1]

        def press(share, energy):  # A pool's search that has not begun is just called off.
            if opened is dask or futures[0].running():
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt) as caught:
            SAMPLER.sample_cqm(hard, ENDLESS, executor=executor, num_searches=2, progress=press)
        assert executor.submit(abs, -1).result(LONG) == 1
    assert caught.value.sampleset.info["found_by"]  # a search's own result came back
    assert not list(tmp_path.glob("dimod-qudit*"))
