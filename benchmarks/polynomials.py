"""Polynomial and continuous problems, beside the recorded device, OpenJij and SLSQP.

python benchmarks/polynomials.py ../shared
"""

import gzip
import json
import lzma
import warnings
from collections.abc import Iterator
from pathlib import Path

import common
import dimod
import numpy as np
import polynomial_models as models
from dirac_records import flattened

import dimod_qudit as dq
from dimod_qudit.model.polynomial import Polynomial
from dimod_qudit.study.controls import RandomChild
from dimod_qudit.testing.device import NoisyDevice

HYBRID = dq.LocalHybridSampler()
ASSETS = 8, 12, 20, 30, 39


def records(folder: Path) -> Iterator[tuple[str, dict, dict]]:
    """Each recorded job that has answers, with its terms."""
    for path in sorted((folder / "dirac3-recorded").rglob("*.json*")):
        text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        record = flattened(record) if "job_results" in (record := json.loads(text)) else record
        terms = {(i + 1,): 0.0 for i in range(record["polynomial"]["num_variables"])}
        for term in record["polynomial"]["data"]:
            key = tuple(filter(None, term["idx"]))
            terms[key] = terms.get(key, 0) + term["val"]
        if record["solutions"] or record["energies"]:
            yield path.name.partition(".")[0], record, terms


def solved(record: dict, terms: dict, **parameters) -> float:
    if total := record.get("sum_constraint"):
        return HYBRID.sample_continuous(terms, total, **parameters).first.energy
    levels = np.broadcast_to(record["num_levels"], record["polynomial"]["num_variables"])
    bounds = {i: (0, int(count) - 1) for i, count in enumerate(levels, 1)}
    return HYBRID.sample_poly(terms, bounds=bounds, **parameters).first.energy


def recorded(folder: Path, seed: int) -> None:
    """The device reports float32, and its sums are off by as much; some records have 2 decimals."""
    common.header("Job", "The device's best read", "Hybrid, 1 s", "As good")
    verdicts = []
    for name, record, terms in records(folder):
        if record["energies"]:
            best = min(record["energies"])
        else:
            points = np.pad(record["solutions"], ((0, 0), (1, 0)))
            best = sum(
                bias * points[:, list(key)].prod(axis=1) for key, bias in terms.items()
            ).min()
        places = max(len(f"{energy}".partition(".")[2]) for energy in record["energies"] or [0])
        rounding = 1e-6 * abs(best) + 0.5 * 10.0**-places * (places > 1)
        energy = solved(record, terms, time_limit=1, seed=seed)
        verdicts.append(energy <= best + rounding)
        common.row(name, f"{best:.8g}", f"{energy:.8g}", verdicts[-1])
    print(f"\nAs good on {sum(verdicts)} of {len(verdicts)}.")


def simplex(folder: Path, seed: int) -> None:
    """The reference is the best of all edges and of SLSQP's descents from the device's reads."""
    common.header("Problem", "Reference", "Hybrid, 2 s", "Relative excess")
    for name, record, terms in records(folder):
        if "qplib" in name and name.endswith("09-03"):
            size = record["polynomial"]["num_variables"]
            linear, matrix, _ = Polynomial.from_terms(terms.items(), size).merged().quadratic()
            form = (matrix + matrix.T).toarray() / 2 + np.add.outer(linear, linear) / 2
            best = min(best_edge(form), *(descent(form, x) for x in record["solutions"]))
            energy = solved(record, terms, time_limit=2, seed=seed)
            common.row(
                name.split("-")[1], f"{best:.10g}", f"{energy:.10g}", (energy - best) / abs(best)
            )


def best_edge(form: np.ndarray) -> float:
    """The least x'Qx with at most two variables above 0."""
    a, b = form.diagonal()[:, None], form.diagonal()
    t = np.clip((b - form) / np.maximum(a + b - 2 * form, 1e-300), 0, 1)
    return float((a * t**2 + 2 * form * t * (1 - t) + b * (1 - t) ** 2).min())


def descent(form: np.ndarray, start: list[float]) -> float:
    used = np.argsort(form @ start - np.sign(start))[:50]
    part, starts = form[np.ix_(used, used)], [np.array(start)[used]]
    return models.slsqp(lambda x: (x @ part @ x, 2 * part @ x), starts, (0, 1))


def openjij(terms: dict, seconds: float, bounds: tuple | None = None, spins: bool = False) -> float:
    """Its best within the time, from reads that last a tenth of it, on all cores."""
    import openjij

    sampler, threads = openjij.SASampler(), common.usable_cores()

    def run(sweeps: int, reads: int) -> float:
        given = {"num_sweeps": sweeps, "num_reads": reads, "num_threads": threads}
        if bounds is None:
            return sampler.sample_hubo(terms, "SPIN" if spins else "BINARY", **given).first.energy
        box = {v: bounds for term in terms for v in term}
        return sampler.sample_huio(terms, box, **given).first.energy

    fixed, probe = (common.timed(run, sweeps, threads)[1] for sweeps in (1, 200))
    sweeps = max(int(200 * max(seconds - fixed, seconds / 2) / max(probe - fixed, 1e-3) / 10), 10)
    return run(sweeps, 10 * threads)


