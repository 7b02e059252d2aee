"""CQMs that almost have the structure that a worker looks for, and a check of each search."""

import itertools
import math
import random
import time
import warnings
from contextlib import suppress
from importlib.util import find_spec

import dimod
import numpy as np

import dimod_qudit as dq
from tests import strategies
from tests.search.workers.turns import may_step, searching


class Draft:
    """A model that is easy to spoil. A term is a tuple of one or two variables."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.domains, self.costs, self.rows = [], {(): 0}, []

    def add(self, count, vartype="BINARY", lower=0, upper=1):
        self.domains += [[vartype, lower, upper] for _ in range(count)]
        return list(range(len(self.domains) - count, len(self.domains)))

    def grid(self, height, width):
        return [self.add(width) for _ in range(height)]

    def number(self, low=1, high=9):
        return self.rng.randint(low, high)

    def price(self, terms, low=1, high=9):
        self.costs |= {term: self.number(low, high) for term in terms}

    def require(self, terms, sense, side):
        self.rows.append({"terms": dict(terms), "sense": sense, "rhs": side})

    def pick_one(self, *lines):
        for line in lines:
            self.require([((v,), 1) for v in line], "==", 1)

    def cqm(self):
        cqm = dimod.ConstrainedQuadraticModel()
        every = [self.costs, *(row["terms"] for row in self.rows)]
        factors = {v for terms in every for term in terms if len(term) == 2 for v in term}
        for v in self.rng.sample(range(len(self.domains)), len(self.domains)):
            vartype, lower, upper = self.domains[v]
            if vartype == "INTEGER" or (vartype == "REAL" and v in factors):
                bounds = {"lower_bound": math.floor(lower), "upper_bound": math.ceil(upper)}
                cqm.add_variable("INTEGER", v, **bounds)
            elif vartype == "REAL":
                cqm.add_variable("REAL", v, lower_bound=lower, upper_bound=upper)
            else:
                cqm.add_variable(vartype, v)

        def listed(terms):
            kept = (t for t in terms if len(set(t)) == len(t) or cqm.vartype(t[0]) is dimod.INTEGER)
            return [(*term, terms[term]) for term in kept]

        cqm.set_objective(listed(self.costs))
        for label, row in enumerate(self.rows):
            cqm.add_constraint_from_iterable(
                listed(row["terms"]), row["sense"], row["rhs"], label, row.get("weight")
            )
        return cqm


def shop(d):
    jobs, machines, is_flow = d.number(2, 4), d.number(1, 3), d.number(0, 1)
    kinds, big, halves = [d.rng.choice(["REAL", "INTEGER"]) for _ in "ab"], 150, d.number(1, 2)
    (end,), starts, length = d.add(1, kinds[0], 0, big), {}, {}
    d.costs[end,] = 1
    for job in range(jobs):
        route = range(machines) if is_flow else d.rng.sample(range(machines), machines)
        times = d.add(machines, kinds[1], 0, 120)
        for machine, start, after in zip(route, times, [*times[1:], end], strict=True):
            starts[job, machine], length[start] = start, d.number() / halves
            d.require([((after,), 1), ((start,), -1)], ">=", length[start])
    pairs = itertools.combinations(range(jobs), 2)
    for (first, second), machine in itertools.product(pairs, range(machines)):
        a, b, (y,) = starts[first, machine], starts[second, machine], d.add(1)
        d.require([((b,), 1), ((a,), -1), ((y,), -big)], ">=", length[a] - big)
        d.require([((a,), 1), ((b,), -1), ((y,), big)], ">=", length[b])


def assignment(d):
    x = d.grid(size := d.number(3, 5), size)
    d.pick_one(*x, *zip(*x, strict=True))
    pairs = list(itertools.combinations(itertools.chain(*x), 2))
    d.price(d.rng.sample(pairs, min(len(pairs), 60)))


def tour(d):
    x = d.grid(6, 6)
    d.pick_one(*x, *zip(*x, strict=True))
    for a, b in itertools.permutations(range(6), 2):
        d.costs |= dict.fromkeys([(x[k - 1][a], x[k][b]) for k in range(6)], d.number())


def colouring(d):
    x = d.grid(d.number(6, 9), 3)
    d.pick_one(*x)
    d.price([(v,) for line in x for v in line])
    for _ in range(8):
        for term in zip(*d.rng.sample(x, 2), strict=True):
            d.require([((v,), 1) for v in term], "<=", 1)


def knapsack(d):
    x = d.add(d.number(14, 20))
    d.price([(v,) for v in x] + [tuple(d.rng.sample(x, 2)) for _ in range(d.number(0, 9))], -9, -1)
    for _ in range(d.number(1, 2)):
        d.require([((v,), d.number()) for v in x], "<=", 30)


def partitioning(d):
    x = d.add(24)
    d.price([(v,) for v in x])
    d.pick_one(*([x[k % 4], *d.rng.sample(x[4:], 5)] for k in range(9)))


def subset_sum(d):
    x = d.add(d.number(14, 18))
    d.price([(v,) for v in x[: d.number(0, 9)]])
    for _ in range(d.number(1, 2)):
        sizes = [d.number(1, 99) for _ in x]
        d.require([((v,), size) for v, size in zip(x, sizes, strict=True)], "==", sum(sizes[::2]))


def penalties(d):
    x = d.grid(4, 4)
    d.price([(v,) for line in x for v in line], -99, -91)
    for line in *x, *zip(*x, strict=True):
        d.costs |= dict.fromkeys(itertools.combinations(line, 2), 100)


def chain_of_bits(d):
    x = d.add(d.rng.choice([16, 16, 260]))
    d.price([(v,) for v in x] + list(itertools.pairwise(x)), -9, 9)


def allocation(d):
    x = d.add(d.number(4, 6), "INTEGER", 0, d.rng.choice([12, 60]))
    d.price([(v, v) for v in x])
    d.price([(v,) for v in x], -60, 0)
    d.require([((v,), 1) for v in x], "==", 30)


def facilities(d):
    opened, flows = d.add(4), [d.add(4, "REAL", 0, 9) for _ in range(3)]
    d.price([(v,) for v in itertools.chain(opened, *flows)])
    for line in flows:
        d.require([((v,), 1) for v in line], "==", d.number() / 2)
    for y, column in zip(opened, zip(*flows, strict=True), strict=True):
        d.require([((y,), -d.number(3, 9)), *(((v,), 1) for v in column)], "<=", 0)


def routes(d, size=5):
    legs = dict(zip(itertools.permutations(range(size), 2), d.add(size * (size - 1)), strict=True))
    loads = d.add(size, "INTEGER", 0, 12)
    d.price([(v,) for v in legs.values()])
    for end, stop in itertools.product(range(2), range(1, size)):
        d.require([((v,), 1) for pair, v in legs.items() if pair[end] == stop], "==", 1)
    for i, j in itertools.permutations(range(1, size), 2):
        d.require([((loads[j],), 1), ((loads[i],), -1), ((legs[i, j],), -20)], ">=", j + 1 - 20)


def parallel_machines(d, size=4):
    starts, (end,) = d.add(size, "INTEGER", 0, 30), d.add(1, "INTEGER", 0, 30)
    choices, lengths = [d.add(2) for _ in starts], [(d.number(), d.number()) for _ in starts]
    d.price([(end,)])
    for start, bits, own in zip(starts, choices, lengths, strict=True):
        d.require([((v,), 1) for v in bits], "==", 1)
        takes = [((v,), -length) for v, length in zip(bits, own, strict=True)]
        d.require([((end,), 1), ((start,), -1), *takes], ">=", 0)
    for (i, j), k in itertools.product(itertools.combinations(range(size), 2), range(2)):
        both, (order,) = [((choices[i][k],), -50), ((choices[j][k],), -50)], d.add(1)
        for a, b, sign in (i, j, -50), (j, i, 50):
            terms = [((starts[b],), 1), ((starts[a],), -1), ((order,), sign), *both]
            d.require(terms, ">=", lengths[a][k] - 100 + min(sign, 0))


def _retype(d, v, row):
    d.domains[v][0] = d.rng.choice(["INTEGER", "INTEGER", "REAL", "REAL", "SPIN", "BINARY"])


def _rebound(d, v, row):
    vartype, lower, upper = d.domains[v]
    ends = d.rng.choice([(lower - 1, upper), (lower, upper + 1.5), (lower + 0.3, upper), (1, 1)])
    d.domains[v] = [vartype if vartype == "REAL" else "INTEGER", *sorted(ends)]


def _rescale(d, v, row):
    factor = d.rng.choice([0.1, 3, 1e3])
    row.update(terms={t: a * factor for t, a in row["terms"].items()}, rhs=row["rhs"] * factor)


def _loose_row(d, v, row):
    members = d.rng.sample(range(len(d.domains)), min(len(d.domains), 8))
    d.require([((u,), 1) for u in members], "<=", sum(d.domains[u][2] for u in members) - 1)


FAMILIES = [shop, shop, shop, assignment, tour, colouring, knapsack, partitioning, subset_sum]
FAMILIES += [penalties, chain_of_bits, allocation, facilities, routes, parallel_machines]
_CHANGES = [
    *[_retype] * 3,
    *[_rebound, _loose_row] * 2,
    _rescale,
    lambda d, v, row: row.update(sense=d.rng.choice(["<=", "==", ">="])),
    lambda d, v, row: row.update(rhs=row["rhs"] + d.rng.choice([-1, 0.3, 1])),
    lambda d, v, row: row.update(weight=d.rng.choice([0.5, 50])),
    lambda d, v, row: row["terms"].update({(v,): d.rng.choice([-1, 0.5, 2])}),
    lambda d, v, row: row["terms"].update({(v, 0): 1}),
    lambda d, v, row: d.rows.extend(d.rows[-1:]),
    lambda d, v, row: d.rows and d.rows.pop(d.rng.randrange(len(d.rows))),
    lambda d, v, row: d.price([(v,), (v, 0)][: d.number(1, 2)], -3, 3),
    lambda d, v, row: d.costs.update({d.rng.choice([(), (v,)]): d.rng.choice([0.1, 1e9])}),
    lambda d, v, row: d.price([tuple(d.add(1, d.rng.choice(["REAL", "INTEGER"]), -1, 2.5))], -1, 1),
]


def near_structure(seed, family=None):
    """A model of one family after up to four small changes."""
    draft = Draft(seed)
    (family or FAMILIES[seed % len(FAMILIES)])(draft)
    for change in draft.rng.choices(_CHANGES, k=draft.number(0, 4)):
        row = draft.rng.choice(draft.rows or [{"terms": {}, "rhs": 0}])
        change(draft, draft.rng.randrange(len(draft.domains)), row)
    return draft.cqm()


def least_energy(cqm, sampleset):
    """The best feasible energy, once dimod has confirmed every value and score."""
    for v, column in zip(sampleset.variables, sampleset.record.sample.T, strict=True):
        assert ((cqm.lower_bound(v) <= column) & (column <= cqm.upper_bound(v))).all(), v
        assert cqm.vartype(v) is dimod.REAL or not (column % 1).any(), v
        assert cqm.vartype(v) is not dimod.SPIN or column.all(), v
    stated = sampleset.record
    true = strategies.evaluate(cqm, (stated.sample, list(sampleset.variables))).record
    assert true.is_feasible[stated.is_feasible].all()
    assert np.allclose(stated.energy, true.energy, rtol=1e-9, atol=1e-3)
    return stated.energy[stated.is_feasible].min(initial=math.inf)


def turns(cqm, seed):
    """The least feasible energy after two turns of each worker, and the workers' names."""
    with searching(cqm, seed=seed) as (reduction, scheduler, crew):
        # Those that need HiGHS's process have their turns in the hybrid.
        names = [worker.name for worker in scheduler.workers if not worker.needs_highs]
        for name in names * 2 if reduction.program.variables else ():
            if may_step(crew._workers[name], scheduler.pool):
                crew.take_turn(time.perf_counter() + 0.01, name)
    if not (members := scheduler.pool.members):
        return math.inf, names
    points = reduction.restore(np.array([solution.point for solution in members]))
    sampleset = reduction.source.sampleset(points)
    stated = [solution.energy * reduction.unit for solution in members]
    assert np.allclose(stated, sampleset.record.energy, rtol=1e-9, atol=1e-3)
    return least_energy(cqm, sampleset), names


