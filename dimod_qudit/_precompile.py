"""Compiling every kernel ahead of its first use."""

from dimod_qudit._warn import muted, warn

UNSAVED = "the compiled kernels could not be saved"


def precompile() -> None:
    """Compile every kernel into Numba's cache, so that no later call or process has to.

    Call it when building an image, or before a timed run. With a full cache it only loads them.
    The cache is in the package's ``__pycache__`` folders, or in ``NUMBA_CACHE_DIR`` if that is
    set, and serves the same Python, Numba and kind of processor.

    Warns:
        RuntimeWarning: No folder can be written, so only this process gains.
    """
    from dimod_qudit.search import jit

    with muted(Warning):
        for part in _workers, _composites, _nonlinear, _emulator:
            part()
    if any(kernel.signatures and not jit.is_saved(kernel) for kernel in jit.ENTRY_POINTS):
        warn(f"{UNSAVED}; set NUMBA_CACHE_DIR to a writable folder with room", RuntimeWarning)


def _workers() -> None:
    from dimod_qudit.program import presolved, read
    from dimod_qudit.search.examples import examples
    from dimod_qudit.search.pool import SolutionPool
    from dimod_qudit.search.problem import Problem
    from dimod_qudit.search.reads import Descent
    from dimod_qudit.search.scheduler import Scheduler
    from dimod_qudit.search.stopping import Clock
    from dimod_qudit.search.workers import WORKERS

    for cqm in examples():
        problem = Problem(presolved(read(cqm)).program, [*WORKERS, Descent], Clock())
        Scheduler(problem, SolutionPool()).prepare()


def _composites() -> None:
    import dimod

    from dimod_qudit.samplers import DecompositionComposite
    from dimod_qudit.search.examples import examples

    for cqm in examples():
        DecompositionComposite(dimod.RandomSampler()).sample_cqm(cqm, max_rounds=3, seed=0)


def _nonlinear() -> None:
    from dimod_qudit.nonlinear.search import prepare

    prepare()


def _emulator() -> None:
    import numpy as np

    from dimod_qudit.dirac import Calibration
    from dimod_qudit.dirac.jobs.polynomial import Polynomial
    from dimod_qudit.testing.annealing import sample
    from dimod_qudit.testing.imprecision import Imprecision

    polynomial = Polynomial.from_terms([((1,), 3), ((1, 2), -1)], 2)
    job = {"num_samples": 1, "relaxation_schedule": 1, "num_levels": [3, 3]}
    for calibration in None, Calibration.recorded():
        sample(polynomial, job, Imprecision(noise=0.01), np.random.default_rng(0), calibration)
