"""Read MPS text through HiGHS and copy its arrays into a CQM."""

import math
import re
import tempfile
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import dimod

from dimod_qudit._extras import require
from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.mps_text import PlainMps, respell
from dimod_qudit.files.rebuild import Term
from dimod_qudit.files.rows import RowLabels, sides
from dimod_qudit.files.tidy import checked_bounds, product_error

# As wide as HiGHS allows, so that it neither drops nor caps ordinary coefficients.
_OPTIONS = {
    "log_to_console": False,
    "small_matrix_value": 1e-12,
    "large_matrix_value": math.inf,
    "infinite_cost": math.inf,
}


def load_mps(text: str) -> tuple[dimod.ConstrainedQuadraticModel, bool]:
    """The model in MPS ``text`` as a minimization, and whether the text maximizes."""
    plain = respell(text)
    name_of = {alias: name for name, alias in (*plain.rows.items(), *plain.columns.items())}
    model = _parse(plain, name_of)
    lp = model.lp_
    variables = [name_of[alias] for alias in lp.col_names_]
    cqm = dimod.ConstrainedQuadraticModel()
    _add_variables(cqm, variables, lp, plain)

    objective: list[Term] = [*zip(variables, lp.col_cost_, strict=True), (lp.offset_,)]
    # HiGHS keeps one triangle of the Q in x'Qx / 2.
    for i, j, bias in _entries(model.hessian_):
        objective.append((variables[i], variables[j], bias / 2 if i == j else bias))
    sign = -1 if plain.maximize else 1
    cqm.set_objective([(*term[:-1], sign * term[-1]) for term in _checked(cqm, objective)])

    names = [name_of[alias] for alias in lp.row_names_]
    rows: list[list[Term]] = [list(plain.row_products.get(name, ())) for name in names]
    for i, j, bias in _entries(lp.a_matrix_):
        rows[i].append((variables[j], bias))
    labels = RowLabels(names)
    for name, terms, lower, upper in zip(names, rows, lp.row_lower_, lp.row_upper_, strict=True):
        for suffix, sense, rhs in sides(name, lower, upper):
            label = labels.new(name, suffix)
            cqm.add_constraint_from_iterable(_checked(cqm, terms), sense, rhs, label)
    return cqm, plain.maximize


def _parse(plain: PlainMps, name_of: dict[str, str]) -> Any:
    """The model as HiGHS reads it, unless HiGHS leaves something out."""
    highspy = require("highspy", "mps")
    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:
        source, log = Path(folder, "model.mps"), Path(folder, "model.log")
        source.write_text("\n".join([*plain.lines, ""]), encoding="ascii")
        for option, value in {**_OPTIONS, "log_file": str(log)}.items():
            highs.setOptionValue(option, value)
        try:
            status = highs.readModel(str(source))
        finally:
            highs.setOptionValue("log_file", "")  # closes the log
        # Only the log tells of a dropped entry; the status stays "ok".
        complaint = re.search(r"ERROR:.*|WARNING:.*ignored", log.read_text(errors="replace"))
    if complaint or status == highspy.HighsStatus.kError:
        cause = " ".join(complaint[0].split()[1:]) if complaint else "no reason given"
        cause = re.sub(r"\b[rv][0-9]+\b", lambda alias: name_of.get(alias[0], alias[0]), cause)
        raise FileFormatError(f"HiGHS cannot read all of it ({cause}); correct that entry")
    return highs.getModel()


def _add_variables(
    cqm: dimod.ConstrainedQuadraticModel, variables: list[str], lp: Any, plain: PlainMps
) -> None:
    if len(variables) != len(plain.columns):
        raise FileFormatError("the entries of a column are apart; put them on adjacent lines")
    marked = {v for v, kind in zip(variables, lp.integrality_, strict=False) if int(kind)}
    integers = marked | plain.integers | plain.binaries
    for v, lower, upper in zip(variables, lp.col_lower_, lp.col_upper_, strict=True):
        if v in plain.binaries:
            lower, upper = max(lower, 0), min(upper, 1)
        lower, upper = checked_bounds(v, lower, upper, is_integer=v in integers)
        if v in integers and (lower, upper) == (0, 1):
            cqm.add_variable(dimod.BINARY, v)
            continue
        vartype = dimod.INTEGER if v in integers else dimod.REAL
        try:
            cqm.add_variable(vartype, v, lower_bound=lower, upper_bound=upper)
        except ValueError as error:
            raise FileFormatError(f"correct the bounds of variable {v!r}: {error}") from error


def _entries(matrix: Any) -> Iterator[tuple[int, int, float]]:
    """The row, column and value of each entry of a matrix that HiGHS holds by column."""
    rows, values = matrix.index_, matrix.value_  # each access copies the array
    for column, (start, stop) in enumerate(pairwise(matrix.start_)):
        for k in range(start, stop):
            yield rows[k], column, values[k]


def _checked(cqm: dimod.ConstrainedQuadraticModel, terms: Iterable[Term]) -> list[Term]:
    """The nonzero terms, none of them a product with a continuous variable."""
    nonzero = [term for term in terms if term[-1]]
    for v in (v for term in nonzero if len(term) == 3 for v in term[:2]):
        if cqm.vartype(v) is dimod.REAL:
            raise product_error(v)
    return nonzero
