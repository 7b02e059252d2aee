"""Write this folder's files with docplex, CPLEX and Pyomo, and record the optima that CPLEX finds.

Run it here, after `pip install cplex docplex pyomo`. The tests need none of the three.
"""

import json
from pathlib import Path

import cplex
import pyomo.environ as pyo
from docplex.mp.model import Model


def shifts():
    """Rules on whole numbers, which docplex writes as indicators and equivalences."""
    m = Model("shifts")
    early, late, night = (m.integer_var(0, 9, name) for name in ("early", "late", "night"))
    m.add(early + late + night <= 17)
    m.add(m.if_then(night >= 4, early <= 2))
    m.add(early != 9)
    m.add(m.logical_or(late <= 1, late >= 7) == 1)
    m.maximize(5 * early + 2 * late + 4 * night - 3 * m.abs(early - late) + m.max(late, night))
    return m


def plant():
    """Functions of continuous variables, none of which has an upper bound of its own."""
    m = Model("plant")
    made, bought = m.continuous_var(name="made"), m.continuous_var(name="bought")
    lot, crates = m.semicontinuous_var(6, 20, "lot"), m.semiinteger_var(3, 8, "crates")
    m.add(made + bought + lot + 2 * crates == 17.5)
    cost = m.piecewise(0, [(0, 0), (4, 2), (4, 7), (9, 9)], 3)
    spread = m.abs(m.max(made, bought) - m.min(lot, 8))
    m.minimize(cost(made) + 4 * bought + 2 * lot + 3 * crates - 0.75 * spread)
    return m


def tariff():
    """Pyomo's default form of a piecewise function, and a set."""
    m = pyo.ConcreteModel()
    m.use, m.bill = pyo.Var([1, 2], bounds=(-5, 30)), pyo.Var([1, 2])
    curve = {"pw_pts": [-5, 0, 10, 20, 30], "f_rule": [-4, 0, 50, 70, 130], "pw_constr_type": "EQ"}
    m.curve = pyo.Piecewise([1, 2], m.bill, m.use, **curve)
    m.spare = pyo.Var([1, 2], bounds=(0, 3))
    m.either = pyo.SOSConstraint(var=m.spare, sos=1)
    m.need = pyo.Constraint(expr=sum(m.use.values()) + sum(m.spare.values()) >= 27)
    m.cost = pyo.Objective(expr=m.bill[1] + 1.1 * m.bill[2] + m.spare[1] + 3)
    return m


def optimum(path):
    # CPLEX cannot read Pyomo's MPS, which repeats the SOS header.
    solver = cplex.Cplex(str(path.with_suffix(".lp") if "pyomo" in path.name else path))
    solver.solve()
    return round(solver.solution.get_objective_value(), 6)


if __name__ == "__main__":
    for model in shifts(), plant():
        model.export_as_lp(f"docplex-{model.name}.lp")
        for extension in "lp", "mps":
            model.get_cplex().write(f"cplex-{model.name}.{extension}")
    for extension in "lp", "mps":
        tariff().write(f"pyomo-tariff.{extension}", io_options={"symbolic_solver_labels": True})
    optima = {path.name: optimum(path) for path in sorted(Path().glob("*-*"))}
    Path("optima.json").write_text(json.dumps(optima, indent=2) + "\n")
