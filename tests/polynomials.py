"""Small untidy polynomial models, and an oracle for them in plain Python."""

import itertools
import math
import random

import dimod_qudit as dq

LABELS = ["x", 0, ("y", 1), ("product", 0), 7, "w"]


def value(terms, point):
    return sum(bias * math.prod(point[v] for v in term) for term, bias in terms.items())


class Case:
    """A model that is drawn from a seed. Most have a feasible point."""

    def __init__(self, seed, size=4, degree=4, row_degree=3, soft=True, widest=3):
        rng, self.model, self.domains = random.Random(seed), dq.PolynomialModel(), {}
        for v in LABELS[: rng.randint(1, size)] if size <= len(LABELS) else range(size):
            vartype, lower = (
                rng.choice(["INTEGER", "INTEGER", "BINARY", "SPIN"]),
                rng.randint(-3, 2),
            )
            whole = range(lower, lower + rng.randint(0, widest) + 1)
            self.domains[v] = {"BINARY": [0, 1], "SPIN": [-1, 1], "INTEGER": whole}[vartype]
            self.model.add_variable(vartype, v, lower_bound=lower, upper_bound=whole[-1])
        labels, unit = list(self.domains), rng.choice([1, 1, 0.1, 250])

        def terms(count, most, unit):
            drawn = (tuple(rng.choices(labels, k=rng.randint(0, most))) for _ in range(count))
            return {term: unit * rng.randint(-5, 5) for term in drawn}

        self.objective, self.rows = terms(rng.randint(0, 3 * size), degree, unit), []
        self.model.set_objective(self.objective)
        planted = {v: rng.choice(values) for v, values in self.domains.items()}
        for _ in range(rng.randint(0, 3)):
            lhs = terms(rng.randint(1, size), rng.randint(1, row_degree), rng.choice([1, 1, 0.5]))
            sense, price = rng.choice(["<=", ">=", "=="]), {}
            if soft and rng.random() < 0.3:
                price = {
                    "weight": rng.choice([1, 0.3]),
                    "penalty": rng.choice(["linear", "quadratic"]),
                }
            room = {"<=": 1, ">=": -1, "==": 0}[sense] * rng.randint(0, 3)
            rhs = value(lhs, planted) + room + rng.choice([0] * 8 + [-4, 3])
            self.model.add_constraint(lhs, sense, rhs, **price)
            self.rows.append((lhs, sense, rhs, price))

    def judge(self, point):
        """The energy, and whether the point is feasible."""
        energy, is_feasible = value(self.objective, point), True
        for lhs, sense, rhs, price in self.rows:
            over = value(lhs, point) - rhs
            miss = max(over * (sense != ">="), -over * (sense != "<="), 0)
            energy += price.get("weight", 0) * miss ** (1 + (price.get("penalty") == "quadratic"))
            is_feasible &= bool(price) or miss < 1e-9
        return energy, is_feasible

    def points(self):
        for values in itertools.product(*self.domains.values()):
            yield dict(zip(self.domains, values, strict=True))

    def optimum(self):
        """Infinity if no point is feasible."""
        return min((e for e, ok in map(self.judge, self.points()) if ok), default=math.inf)
