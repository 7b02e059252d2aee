"""cqm_to_qubo beside dimod.cqm_to_bqm and the Amplify SDK. The memory part needs Linux.

python benchmarks/conversion.py FOLDER [--only speed memory penalties]
"""

import multiprocessing
import statistics
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import common
import dimod

import dimod_qudit as dq
from dimod_qudit import generators

MODELS = {
    "knapsack 200 x 20": partial(generators.quadratic_knapsack, 200, 20),
    "inventory 200": partial(generators.quadratic_inventory, 200),
    "routing 200 x 50": partial(generators.quadratic_vehicle_routing, 200, 50, lower_bound=0),
    "facility location 50 x 10": partial(generators.quadratic_facility_location, 50, 10),
}
GROWING = {
    f"knapsack {n} x 20": partial(generators.quadratic_knapsack, n, 20) for n in (400, 800, 1270)
}


def speed(_: Path) -> None:
    common.header("Model", "Terms", "Ours (s)", "dimod (s)", "Ratio", "Amplify (s)", "Ratio")
    ratios = []
    for name, generate in MODELS.items():
        cqm = generate(seed=0)
        terms = dq.cqm_to_qubo(cqm)[0].num_interactions
        ours = statistics.median(common.timed(dq.cqm_to_qubo, cqm)[1] for _ in range(5))
        theirs = common.timed(dimod.cqm_to_bqm, _for_dimod(cqm))[1]
        amplify = statistics.median(_amplify_seconds(cqm) for _ in range(3))
        ratios.append(theirs / ours)
        common.row(name, f"{terms:,}", ours, theirs, theirs / ours, amplify, amplify / ours)
    print(f"\nGeometric mean against dimod: {common.geometric_mean(ratios):.0f}")


def _for_dimod(cqm: dimod.ConstrainedQuadraticModel) -> dimod.ConstrainedQuadraticModel:
    """The same model with BINARY for the integers from 0 to 1, which dimod refuses."""
    bits = {v for v in cqm.variables if cqm.upper_bound(v) == 1}
    if not bits:
        return cqm

    def terms(expression: dimod.QuadraticModel) -> list[tuple]:
        pairs = expression.iter_quadratic()
        folded = [(u, bias) if u == v and u in bits else (u, v, bias) for u, v, bias in pairs]
        return [*expression.iter_linear(), *folded]

    new = dimod.ConstrainedQuadraticModel()
    for v in cqm.variables:
        new.add_variable("BINARY" if v in bits else "INTEGER", v, upper_bound=cqm.upper_bound(v))
    new.set_objective(terms(cqm.objective))
    for row in cqm.constraints.values():
        new.add_constraint(terms(row.lhs), row.sense, row.rhs)
    return new


def _amplify_seconds(cqm: dimod.ConstrainedQuadraticModel) -> float:
    """From Amplify's own model, whose construction is not timed, to its binary polynomial."""
    import amplify

    generator = amplify.VariableGenerator()
    x = {v: generator.scalar("Integer", bounds=(0, cqm.upper_bound(v))) for v in cqm.variables}

    def polynomial(expression: dimod.QuadraticModel) -> amplify.Poly:
        terms = [float(bias) * x[v] for v, bias in expression.iter_linear()]
        terms += [float(bias) * x[u] * x[v] for u, v, bias in expression.iter_quadratic()]
        return amplify.sum(terms)

    senses = {"<=": amplify.less_equal, ">=": amplify.greater_equal, "==": amplify.equal_to}
    rows = [senses[c.sense.value](polynomial(c.lhs), c.rhs) for c in cqm.constraints.values()]
    model = amplify.Model(polynomial(cqm.objective), amplify.ConstraintList(rows))
    degrees = amplify.AcceptableDegrees(objective={"Binary": "Quadratic"})

    def convert() -> amplify.Poly:
        binary, _ = model.to_intermediate_model(degrees, integer_encoding_method="Binary")
        return binary.to_unconstrained_poly()

    return common.timed(convert)[1]


def memory(_: Path) -> None:
    common.header("Model", "Terms", "ns a term", "Peak bytes a term", "Peak / finished model")
    for name in MODELS | GROWING:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            terms, seconds, peak, size = fresh.submit(_measure, name).result()
        common.row(name, f"{terms:,}", 1e9 * seconds / terms, peak / terms, peak / size)


def _measure(name: str) -> tuple[int, float, int, int]:
    cqm = (MODELS | GROWING)[name](seed=0)
    Path("/proc/self/clear_refs").write_text("5")  # forget the generator's peak
    before = common.resident("VmRSS")
    (bqm, _), seconds = common.timed(dq.cqm_to_qubo, cqm)
    return bqm.num_interactions, seconds, common.resident() - before, bqm.nbytes()


def penalties(folder: Path) -> None:
    common.header("Models", 'Default / "range"', 'With a feasible point / "range"')
    files = [instance.cqm for instance in common.instances(folder) if instance.cqm.constraints]
    groups = {name: [generate(seed=0)] for name, generate in MODELS.items()}
    for name, cqms in (groups | {f"{len(files)} constrained files": files}).items():
        ratios = zip(*map(_penalty_ratios, cqms), strict=True)
        common.row(name, *map(common.geometric_mean, ratios))


def _penalty_ratios(cqm: dimod.ConstrainedQuadraticModel) -> list[float]:
    """Geometric means over the constraints that need a penalty."""
    sampleset = dq.IntegerAnnealingSampler().sample_cqm(cqm, time_limit=0.5, seed=0)
    point = sampleset.filter(lambda row: row.is_feasible).first.sample
    paper = dq.cqm_to_quio(cqm, "range")[1].penalties
    ours = [dq.cqm_to_quio(cqm, feasible_point=given)[1].penalties for given in (None, point)]
    return [common.geometric_mean([w[c] / paper[c] for c in w if w[c]] or [1]) for w in ours]


if __name__ == "__main__":
    warnings.simplefilter("ignore", dq.PrecisionWarning)
    parts = {part.__name__: part for part in (speed, memory, penalties)}
    arguments = common.parse(__doc__, parts)
    for part in arguments.only:
        parts[part](arguments.folder)
