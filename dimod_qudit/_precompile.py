"""Compiling every kernel ahead of its first use."""

from functools import partial
from itertools import islice
from typing import Any

from dimod_qudit._threads import usable_cores
from dimod_qudit._warn import muted, warn

UNSAVED = "the compiled kernels could not be saved"


def precompile() -> None:
    """Compile every kernel into Numba's cache, so that no later call or process has to.

    Call it when building an image, or before a timed run. It uses all cores, and with a full cache
    only loads them. The cache is in the package's ``__pycache__`` folders, or in
    ``NUMBA_CACHE_DIR`` if that is set, and serves the same Python, Numba and kind of processor.

    Warns:
        RuntimeWarning: No folder can be written, so only this process gains.
    """
    from dimod_qudit.search.compile import jit, parallel

    with muted(Warning):
        if missing := jit.load(_searches):
            jobs = [*parallel.jobs_for(missing), _composites, _emulator]
            # The first example reaches most of the composites' kernels, which would else end last.
            jobs.insert(4, partial(_composites, 1))
            count = usable_cores() * all(map(jit.can_be_saved, missing))
            with parallel.Compilers(jobs, count) as compilers:
                while not compilers.wait(0.05):
                    pass
        for part in _searches, _composites, _emulator:
            part()
    if any(kernel.signatures and not jit.is_saved(kernel) for kernel in jit.ENTRY_POINTS):
        warn(f"{UNSAVED}; set NUMBA_CACHE_DIR to a writable folder with room", RuntimeWarning)


def _searches() -> None:
    """The nonlinear kernels come first, since they take longest."""
    from dimod_qudit.model import PolynomialModel
    from dimod_qudit.nonlinear.search import prepare
    from dimod_qudit.program import presolved, read
    from dimod_qudit.search.compile.examples import examples, polynomials
    from dimod_qudit.search.pool import SolutionPool
    from dimod_qudit.search.scheduler import Scheduler
    from dimod_qudit.search.stopping import Clock
    from dimod_qudit.search.workers import WORKERS, portfolio
    from dimod_qudit.search.workers.degrees import problem_of
    from dimod_qudit.search.workers.descent.worker import Descent

    prepare(with_moves=True)
    for model in *examples(), *polynomials():
        problem = problem_of(presolved(read(model)).program, portfolio(), Clock())
        kinds: Any = None if isinstance(model, PolynomialModel) else [*WORKERS, Descent]
        for each in Scheduler(problem, SolutionPool(), kinds).preparations().values():
            each()


def _composites(count: int | None = None) -> None:
    import dimod

    from dimod_qudit.samplers import DecompositionComposite
    from dimod_qudit.search.compile.examples import examples

    for cqm in islice(examples(), count):
        DecompositionComposite(dimod.RandomSampler()).sample_cqm(cqm, max_rounds=3, seed=0)


def _emulator() -> None:
    import numpy as np

    from dimod_qudit.dirac import Calibration
    from dimod_qudit.model.polynomial import Polynomial
    from dimod_qudit.testing.annealing import sample
    from dimod_qudit.testing.imprecision import Imprecision

    polynomial = Polynomial.from_terms([((1,), 3), ((1, 2), -1)], 2)
    job = {"num_samples": 1, "relaxation_schedule": 1, "num_levels": [3, 3]}
    for calibration in None, Calibration.recorded():
        sample(polynomial, job, Imprecision(noise=0.01), np.random.default_rng(0), calibration)
