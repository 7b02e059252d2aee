"""The variables that a solver sees in a model's file, and that the CQM does not have.

A solver takes a variable that a .sol file leaves out for 0, and then rejects the solution.
"""

import math
import re
from collections.abc import Container, Hashable, Iterable, Mapping
from pathlib import Path

from dimod_qudit.cli.console import as_names
from dimod_qudit.cli.options import format_of
from dimod_qudit.files import is_auxiliary
from dimod_qudit.files.draft import Draft
from dimod_qudit.files.lp import parse_lp
from dimod_qudit.files.mps import parse_mps
from dimod_qudit.files.reader import MAX_BYTES
from dimod_qudit.files.rebuild import Term
from dimod_qudit.files.source import decode, read_bytes

# Each format's parser, and the variable that SCIP gives the objective's quadratic part.
_FORMATS = {".lp": (parse_lp, "quadobjvar"), ".mps": (parse_mps, "qmatrixvar")}
# Those, then writers' stand-ins for a constant, and the slacks of a range and an indicator row.
NAME = re.compile(
    r"quadobjvar|qmatrixvar|Constant|ONE_VAR_CONSTANT|__dummy|(MPS_)?Rg.+|indslack_.*"
)

# A polynomial as pairs of a coefficient and the names that it multiplies.
Formula = list[tuple[float, list[str]]]


def own_labels(variables: Iterable[Hashable]) -> dict[str, Hashable]:
    """The file's own variables by their names, without those that the reader added for logic."""
    own = [v for v in variables if not is_auxiliary(v)]
    return dict(zip(as_names(own), own, strict=True))


def draft_of(model_file: Path) -> Draft | None:
    """An LP or MPS file as it is written."""
    if format_of(model_file) not in _FORMATS:
        return None
    return _FORMATS[format_of(model_file)][0](decode(read_bytes(model_file, MAX_BYTES)))


def formulas(model_file: Path, kept: Container[str]) -> dict[str, Formula]:
    """How each such variable follows from those that are ``kept`` and those before it."""
    if (draft := draft_of(model_file)) is None:
        return {}
    _, objective_name = _FORMATS[format_of(model_file)]
    names = {key: v for v, key in draft.variables.items()}

    def scaled(terms: list[Term], factor: float) -> Formula:
        return [(factor * term[-1], [names[key] for key in term[:-1]]) for term in terms]

    dropped = {key for key, v in names.items() if v not in kept}
    found: dict[str, Formula] = {
        v: [(draft.bounds(v)[0], [])] for v in map(names.__getitem__, sorted(dropped))
    }
    # One that its bounds do not fix is set by an equality: alone, or as the row's slack.
    free = {key for key in dropped if len(set(draft.bounds(names[key]))) > 1}
    for i in sorted(range(len(draft.rows)), key=lambda i: len(draft.rows[i])) if free else ():
        row, rhs = draft.rows[i], draft.row_upper[i]
        own = next((term for term in row if len(term) == 2 and term[0] in free and term[1]), None)
        if own and draft.row_lower[i] == rhs:
            free.remove(own[0])
            del found[names[own[0]]]
            rest = [(-rhs,), *(term for term in row if term is not own)]
            found[names[own[0]]] = scaled(rest, -1 / own[1])
    products = [term for term in draft.objective if len(term) == 3]
    if products and objective_name not in draft.variables:
        found[objective_name] = scaled(products, -1 if draft.maximize else 1)
    return found


def completed(sample: Mapping[str, float], more: Mapping[str, Formula]) -> dict[str, float]:
    """The sample with a value for each formula."""
    values = dict(sample)
    for name, formula in more.items():
        values[name] = math.fsum(bias * math.prod(values[v] for v in vs) for bias, vs in formula)
    return values
