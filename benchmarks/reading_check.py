"""Read every model under a folder, and compare each LP and MPS file with SCIP's own reading.

python benchmarks/reading_check.py FOLDER [--seconds 1]

Types, bounds, the counts of variables and constraints, and every row's terms and limits must be
equal. So must the objective at SCIP's first solution, which must also be feasible in the CQM.
Where SCIP finds none in time, it evaluates the objective at a random point.
"""

import argparse
import bz2
import gzip
import lzma
import math
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import dimod
import pyscipopt

import dimod_qudit as dq

UNPACK = {".gz": gzip.decompress, ".xz": lzma.decompress, ".bz2": bz2.decompress}
# SCIP moves a quadratic objective into a row, with a variable for its value.
OBJECTIVE_ROWS, OBJECTIVE_VARIABLES = ("quadobj", "qmatrix"), ("quadobjvar", "qmatrixvar")


def text_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if {".lp", ".mps"} & set(path.suffixes))


def unpacked(path: Path, scratch: Path) -> Path:
    if path.suffix not in UNPACK:
        return path
    plain = scratch / path.stem
    plain.write_bytes(UNPACK[path.suffix](path.read_bytes()))
    return plain


def compare(path: Path, scratch: Path, seconds: float) -> tuple[list[str], bool]:
    """What differs between the two readings, and whether SCIP found a solution."""
    cqm, sense = dq.read_problem(path)
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(unpacked(path, scratch)))
    variables = {v.name: v for v in scip.getVars() if v.name not in OBJECTIVE_VARIABLES}
    rows = [row for row in scip.getConss() if row.name not in OBJECTIVE_ROWS]

    ours = {
        v: _domain(cqm.vartype(v) is dimod.REAL, cqm.lower_bound(v), cqm.upper_bound(v))
        for v in cqm.variables
    }
    theirs = {
        name: _domain(v.vtype() == "CONTINUOUS", v.getLbOriginal(), v.getUbOriginal())
        for name, v in variables.items()
    }
    if ours != theirs:
        return ["variables"], False
    differences = [] if _our_rows(cqm) == _their_rows(scip, rows, cqm) else ["constraints"]

    solution = _first_solution(scip, variables, seconds)
    if solution and not cqm.check_feasible(solution, rtol=1e-5, atol=1e-4):
        differences.append("feasibility")
    rng = random.Random(0)
    point = solution or {v: min(max(rng.randint(0, 1), lo), hi) for v, (_, lo, hi) in ours.items()}
    for row in rows:
        scip.delCons(row)
    for name, value in point.items():
        scip.fixVar(variables[name], min(max(value, ours[name][1]), ours[name][2]))
    scip.resetParams()
    scip.optimize()
    objective = cqm.objective.energy(point) * (-1 if sense == "max" else 1)
    if not math.isclose(objective, scip.getObjVal(), rel_tol=1e-8, abs_tol=1e-6):
        differences.append(f"objective ({objective} against {scip.getObjVal()})")
    return differences, bool(solution)


def _domain(is_continuous: bool, *bounds: float) -> tuple[Any, ...]:
    return is_continuous, *(bound if abs(bound) < 9e15 else bound * math.inf for bound in bounds)


def _our_rows(cqm: dimod.ConstrainedQuadraticModel) -> Counter[Any]:
    return Counter(
        (_terms([*c.lhs.iter_linear(), *c.lhs.iter_quadratic()], cqm), c.sense.value, c.rhs)
        for c in cqm.constraints.values()
    )


def _their_rows(scip: Any, rows: list[Any], cqm: dimod.ConstrainedQuadraticModel) -> Counter[Any]:
    found: Counter[Any] = Counter()
    for row in rows:
        if row.isLinear():
            terms = list(scip.getValsLinear(row).items())
        else:
            mixed, squares, linear = scip.getTermsQuadratic(row)
            terms = [(u.name, v.name, bias) for u, v, bias in mixed]
            terms += [(v.name, v.name, bias) for v, bias, _ in squares]
            terms += [(v.name, bias) for v, *_, bias in (*squares, *linear)]
        lower, upper = scip.getLhs(row), scip.getRhs(row)
        sides = {"==": upper} if lower == upper else {">=": lower, "<=": upper}
        found.update((_terms(terms, cqm), *side) for side in sides.items() if abs(side[1]) < 1e20)
    return found


def _terms(terms: list[Any], cqm: dimod.ConstrainedQuadraticModel) -> frozenset[Any]:
    total: Counter[Any] = Counter()
    for *factors, bias in terms:
        if factors[1:] == factors[:1] and cqm.vartype(factors[0]) is dimod.BINARY:
            factors.pop()
        total[tuple(sorted(factors))] += bias
    return frozenset((factors, f"{bias:.12g}") for factors, bias in total.items() if bias)


def _first_solution(scip: Any, variables: dict[str, Any], seconds: float) -> dict[str, float]:
    scip.setParams({"limits/time": seconds, "limits/solutions": 1})
    scip.optimize()
    solution = {name: scip.getVal(v) for name, v in variables.items()} if scip.getNSols() else {}
    scip.freeTransform()
    return solution


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=1, help="SCIP's time for a solution")
    arguments = parser.parse_args()
    saved = [dq.read_model(path).num_biases() for path in arguments.folder.rglob("*.cqm*")]
    paths, failures, solved = text_files(arguments.folder), 0, 0
    with tempfile.TemporaryDirectory() as scratch:
        for path in paths:
            differences, has_solution = compare(path, Path(scratch), arguments.seconds)
            failures, solved = failures + bool(differences), solved + has_solution
            if differences:
                print(f"{path.name} differs in {', '.join(differences)}", flush=True)
    print(
        f"Read {len(saved) + len(paths)} files. Of {len(paths)} in LP or MPS, "
        f"{len(paths) - failures} agree with SCIP, which found a solution to {solved}."
    )
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
