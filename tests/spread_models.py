"""Models whose costs and big Ms spread over up to 15 orders of magnitude, with exact optima.

Each oracle is a dynamic program or an enumeration in Python's whole numbers and fractions.
"""

import itertools
import math
import random
from fractions import Fraction

import dimod


def magnitude(r):
    return 10 ** r.randint(0, 15) if r.random() < 0.8 else 10 ** r.randint(0, 3)


def build(variables, costs, rows, r, soft_rows=()):
    """A CQM with its objective in a random unit, and that unit."""
    cqm, unit = dimod.CQM(), r.choice([1, 1, 1, 1e-3, 1e-8, 2.0**-30, 1e3])
    for label, (kind, upper) in variables.items():
        cqm.add_variable(kind, label, **({} if upper is None else {"upper_bound": upper}))
    cqm.set_objective(
        [(*(v if isinstance(v, frozenset) else [v]), unit * c) for v, c in costs.items()]
    )
    for terms, sense, side in rows:
        cqm.add_constraint([(v, float(a)) for v, a in terms], sense, float(side))
    for terms, sense, side, weight in soft_rows:
        cqm.add_constraint(terms, sense, side, weight=unit * weight)
    return cqm, unit


def facility_location(r):
    """Depots that a big M opens, and a dear shortage, which a forced one may have to pay."""
    depots, shops, big, dear = (
        r.randint(4, 9),
        r.randint(6, 16),
        1000 * magnitude(r),
        20 * magnitude(r),
    )
    big, kind = min(big, 10**15), r.choice(["REAL", "REAL", "INTEGER"])
    rent, need = [r.randint(20, 90) for _ in range(depots)], [r.randint(1, 8) for _ in range(shops)]
    cost = [[r.randint(1, 14) for _ in range(shops)] for _ in range(depots)]
    served = range(r.random() < 0.2, shops)
    variables = {("open", i): ("BINARY", None) for i in range(depots)}
    variables |= {(i, j): (kind, None) for i in range(depots) for j in served}
    variables |= {("short", j): (kind, None) for j in range(shops)}
    costs = {("open", i): rent[i] for i in range(depots)} | {
        ("short", j): dear for j in range(shops)
    }
    costs |= {(i, j): cost[i][j] for i in range(depots) for j in served}
    rows = [
        ([(("short", j), 1), *(((i, j), 1) for i in range(depots) if j in served)], ">=", need[j])
        for j in range(shops)
    ]
    rows += [
        ([(("open", i), -big), *(((i, j), 1) for j in served)], "<=", 0) for i in range(depots)
    ]
    optimum = min(
        sum(rent[i] for i in opened)
        + sum(
            need[j] * min([dear, *(cost[i][j] for i in opened if j in served)])
            for j in range(shops)
        )
        for size in range(depots + 1)
        for opened in itertools.combinations(range(depots), size)
    )
    return *build(variables, costs, rows, r), optimum


