"""How many assignments one sick day moves, on the rosters of D-Wave's employee scheduling example.

python benchmarks/replanning.py SUITE [--only employee] [--days 8] [--seconds 2] [--price 10]

The sick days are drawn from the shifts of a first plan, among those that others can cover.
SCIP gets the same question written out by hand, with a constraint and terms in the objective.
"""

import copy
import itertools
import statistics
from pathlib import Path

import common
import dimod
import numpy as np

import dimod_qudit as dq

SCIP_SECONDS = 20


def by_hand(cqm: dimod.CQM, sick: str, plan: dict, price: float) -> dimod.CQM:
    priced = copy.deepcopy(cqm)
    priced.add_constraint([(sick, 1)], "==", 0)
    for v, x in plan.items():
        priced.objective.add_linear(v, -price if x else price)
        priced.objective.offset += price * x
    return priced


def can_be_covered(cqm: dimod.CQM, sick: str) -> bool:
    rules = by_hand(cqm, sick, {}, 0)
    rules.set_objective([])
    return bool(dq.SCIPSolver().sample_cqm(rules, SCIP_SECONDS))


def compare(path: Path, days: int, seconds: float, price: float) -> None:
    cqm, hybrid = dq.read_model(path), dq.LocalHybridSampler()
    yesterday = hybrid.sample_cqm(cqm, time_limit=2 * seconds, seed=0).first
    plan = {v: int(x) for v, x in yesterday.sample.items()}
    ways = {
        "hybrid, afresh": {},
        "hybrid, from the start": {"initial_states": plan},
        "hybrid, with the price": {"initial_states": plan, "change_penalty": price},
    }
    found: dict[str, list[dimod.SampleSet]] = {way: [] for way in [*ways, "SCIP, with the price"]}
    shifts = np.random.default_rng(0).permutation([v for v in plan if plan[v]]).tolist()
    covered = (v for v in shifts if can_be_covered(cqm, v))
    for sick in itertools.islice(covered, days):
        for way, asked in ways.items():
            found[way].append(hybrid.sample_cqm(cqm, seconds, fixed_variables={sick: 0}, **asked))
        priced = by_hand(cqm, sick, plan, price)
        found["SCIP, with the price"].append(dq.SCIPSolver().sample_cqm(priced, SCIP_SECONDS))
    for way, results in found.items():
        plans = [each.filter(lambda row: row.is_feasible).first.sample for each in results]
        moved = [sum(new[v] != x for v, x in plan.items()) for new in plans]
        rise = statistics.mean(cqm.objective.energy(new) - yesterday.energy for new in plans)
        proven = sum(each.info["status"].startswith("optimal") for each in results)
        total = rise + price * statistics.mean(moved)
        common.row(path.name.split(".")[0], way, ", ".join(map(str, moved)), rise, total, proven)


if __name__ == "__main__":
    given = common.parse(
        __doc__, ["employee", "employee_large"], "the suite", days=8, seconds=2.0, price=10.0
    )
    common.header("Roster", "Way", "Moved", "Rise in energy", "With the price", "Proven")
    for name in given.only:
        compare(given.folder / "ocean" / f"{name}.cqm.gz", given.days, given.seconds, given.price)
