"""How long a dense BQM of the largest size takes to prepare for Dirac-3.

The yardstick is ``json.dumps`` of the same payload, which any client has to pay. The target is
a ratio under 5. Nothing is sent anywhere.

    python benchmarks/upload.py [--variables 474] [--repeats 7]
"""

import argparse
import json
import timeit
from functools import partial

import dimod

from dimod_qudit.convert.digits.device import DIRAC3
from dimod_qudit.dirac.jobs.problem import from_bqm


def prepare(bqm: dimod.BinaryQuadraticModel) -> dict:
    """The sampler's work between receiving a BQM and handing a file to the client."""
    problem = from_bqm(bqm)
    problem.check_fits(DIRAC3)
    problem.polynomial.coefficient_range  # noqa: B018
    return problem.polynomial.to_file()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--variables", type=int, default=474)
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()

    print("| Vartype | Terms | Prepare (ms) | json.dumps (ms) | Ratio |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for vartype in ("BINARY", "SPIN"):
        bqm = dimod.generators.gnp_random_bqm(arguments.variables, 1, vartype, random_state=0)
        file = prepare(bqm)
        # timeit turns the garbage collector off, which would flatter code that builds many dicts.
        ours, yardstick = (
            min(timeit.repeat(work, "import gc; gc.enable()", repeat=arguments.repeats, number=1))
            for work in (partial(prepare, bqm), partial(json.dumps, file))
        )
        terms = len(file["file_config"]["polynomial"]["data"])
        print(
            f"| {vartype} | {terms:,} | {1e3 * ours:.0f} | {1e3 * yardstick:.0f} "
            f"| {ours / yardstick:.2f} |"
        )


if __name__ == "__main__":
    main()
