"""One small model in each format, and a description of models that compares with ==."""

import dimod

LP = """\
Maximize
 profit: 3 café + 2 b + [ 4 café * b - 2 café ^ 2 ] / 2 + 7.5
Subject To
 cap: café + 2 b <= 4
 floor: café - b >= -1
Bounds
 -2 <= café <= 5
Binary
 b
General
 café
End
"""

MPS = """\
NAME          sample
OBJSENSE
    MAX
ROWS
 N  profit
 L  cap
 G  floor
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    café      profit    3              cap       1
    café      floor     1
    b         profit    2              cap       2
    b         floor     -1
    MARKER    'MARKER'                 'INTEND'
RHS
    rhs       cap       4              floor     -1
    rhs       profit    -7.5
BOUNDS
 LO bnd       café      -2
 UP bnd       café      5
 BV bnd       b
QUADOBJ
    café      café      -2
    café      b         2
ENDATA
"""

QPLIB = """\
! The same model
sample
QGL
maximize
2 # variables
2 # constraints
2 # quadratic terms in the objective
1 1 -2
2 1 4
3 # default cost
1
2 2
7.5 # constant
4 # linear terms in the constraints
1 1 1
1 2 2
2 1 1
2 2 -1
1.0D+19 # infinity
-1e19 # default left-hand side
1
2 -1
1.79769313486232E+308 # default right-hand side
1
1 4
0 # default lower bound
1
1 -2
1 # default upper bound
1
1 5
1 # default type
0
0 # starting point
0
0 # multipliers of the constraints
0
0 # multipliers of the bounds
0
2 # names of variables
1 café
2 b
2 # names of constraints
1 cap
2 floor
"""


def sample_cqm(name="café"):
    x, b = dimod.Integer(name, lower_bound=-2, upper_bound=5), dimod.Binary("b")
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(-(3 * x + 2 * b + 2 * x * b - x * x + 7.5))
    cqm.add_constraint(x + 2 * b <= 4, label="cap")
    cqm.add_constraint(x - b >= -1, label="floor")
    return cqm


def saved(cqm, **options):
    with cqm.to_file(**options) as file:
        return file.read()


def polynomial(expression):
    terms = {**expression.linear, (): expression.offset}
    terms.update({frozenset((u, v)): bias for u, v, bias in expression.iter_quadratic()})
    return {term: bias for term, bias in terms.items() if bias}


def rows(cqm):
    return [(k, polynomial(c.lhs), c.sense.value, c.rhs) for k, c in cqm.constraints.items()]


def domains(cqm):
    return {v: (cqm.vartype(v).name, cqm.lower_bound(v), cqm.upper_bound(v)) for v in cqm.variables}


def describe(cqm):
    return polynomial(cqm.objective), rows(cqm), domains(cqm)
