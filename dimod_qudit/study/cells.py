"""Running one cell. The result is plain JSON, so that it can be sent and saved."""

import time
from typing import Any

import dimod

from dimod_qudit._warn import muted
from dimod_qudit.convert import Device
from dimod_qudit.dirac import BuiltinClient, Calibration, Dirac3Sampler
from dimod_qudit.dirac.jobs import cost, models
from dimod_qudit.dirac.jobs.parameters import READS_PER_JOB
from dimod_qudit.exceptions import PrecisionWarning, SizeLimitError
from dimod_qudit.samplers import (
    AdaptivePenaltyComposite,
    GurobiSolver,
    IntegerAnnealingSampler,
    SCIPSolver,
)
from dimod_qudit.samplers.composites.rounds.spending import DEFAULT_BUDGET
from dimod_qudit.study import decomposition
from dimod_qudit.study.formulations import measure_formulations
from dimod_qudit.study.plan import (
    ANNEAL,
    DECOMPOSE,
    DECOMPOSITIONS,
    MAX_ROUNDS,
    MAX_TERMS,
    MEASURE,
    NUM_READS,
    SOLVE,
    Cell,
    Settings,
)
from dimod_qudit.study.scores import NAMES, solver_answer, vectors
from dimod_qudit.testing import Dirac3Emulator

# The paper's two methods get the paper's weight, and send every variable as it is encoded.
_OPTIONS: dict[str, dict[str, Any]] = {
    "QUBO": {"encoding": "binary", "lagrange_multiplier": "range", "plan": False},
    "QUIO": {"encoding": "native", "lagrange_multiplier": "range", "plan": False},
    "planned": {},
    "adaptive": {"max_rounds": MAX_ROUNDS},
}


def run_cell(cell: Cell, settings: Settings) -> dict[str, Any]:
    """Run a cell that costs nothing: a measurement, a solver, or an emulator of its own."""
    if cell.method == MEASURE:
        return {"rows": measure_formulations(cell.model(), max_terms=MAX_TERMS)}
    if cell.method == SOLVE:
        return _solve(cell.model(), settings)
    if cell.method == ANNEAL:
        return decomposition.anneal(cell, settings.time_limit)
    if cell.method in DECOMPOSITIONS:
        return decomposition.decompose(cell)
    if cell.seconds is None:
        # Loading the annealer would otherwise count as the first job's time.
        IntegerAnnealingSampler().sample_qubo({(0, 1): 1}, num_reads=1, num_sweeps=1)
    known = None if cell.seconds is None else Calibration.recorded()
    with Dirac3Emulator(noise=cell.noise, seed=cell.seed, calibration=known) as emulator:
        client = BuiltinClient(url=emulator.url, api_token=emulator.api_token)
        return run_on_device(cell, Dirac3Sampler(client=client), emulated=True)


def run_on_device(cell: Cell, sampler: Any, emulated: bool) -> dict[str, Any]:
    """Run one of the device's methods. A model that does not fit is a result, the paper's N/A."""
    if cell.method == DECOMPOSE:
        return decomposition.decompose(cell, sampler)
    device, options = sampler.device, _OPTIONS[cell.method]
    if cell.method == "adaptive":
        options = {**options, "max_device_seconds": cell.seconds}
        sampler = AdaptivePenaltyComposite(sampler)
    try:
        with muted(PrecisionWarning, "none of the device"):  # Both are what is measured.
            reads = _reads(cell, _price(cell, device))
            found = sampler.sample_cqm(cell.model(), num_reads=reads, **options)
    except SizeLimitError as error:
        run = {"jobs": 0, "refused": str(error), "vectors": {name: [] for name in NAMES}}
    else:
        info = found.info
        emulated = emulated or info["emulated"]  # the credentials may lead to an emulator
        run = {"jobs": len(info["job_ids"]), "refused": None, "vectors": vectors(found)}
        run["seconds"] = info["device_seconds"] if info["device_seconds"] >= 0 else None  # not NaN
    return {"sampler": "Dirac-3 emulator" if emulated else "Dirac-3", "emulated": emulated, **run}


def device_seconds(cell: Cell, device: Device) -> float:
    """What one of the device's methods is likely to be billed. Rounds count at their budget."""
    if cell.max_jobs > 1:
        return cell.seconds or DEFAULT_BUDGET
    try:
        price = _price(cell, device)
    except SizeLimitError:
        return 0.0
    return cost.device_seconds(price, _reads(cell, price))


def _price(cell: Cell, device: Device) -> float:
    """That of a read. An adaptive round is taken to be as large as the planned model."""
    options = {} if cell.method == "adaptive" else dict(_OPTIONS[cell.method])
    with muted(PrecisionWarning):
        problem = models.prepare(cell.model(), options, lambda: device)
    problem.check_fits(device)
    return device.seconds_per_read(*problem.size, **problem.mode)


def _reads(cell: Cell, price: float) -> int:
    """Those of each job."""
    if cell.seconds is None:
        return NUM_READS
    return min(max(int(cell.seconds / cell.max_jobs / price), 1), READS_PER_JOB)


def _solve(cqm: dimod.ConstrainedQuadraticModel, settings: Settings) -> dict[str, Any]:
    name, solver = ("SCIP", SCIPSolver) if settings.solver == "scip" else ("Gurobi", GurobiSolver)
    start = time.perf_counter()
    found = solver().sample_cqm(cqm, time_limit=settings.time_limit)
    return {
        "sampler": name,
        "emulated": False,
        "jobs": 0,
        "refused": None,
        "vectors": vectors(solver_answer(found)),
        "seconds": time.perf_counter() - start,
        "status": found.info["status"],
    }
