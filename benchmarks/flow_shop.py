"""Flow shops of 20 and 50 jobs as CQMs, beside what D-Wave recorded for Leap's CQM solver.

The folder holds leap.csv. With the defaults it takes three minutes.
"""

import itertools

import common
import dimod
import numpy as np

import dimod_qudit as dq


def durations(name: str) -> np.ndarray:
    """Taillard's times, machines by jobs, for the name ``seed_jobs_machines``."""
    seed, jobs, machines = map(int, name.split("_"))
    times = []
    for _ in range(jobs * machines):
        seed = seed * 16807 % (2**31 - 1)
        times.append(1 + 99 * seed // (2**31 - 1))
    return np.reshape(times, (machines, jobs))


def model(times: np.ndarray) -> dimod.ConstrainedQuadraticModel:
    """Manne's model, with one bit for each pair of jobs, so that all machines keep one order."""
    cqm, horizon, (machines, jobs) = dimod.CQM(), int(times.sum()), times.shape
    operations = list(itertools.product(range(machines), range(jobs)))
    cqm.add_variables("INTEGER", [*operations, "end"], upper_bound=horizon)
    cqm.set_objective([("end", 1)])
    for m, j in operations:
        following = (m + 1, j) if m + 1 < machines else "end"
        cqm.add_constraint([(following, 1), ((m, j), -1)], ">=", times[m, j])
    for j, k in itertools.combinations(range(jobs), 2):
        before = cqm.add_variable("BINARY", ("before", j, k))
        for m in range(machines):
            terms = [((m, j), 1), ((m, k), -1), (before, horizon)]
            cqm.add_constraint(terms, ">=", times[m, k])
            cqm.add_constraint(terms, "<=", horizon - times[m, j])
    return cqm


def main() -> None:
    options = common.parse(__doc__, [], "leap.csv", seconds=15.0, csv="flow-shop.csv")
    leap = {
        record["name"]: float(record["energy"])
        for record in common.read_table(options.folder / "leap.csv")
        if (record["family"], record["solver"], record["time_limit"]) == ("flowshop", "cqm", "300")
    }
    results, sampler = [], dq.LocalHybridSampler()
    common.header("Instance", "Ours", "Leap's CQM solver, 300 s")
    for name in sorted(leap, key=lambda name: [int(size) for size in name.split("_")[1:]]):
        ours = common.best_energy(sampler.sample_cqm(model(durations(name)), options.seconds))
        results.append(
            {"name": name, "seconds": options.seconds, "energy": ours, "leap": leap[name]}
        )
        common.row(name, ours, leap[name])
    common.write_table(options.csv, results)


if __name__ == "__main__":
    main()