def check(seed, on_built=lambda: None, family=None):
    """Run each worker and sampler on one model. Returns the hybrid's status and the workers."""
    cqm, least, names = near_structure(seed, family), math.inf, []
    on_built()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = [dq.LocalHybridSampler().sample_cqm(cqm, 0.2, seed=seed, num_threads=1)]
        with suppress(dq.InfeasibleError):
            if find_spec("pyscipopt"):
                results.append(dq.SCIPSolver().sample_cqm(cqm, time_limit=0.2))
            least, names = turns(cqm, seed)
            annealer, options = dq.IntegerAnnealingSampler(), {"seed": seed, "num_reads": 2}
            results.append(annealer.sample_cqm(cqm, num_sweeps=20, **options))
            if seed % 4 == 0:
                rounds = dq.PolishComposite(dq.DecompositionComposite(annealer))
                options |= {"max_rounds": 2, "max_variables": 12, "num_sweeps": 20}
                results.append(rounds.sample_cqm(cqm, **options))
    energies = [least_energy(cqm, result) for result in results]
    least = min(least, *energies)
    for result, energy in zip(results, energies, strict=True):
        status, bound = result.info.get("status"), result.info.get("bound", -math.inf)
        floor = {"optimal": energy, "infeasible": math.inf}.get(status, bound)
        # A point may owe a little of its energy to dimod's tolerance.
        assert floor <= least + 2e-3, f"{status}: {floor} is claimed, {least} found"
    return [results[0].info["status"], *names]