def binary(folder: Path, seed: int) -> None:
    common.header("File", "Best known", "Hybrid, 3 s", "OpenJij, 3 s")
    gaps, folder = [], folder / "libraries" / "polynomial-binary"
    for entry in common.read_table(folder / "reference.csv"):
        listed = json.loads(lzma.decompress((folder / entry["file"]).read_bytes()))["terms"]
        terms, best = {tuple(term): bias for bias, *term in listed}, float(entry["reference"])
        ours = HYBRID.sample_hubo(terms, time_limit=3, seed=seed).first.energy
        energies = ours, openjij(terms, 3)
        gaps.append([max(energy - best, 0) / abs(best) for energy in energies])
        common.row(entry["file"].partition(".")[0], best, *energies)
    common.row("Mean gap", "", *(f"{gap:.3%}" for gap in np.mean(gaps, axis=0)))


def dense(_: Path, seed: int) -> None:
    common.header("Variables", "Degree", "Values", "Hybrid, 3 s", "OpenJij, 3 s")
    for size, degree, bounds in (
        *((30, 3, (0, 7)), (60, 3, (-3, 3)), (100, 3, (0, 3)), (40, 3, (-50, 50))),
        *((15, 4, (-5, 5)), (25, 4, (0, 9)), (39, 4, (-2, 2)), (80, 3, None), (35, 4, None)),
    ):
        terms = models.dense(size, degree, seed, repeats=bounds is not None)
        given = terms if bounds else dimod.BinaryPolynomial(terms, "SPIN")
        ours = HYBRID.sample_poly(given, bounds=bounds, time_limit=3, seed=seed).first.energy
        theirs = openjij(terms, 3, bounds, spins=True)
        common.row(size, degree, bounds or "spins", f"{ours:.8g}", f"{theirs:.8g}")


def cliques(_: Path, seed: int) -> None:
    """The minimum of minus x'Ax on the simplex is 1 / (the clique number) - 1."""
    common.header("Vertices", "Density", "Planted", "Hybrid, 2 s", "SLSQP, 20 starts")
    for size, density, planted in (
        *((50, 0.5, 0), (125, 0.9, 0), (200, 0.5, 14), (200, 0.75, 0)),
        *((300, 0.3, 0), (300, 0.7, 26), (300, 0.9, 0)),
    ):
        edges = models.graph(size, density, planted, seed)
        terms = dict.fromkeys(map(tuple, np.argwhere(np.triu(edges)).tolist()), -2.0)
        ours = HYBRID.sample_continuous(terms, time_limit=2, seed=seed).first.energy
        theirs = models.slsqp(
            lambda x, a=edges: (-x @ a @ x, -2 * a @ x), models.starts(size), (0, 1)
        )
        common.row(size, density, planted, *(f"{1 / (1 + e):.4f}" for e in (ours, theirs)))


def portfolios(_: Path, seed: int) -> None:
    common.header("Assets", "SLSQP, 20 starts", "Hybrid, 2 s", "Relative excess")
    for size in ASSETS:
        portfolio = models.Portfolio.drawn(size, seed)
        best = portfolio.slsqp()
        ours = common.best_energy(HYBRID.sample_poly(portfolio.model(), time_limit=2, seed=seed))
        common.row(size, f"{best:.8g}", f"{ours:.8g}", (ours - best) / abs(best))


def rounds(_: Path, seed: int) -> None:
    """The gap of DecompositionComposite to the hybrid's 2 s, at 120 emulated device seconds."""
    common.header("Model", "Start", "Emulator", "Random child", "Rounds to 2%", "Random", "Bill, s")
    cases = {f"Portfolio of {n}": models.Portfolio.drawn(n, seed).model() for n in ASSETS}
    cases |= {f"Quartic of {n} integers": models.constrained(n, seed) for n in (30, 100, 300, 1000)}
    for name, model in cases.items():
        best = common.best_energy(HYBRID.sample_poly(model, time_limit=2, seed=seed))
        device = NoisyDevice(seed=seed, calibration=dq.dirac.Calibration.recorded())
        runs = [
            dq.DecompositionComposite(child).sample_poly(model, max_device_seconds=120, seed=seed)
            for child in (device, RandomChild())
        ]
        energies = runs[0].info["start_energy"], *map(common.best_energy, runs)
        near = [run.record["round"][run.record.energy <= best + 0.02 * abs(best)] for run in runs]
        common.row(
            name,
            *(f"{(energy - best) / abs(best):.2%}" for energy in energies),
            *(rounds.min() + 1 if len(rounds) else "-" for rounds in near),
            runs[0].info["device_seconds"],
        )


if __name__ == "__main__":
    parts = {f.__name__: f for f in (recorded, simplex, binary, dense, cliques, portfolios, rounds)}
    arguments = common.parse(
        __doc__, parts, "the folder with libraries and dirac3-recorded", seed=0
    )
    warnings.simplefilter("ignore", RuntimeWarning)
    dq.precompile()
    for name in arguments.only:
        parts[name](arguments.folder, arguments.seed)