def lot_sizing(r):
    """Wagner and Whitin's problem, with lost sales. Some reach their big M in two steps."""
    periods, big, dear = r.randint(8, 20), min(1000 * magnitude(r), 10**15), 10 * magnitude(r)
    need, setup, price = (
        [r.randint(*ends) for _ in range(periods)] for ends in ((0, 40), (30, 200), (1, 9))
    )
    hold, step = r.randint(1, 3), r.choice([None, None, 10 ** round(math.log10(big) / 2)])
    variables, costs, rows = {}, {}, []
    for t in range(periods):
        variables |= {(name, t): ("REAL", None) for name in ("make", "stock", "lost")}
        variables["on", t] = "BINARY", None
        costs |= {("make", t): price[t], ("stock", t): hold, ("lost", t): dear, ("on", t): setup[t]}
        flow = [(("make", t), 1), (("lost", t), 1), (("stock", t), -1)]
        rows.append((flow + [(("stock", t - 1), 1)] * (t > 0), "==", need[t]))
        if step:
            variables["room", t] = "REAL", None
            rows.append(([(("make", t), 1), (("room", t), -step)], "<=", 0))
            rows.append(([(("room", t), 1), (("on", t), -big // step)], "<=", 0))
        else:
            rows.append(([(("make", t), 1), (("on", t), -big)], "<=", 0))
    best = [0]
    for end in range(1, periods + 1):
        runs = (
            best[t]
            + setup[t]
            + sum(need[k] * min(price[t] + hold * (k - t), dear) for k in range(t, end))
            for t in range(end)
        )
        best.append(min(best[-1] + dear * need[end - 1], *runs))
    return *build(variables, costs, rows, r), best[-1]


def knapsack(r):
    """Gains of two sizes, or all but equal, and dear ways to buy more room."""
    size, scale, dear = r.randint(25, 45), magnitude(r) // 100 + 1, 200 * magnitude(r)
    weights = [r.randint(20, 99) for _ in range(size)]
    style, room, extra = r.randrange(4), sum(weights) // 2, r.choice([0, 10, 60])
    values = [
        (w + r.randrange(12)) * (scale if style == 1 and i < 4 else 1)
        + (scale * w if style == 2 else 0)
        for i, w in enumerate(weights)
    ]
    if style == 3:
        values = [v * 10 ** r.randint(0, round(math.log10(scale))) for v in values]
    best = [0] * (room + extra + 1)
    for weight, value in zip(weights, values, strict=True):
        best[weight:] = map(max, best[weight:], [b + value for b in best])
    costs = dict(enumerate([-v for v in values] + [dear] * extra))
    rows = [(list(enumerate(weights + [-1] * extra)), "<=", room)]
    optimum = min(dear * k - best[room + k] for k in range(extra + 1))
    return *build(dict.fromkeys(costs, ("BINARY", None)), costs, rows, r), optimum


def bits(r):
    """Rows and products whose whole coefficients have any size. Some have no feasible point."""
    size, top, dearest = r.randint(9, 12), magnitude(r) // 100 + 1, magnitude(r) // 100 + 1

    def number(most):
        return r.choice([-1, 1]) * r.randint(1, 9 * r.choice([1, most]))

    costs = {i: number(dearest) for i in range(size)}
    costs |= {frozenset(r.sample(range(size), 2)): number(dearest) for _ in range(r.choice([0, 6]))}
    hidden, rows = [r.randrange(2) for _ in range(size)], []
    for _ in range(r.randint(2, 4)):
        terms = [(i, number(top)) for i in r.sample(range(size), r.randint(4, size))]
        side = sum(a * hidden[i] for i, a in terms) + r.choice([0, 0, 0, -1, 3])
        rows.append((terms, r.choice(["<=", "<=", ">=", "=="]), side))
    signs = {"<=": (-1, 0), ">=": (0, 1), "==": (0,)}
    energies = [
        sum(
            c * (math.prod(x[i] for i in v) if isinstance(v, frozenset) else x[v])
            for v, c in costs.items()
        )
        for x in itertools.product((0, 1), repeat=size)
        if all(
            ((miss := sum(a * x[i] for i, a in terms) - side) > 0) - (miss < 0) in signs[sense]
            for terms, sense, side in rows
        )
    ]
    variables = dict.fromkeys(range(size), ("BINARY", None))
    return *build(variables, costs, rows, r), min(energies, default=None)


def fixed_charges(r):
    """A profit that only a huge capacity bounds, and a demand that needs a tiny yield."""
    size, huge, tiny = (
        r.randint(3, 6),
        magnitude(r) // 10 + 1,
        Fraction(1, magnitude(r) // 1000 + 1),
    )
    fee, gain = [r.randint(5, 90) for _ in range(size)], [r.randint(1, 9) for _ in range(size)]
    variables = {("on", i): ("BINARY", None) for i in range(size)}
    variables |= dict.fromkeys([*range(size), "ore"], ("REAL", None))
    costs = (
        {("on", i): fee[i] for i in range(size)} | {i: -gain[i] for i in range(size)} | {"ore": 1}
    )
    rows = [([(i, 1), (("on", i), -huge)], "<=", 0) for i in range(size)]
    rows.append(([(("on", i), 1) for i in range(size)], "<=", 2))
    rows.append(([("ore", tiny), (("on", 0), -1)], ">=", 0))
    profits = sorted(fee[i] - gain[i] * huge + (i == 0) / tiny for i in range(size))
    return *build(variables, costs, rows, r), sum(min(p, 0) for p in profits[:2])


def soft_limits(r):
    """Gains of any size against soft rows of any weight, beside one hard row."""
    size, top = r.randint(8, 11), magnitude(r) // 1000 + 1
    costs = {i: -r.randint(1, 30) * r.choice([1, 1, top]) for i in range(size)}
    rows, soft_rows = [([(i, 1) for i in range(size)], "<=", size - 2)], []
    for _ in range(r.randint(1, 3)):
        terms = [(i, r.randint(1, 20)) for i in r.sample(range(size), r.randint(3, size))]
        side, weight = r.randint(0, sum(a for _, a in terms)), magnitude(r) // 10**4 + 1
        soft_rows.append((terms, r.choice(["<=", ">=", "=="]), side, weight))

    def energy(x):
        total = sum(c * x[i] for i, c in costs.items())
        for terms, sense, side, weight in soft_rows:
            miss = sum(a * x[i] for i, a in terms) - side
            total += weight * max(miss * (sense != ">="), -miss * (sense != "<="))
        return total

    points = (x for x in itertools.product((0, 1), repeat=size) if sum(x) <= size - 2)
    variables = dict.fromkeys(range(size), ("BINARY", None))
    return *build(variables, costs, rows, r, soft_rows), min(map(energy, points))


def assignment(r):
    """Pairs that a huge cost forbids, of which a perfect matching may need some."""
    size, dear, share = r.randint(6, 9), 50 * magnitude(r) // 100 + 50, r.choice([0.3, 0.6, 0.8])
    base = r.choice([0, 0, magnitude(r) // 100])
    pairs = list(itertools.product(range(size), repeat=2))
    costs = {pair: base + r.randint(1, 30) + dear * (r.random() < share) for pair in pairs}
    rows = [
        ([(pair, 1) for pair in pairs if pair[side] == k], "==", 1)
        for side in (0, 1)
        for k in range(size)
    ]
    best = [0]
    for taken in range(1, 2**size):
        i, js = taken.bit_count() - 1, [j for j in range(size) if taken >> j & 1]
        best.append(min(best[taken ^ 1 << j] + costs[i, j] for j in js))
    return *build(dict.fromkeys(pairs, ("BINARY", None)), costs, rows, r), best[-1]


def one_machine(r):
    """Jobs that a big M keeps apart, with weights of any size. Some cannot meet their deadlines."""
    size, big, top = r.randint(4, 6), min(1000 * magnitude(r), 10**15), magnitude(r) // 10**4 + 1
    length, kind = [r.randint(1, 20) for _ in range(size)], r.choice(["REAL", "INTEGER"])
    latest = [sum(length) - r.choice([n, n, r.randint(n, sum(length))]) for n in length]
    costs = {j: r.randint(1, 9) * r.choice([1, 1, top]) for j in range(size)}
    variables, rows = dict.fromkeys(costs, (kind, None)), []
    for i, j in itertools.combinations(range(size), 2):
        variables[i, j] = "BINARY", None
        rows.append(([(j, 1), (i, -1), ((i, j), -big)], ">=", length[i] - big))
        rows.append(([(i, 1), (j, -1), ((i, j), big)], ">=", length[j]))
    rows += [([(j, 1)], "<=", latest[j]) for j in range(size)]
    energies = []
    for order in itertools.permutations(range(size)):
        starts = dict(zip(order, itertools.accumulate([0, *map(length.__getitem__, order)])))  # noqa: B905
        if all(starts[j] <= latest[j] for j in order):
            energies.append(sum(costs[j] * starts[j] for j in order))
    return *build(variables, costs, rows, r), min(energies, default=None)


def growth(r):
    """Each stage multiplies what the next may be. A loop, if there is one, removes every limit."""
    stages, kind = r.randint(2, 5), r.choice(["REAL", "REAL", "INTEGER"])
    factors = [r.randint(2, 9) * 10 ** r.randint(0, 15 // stages - 1) for _ in range(stages)]
    fee, is_endless = r.randint(1, 9) * magnitude(r) // 10 + 1, r.random() < 0.2
    variables = {"on": ("BINARY", None)} | dict.fromkeys(range(stages), (kind, None))
    rows = [([(i, 1), (i - 1 if i else "on", -factors[i])], "<=", 0) for i in range(stages)]
    if is_endless:
        rows[0][0].append((stages - 1, -1))
    optimum = -math.inf if is_endless else min(fee - math.prod(factors), 0)
    return *build(variables, {"on": fee, stages - 1: -1}, rows, r), optimum


def spin_chain(r):
    """Bits in a row with couplings of any size, and no constraint."""
    size, top = r.randint(25, 40), magnitude(r) // 1000 + 1
    field, bond = (
        [r.choice([-1, 1]) * r.randint(1, 9) * r.choice([1, 1, top]) for _ in range(size)]
        for _ in range(2)
    )
    costs = dict(enumerate(field)) | {frozenset((i - 1, i)): bond[i] for i in range(1, size)}
    off, on = 0, field[0]
    for i in range(1, size):
        off, on = min(off, on), min(off, on + bond[i]) + field[i]
    return *build(dict.fromkeys(range(size), ("BINARY", None)), costs, [], r), min(off, on)


FAMILIES = (
    *(facility_location, lot_sizing, knapsack, bits, fixed_charges, soft_limits),
    *(assignment, one_machine, growth, spin_chain),
)


def case(seed):
    """The name of a family, one of its models, the unit of its costs, and its optimum in them."""
    family = FAMILIES[seed % len(FAMILIES)]
    return family.__name__, *family(random.Random(seed))


def allowance(cqm, sample, unit):
    """The gap that "optimal" may leave: none between whole costs, and else as the manual says."""
    if unit >= 1:
        return 0
    terms = [(bias, sample[v]) for v, bias in cqm.objective.linear.items()]
    terms += [(bias, sample[u] * sample[v]) for u, v, bias in cqm.objective.iter_quadratic()]
    size, smallest = sum(abs(c * x) for c, x in terms), min(abs(c) for c, _ in terms if c)
    return min(4e-9 * size + 1e-5 * smallest, smallest / 2) / unit


def within_rounding(cqm, row):
    """Whether a sample misses rows, and only in the last of the 16 digits of their sides."""
    misses = dict(cqm.iter_violations(row.sample, skip_satisfied=True))
    sides = {label: abs(cqm.constraints[label].rhs) for label in misses}
    return bool(misses) and all(misses[label] <= 1e-4 + 1e-15 * sides[label] for label in misses)


def false_claim(sampleset, cqm, unit, optimum):
    """What a result says that is untrue, if anything. Costs are whole, so 0.01 is no rounding."""
    status, bound = sampleset.info["status"], sampleset.info.get("bound", -math.inf) / unit
    if optimum == -math.inf:
        return f"{status} with the bound {bound}" if bound > optimum else None
    if status == "unbounded" or (status == "infeasible" and optimum is not None):
        return status
    if optimum is None:
        # A side of 1e10 has a tolerance of 1e4, within which such a model may have points.
        claimed = sampleset.filter(lambda row: row.is_feasible).samples()
        return None if all(map(cqm.check_feasible, claimed)) else "a feasible sample"
    feasible = sampleset.record.energy[sampleset.record.is_feasible] / unit
    spends_tolerance = feasible.min(initial=math.inf) < optimum - 0.01 - 1e-4 * abs(optimum)
    if spends_tolerance and (status == "optimal" or not within_rounding(cqm, sampleset.first)):
        return f"a feasible sample at {feasible.min()}, for {optimum}"
    limit = optimum + 0.01 + 1e-15 * abs(optimum)
    if status == "optimal":
        limit += allowance(cqm, sampleset.first.sample, unit)
    if status == "optimal" and not sampleset.first.energy / unit <= limit:
        return f"optimal at {sampleset.first.energy / unit}, for {optimum}"
    return f"the bound {bound}, for {optimum}" if bound > limit else None
