"""Seeded untidy models, in processes whose crashes are counted and survived.

python benchmarks/untidy.py [--only graphs cqms] [--models 5000] [--first 0] [--processes 2]

Graphs have unused and repeated symbols, fractions, inputs, linear programs, empty and fixed arrays,
declared sums and every kind of decision; dwave-optimization judges the answers. CQMs almost have
the structure of one of the workers, with mixed types; dimod and SCIP judge those. A model on which
the library dies by itself, while it is built or evaluated at random states, is counted apart.
"""

import faulthandler
import importlib
import multiprocessing
import os
import sys
import traceback
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from pathlib import Path

import common

sys.path.insert(0, str(Path(__file__).parents[1]))
os.environ["DIMOD_QUDIT_STRICT"] = "1"

KINDS = {"graphs": "tests.nonlinear.untidy_graphs", "cqms": "tests.search.near_structures"}
FAULTS = "crash", "error", "wrong"
HANG_SECONDS = 120


def work(kind: str, seeds: range, pipe: Connection) -> None:
    check = importlib.import_module(KINDS[kind]).check
    faulthandler.enable()
    for seed in seeds:
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        try:
            pipe.send(check(seed, lambda: pipe.send(None)))
        except Exception as error:
            print(f"{kind} {seed}: {traceback.format_exc(-3)}", file=sys.stderr)
            pipe.send(["wrong" if isinstance(error, AssertionError) else "error"])


def outcomes(kind: str, seeds: range) -> list[list[str]]:
    """For each seed, a fault or else the status and what ran."""
    context, found = multiprocessing.get_context("spawn"), []
    while left := seeds[len(found) :]:
        pipe, theirs = context.Pipe(duplex=False)
        process, is_built = context.Process(target=work, args=(kind, left, theirs)), False
        process.start()
        theirs.close()
        try:
            while len(found) < len(seeds):
                is_built = (outcome := pipe.recv()) is None
                found += [outcome] * (not is_built)
        except EOFError:
            print(f"{kind} {seeds[len(found)]}: died {'in' if is_built else 'before'} the call")
            found.append(["crash" if is_built else "the library died"])
        process.join()
    return found


def main() -> None:
    options = common.parse(__doc__, KINDS, None, models=5000, first=0, processes=2)
    seeds, count, faults = (
        range(options.first, options.first + options.models),
        options.processes,
        0,
    )
    for kind in options.only:
        with ThreadPoolExecutor(count) as pool:
            parts = pool.map(outcomes, [kind] * count, [seeds[k::count] for k in range(count)])
            counts = Counter(word for part in parts for outcome in part for word in outcome)
        common.header(f"Of {len(seeds):,} {kind}", "Models")
        for word in *FAULTS, *sorted(counts.keys() - FAULTS):
            common.row(word, counts[word])
        faults += sum(counts[word] for word in FAULTS)
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
