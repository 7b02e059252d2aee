"""The local samplers beside free solvers on whole families that were held out. It needs Linux.

python benchmarks/unseen.py [--only hybrid CP-SAT ...] [--seconds 10] [--seeds 2] [--release NAME]
    [--results unseen.csv]

No optimum is known, so a gap is to the best value in the results. They resume as for libraries.py.
"""

import statistics

import common
import dimod
import numpy as np
from races import PEERS, race
from unseen_models import FAMILIES

import dimod_qudit as dq
from dimod_qudit.study.scores import gap

if __name__ == "__main__":
    defaults = {"seconds": 10.0, "seeds": 2, "release": "", "results": "unseen.csv"}
    options = common.parse(__doc__, ["hybrid", "CP-SAT", "HiGHS", "SCIP"], None, **defaults)
    dq.precompile()
    results = common.read_table(options.results)
    names = [options.release or name if name == "hybrid" else name for name in options.only]
    for family, build in FAMILIES.items():
        for seed in map(str, range(options.seeds)):
            model = build(np.random.default_rng(int(seed)))
            done = {r["solver"] for r in results if (r["family"], r["seed"]) == (family, seed)}
            for name in names:
                if name not in done and (name not in PEERS or isinstance(model, dimod.CQM)):
                    energy = race(name, model, options.seconds).energy
                    results.append(
                        {"family": family, "seed": seed, "solver": name, "energy": energy}
                    )
                    common.write_table(options.results, results)
    solvers = sorted(dict.fromkeys(r["solver"] for r in results), key="hybrid".__ne__)
    common.header("Mean gap to the best", *solvers)
    for family in FAMILIES:
        own = [r | {"energy": float(r["energy"])} for r in results if r["family"] == family]
        best = {r["seed"]: r["energy"] for r in sorted(own, key=lambda r: -r["energy"])}
        gaps = (
            [gap(r["energy"], best[r["seed"]]) for r in own if r["solver"] == s] for s in solvers
        )
        common.row(family, *(f"{statistics.fmean(each):.3f}" if each else "" for each in gaps))
