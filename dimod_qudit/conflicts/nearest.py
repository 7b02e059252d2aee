"""The point of least total violation, by HiGHS alone, so that nothing is compiled."""

import numpy as np

from dimod_qudit.conflicts.highs import TimedHighs
from dimod_qudit.conflicts.oracle import quadratic
from dimod_qudit.model.quadratic import Array
from dimod_qudit.program import Program, presolved
from dimod_qudit.program.misses import distances
from dimod_qudit.program.program import RealStep
from dimod_qudit.search.exact.conditioning import has_wild_rows
from dimod_qudit.search.exact.highs.child import Message
from dimod_qudit.search.exact.highs.linear import Linear
from dimod_qudit.search.exact.reals import restored
from dimod_qudit.search.exact.reformulation import elastic
from dimod_qudit.search.workers.linearization import most_products


def nearer_misses(
    source: Program, known: Array, seconds: float, real_step: RealStep = None
) -> tuple[Array, bool]:
    """The ``known`` points with what HiGHS adds, and whether it finished its search."""
    reduction = presolved(elastic(source), real_step)
    program = quadratic(reduction.program)
    linear = Linear.of(program, most_products(program))
    if linear is None or not program.variables or has_wild_rows(program):
        return known, False
    problem, size = dict(linear.problem), len(reduction.kept)
    if len(known) and len(program.variables) == size:
        best = known[np.lexsort(distances(source, known))[:1]]
        problem["start"] = linear.lifted(reduction.reduce(best)[0])
    messages = list[Message]()
    with TimedHighs(seconds) as highs:
        highs.do(lambda: messages.append(highs.solve(problem, messages.append)))
    found = [linear.projected(m["point"])[:size] for m in messages if "point" in m]
    points = restored(reduction, np.reshape(found[-1:], (-1, size)))
    return np.vstack([known, points]), any(m.get("status") == "optimal" for m in messages)
