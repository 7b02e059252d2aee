"""Check the statements of each LP section against its grammar, and gather what they say.

A pattern over a section's symbols vouches for its syntax. After that a token's neighbours give
its role, so all the terms of a section are picked out at once.
"""

import re
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.draft import Draft
from dimod_qudit.files.logic.indicator import IndicatorRow
from dimod_qudit.files.logic.semicontinuous import Semicontinuous
from dimod_qudit.files.lp.logic import READERS
from dimod_qudit.files.lp.sections import NAME_LISTS, split_sections
from dimod_qudit.files.lp.tokens import ARROWS, Tokens, among
from dimod_qudit.files.rebuild import Term
from dimod_qudit.files.source import line_error

# Patterns over the symbols of Tokens. R stands for the value that ends a row.
_NAME = "[nif]"
_VALUE = "[-+]?[#i]"
_PRODUCT = rf"#?{_NAME}(?:\*{_NAME}|\^#)"


def _sum(term: str) -> str:
    return f"(?:[-+]?(?:{term})(?:[-+](?:{term}))*)?"


def _expression(closing: str) -> str:
    return _sum(rf"#?{_NAME}|#|\[{_sum(_PRODUCT)}{closing}")


_LABELLED = "(?:L:)?"
_ROW_START = f"{_LABELLED}(?:{_VALUE}[<>])?"
_ROW = _ROW_START + _expression(r"\]") + "[<>=][-+]?R"
_OBJECTIVE = _LABELLED + _expression(r"\]/#")
_BOUND = "|".join(
    [
        *(f"{_VALUE}{side}{_NAME}(?:{side}{_VALUE})?" for side in "<>"),
        f"{_VALUE}={_NAME}",
        f"{_NAME}(?:f|[<>=]{_VALUE})",
    ]
)
# As much of a faulty statement as can be followed.
_UNFINISHED = _expression(r"(?:\](?:/#)?)?")
_FOLLOWED = f"{_ROW_START}{_UNFINISHED}(?:[<>=]{_VALUE})?"

_ROW_FORM = "a constraint reads like 'name: 2 x + [ 3 x * y ] <= 4', with variables on the left"
_OBJECTIVE_FORM = "an objective reads like 'name: 2 x + [ 6 x * y + 2 x ^ 2 ] / 2 + 1'"
_BOUND_FORM = "a bound reads like '0 <= x <= 5', 'x >= -1' or 'x free'"
_INDICATOR_FORM = "an indicator constraint reads like 'name: b = 1 -> x + y <= 4', or with b = 0"
_LIST_FORM = "this section lists names, separated by spaces"
_FORMS = {"min": _OBJECTIVE_FORM, "max": _OBJECTIVE_FORM, "bounds": _BOUND_FORM}
_FORMS |= {"rows": _ROW_FORM, "more_rows": _ROW_FORM} | dict.fromkeys(NAME_LISTS, _LIST_FORM)

_Positions = NDArray[np.intp]


def parse_lp(text: str) -> Draft:
    """The model in LP ``text``."""
    sections, variables = split_sections(text)
    draft = Draft(variables, maximize=sections[0].kind == "max")
    keywords, names = set(), set()  # "inf" and "free" are variables only where a name is due
    semicontinuous: dict[str, None] = {}
    for kind, tokens, *_ in sections:
        if not tokens or kind in READERS:
            continue
        section = _Statements(tokens, _FORMS[kind])
        keywords.update(tokens.text(among(section.symbols, "if")))
        if kind == "bounds":
            _add_bounds(draft, section)
            continue
        if kind in ("min", "max"):
            _set_objective(draft, section)
        elif kind in NAME_LISTS:
            section.require(among(section.symbols, "nif"))
            listed = tokens.text().tolist()
            if kind != "semicontinuous":
                (draft.binaries if kind == "binary" else draft.integers).update(listed)
            if kind.startswith("semi"):
                semicontinuous |= dict.fromkeys(listed)
        elif among(tokens.symbols, "a").any():
            _add_rows_with_indicators(draft, tokens)
        else:
            _add_rows(draft, section)
        names.update(tokens.text(among(section.symbols, "if")))
    for keyword in keywords.difference(names, draft.lower, draft.upper):
        del variables[keyword]
    draft.logic += map(Semicontinuous, semicontinuous)
    for each in sections:
        if each.kind in READERS:
            READERS[each.kind](draft, each)
    return draft


class _Statements:
    """The tokens of a section, with the symbol before and after each and its signed value."""

    def __init__(self, tokens: Tokens, form: str) -> None:
        self.text, self.ids, self.lines, self.form = tokens.text, tokens.ids, tokens.lines, form
        padded = np.pad(tokens.symbols, 1)
        self.before, self.symbols, self.after = padded[:-2], padded[1:-1], padded[2:]
        self.values = tokens.values[tokens.ids]
        self.values[np.flatnonzero(among(self.before, "-"))] *= -1

    def spelled(self) -> str:
        return self.symbols.tobytes().decode()

    def split(self, pattern: str) -> list[str]:
        """The symbols of each statement, all of which must match ``pattern``."""
        spelled = self.spelled()
        found = re.findall(f"({pattern})|.+", spelled)
        if not found[-1]:
            raise self.error(_reach(_FOLLOWED, spelled, sum(map(len, found))))
        return found

    def limits(self, at: _Positions) -> NDArray[np.float64]:
        """The values at these positions, where "inf" is a number and not a name."""
        return np.where(among(self.symbols[at], "i"), np.inf, 1) * self.values[at]

    def terms(
        self, draft: Draft, edges: _Positions, scale: tuple[float, float]
    ) -> list[list[Term]]:
        """The terms between each two ``edges``, linear and quadratic ones times their ``scale``."""
        symbols, ids, values = self.symbols, self.ids, self.values
        is_number, is_power = among(symbols, "#"), among(self.before, "^/")
        self.require(~is_power | (values == 2))
        for i in np.flatnonzero(is_number & np.isinf(values))[:1]:
            cause = f"{self.text(i)[:40]} is too large for a float; rescale the model"
            raise line_error(self.lines[i], cause)

        heads = np.flatnonzero(among(symbols, "nif") & ~among(self.before, "*"))
        biases = values[heads - among(self.before[heads], "#")]
        is_product = among(self.after[heads], "*^")
        at = heads[~is_product]
        terms = zip(ids[at].tolist(), (scale[0] * biases[~is_product]).tolist(), strict=True)
        linear: list[Term] = list(terms)
        rows = [linear[a:b] for a, b in pairwise(at.searchsorted(edges).tolist())]

        is_product &= biases != 0
        at, brackets = heads[is_product], np.flatnonzero(among(symbols, "["))
        biases = scale[1] * biases[is_product] * values[brackets[brackets.searchsorted(at) - 1]]
        factors = ids[at].tolist(), ids[at + 2 * among(self.after[at], "*")].tolist()
        draft.multiplied.update(*factors)
        _extend(rows, at.searchsorted(edges), list(zip(*factors, biases.tolist(), strict=True)))

        at = np.flatnonzero(is_number & ~is_power & ~among(self.after, "nif"))
        _extend(rows, at.searchsorted(edges), list(zip((scale[0] * values[at]).tolist())))
        return rows

    def require(self, holds: NDArray[np.bool_], at: _Positions | None = None) -> None:
        """Refuse the first token, of all or of those ``at``, for which a condition fails."""
        if not holds.all():
            raise self.error(int(holds.argmin() if at is None else at[holds.argmin()]))

    def error(self, position: int) -> FileFormatError:
        nearby = " ".join(self.text(slice(max(position - 3, 0), position + 3)))[:80]
        line = self.lines[min(position, len(self.lines) - 1)]
        return line_error(line, f"cannot follow {nearby!r}; {self.form}")


def _set_objective(draft: Draft, section: _Statements) -> None:
    spelled = section.spelled()
    if (stop := _reach(_OBJECTIVE, spelled, 0)) < len(spelled):
        raise section.error(_reach(_LABELLED + _UNFINISHED, spelled, 0))
    sign = -1 if draft.maximize else 1
    (draft.objective,) = section.terms(draft, np.array([0, stop]), (sign, sign / 2))


def _add_rows_with_indicators(draft: Draft, tokens: Tokens) -> None:
    """Read the rows without their conditions, each of which is the four tokens ``b = 1 ->``."""
    section, arrows = (
        _Statements(tokens, _INDICATOR_FORM),
        np.flatnonzero(among(tokens.symbols, "a")),
    )
    section.require(arrows >= 3, arrows)
    symbols, values = section.symbols, section.values[arrows - 1]
    fits = among(symbols[arrows - 3], "nif") & among(symbols[arrows - 2], "=")
    section.require(fits & among(symbols[arrows - 1], "#") & np.isin(values, (0, 1)), arrows)
    rest = tokens[np.delete(np.arange(len(tokens)), (arrows[:, None] - np.arange(4)).ravel())]
    places = arrows - 3 - 4 * np.arange(len(arrows))  # among the rest
    section.require(places < len(rest), arrows)

    first, starts = len(draft.rows), _add_rows(draft, _Statements(rest, _ROW_FORM))
    rows = starts.searchsorted(places, "right") - 1
    leads = places == starts[rows] + 2 * among(rest.symbols[starts[rows]], "L")
    section.require(leads & (np.diff(rows, prepend=-1) > 0), arrows)
    for i, at, value in zip((first + rows).tolist(), arrows, values, strict=True):
        name, arrow = draft.names[i] or f"R{i}", ARROWS[tokens.text(at)]
        draft.logic.append(IndicatorRow(name, i, tokens.text(at - 3), int(value), arrow))


def _add_rows(draft: Draft, section: _Statements) -> _Positions:
    """Add the rows, and return where each starts."""
    symbols, lines = section.symbols, section.lines
    comparisons = np.flatnonzero(among(symbols, "<>="))
    # A value after a comparison ends its row only if the line ends too, or a label follows.
    ends = np.minimum(comparisons + 1 + among(section.after[comparisons], "+-"), len(lines) - 1)
    is_last = np.append(lines[1:] != lines[:-1], True)[ends] | among(section.after[ends], "L")
    closes = is_last & among(symbols[ends], "#i")
    ends, senses = ends[closes], symbols[comparisons[closes]]
    limits = section.limits(ends)
    symbols[ends] = ord("R")
    section.split(_ROW)

    lower = np.where(among(senses, "<"), -np.inf, limits)
    upper = np.where(among(senses, ">"), np.inf, limits)
    leading = comparisons[~closes]  # the first comparison of each range
    ranged = ends.searchsorted(leading)
    section.require(symbols[leading] == senses[ranged], ends[ranged])
    rises, limits = among(senses[ranged], "<"), section.limits(leading - 1)
    lower[ranged[rises]], upper[ranged[~rises]] = limits[rises], limits[~rises]
    symbols[leading - 1] = ord("R")

    edges = np.append(0, ends + 1)
    starts = edges[:-1]
    draft.names += np.where(among(symbols[starts], "L"), section.text(starts), "").tolist()
    draft.rows += section.terms(draft, edges, (1, 1))
    draft.row_lower += lower.tolist()
    draft.row_upper += upper.tolist()
    return starts


def _add_bounds(draft: Draft, section: _Statements) -> None:
    shapes = section.split(_BOUND)
    texts, values = section.text().tolist(), section.limits(np.arange(len(section.ids))).tolist()
    start = 0
    for shape in shapes:
        name_at, lower_at, upper_at = _bound_layout(shape)
        name = texts[start + name_at]
        if lower_at is not None:
            draft.lower[name] = values[start + lower_at]
        if upper_at is not None:
            draft.upper[name] = values[start + upper_at]
        if lower_at is upper_at is None:
            draft.lower[name], draft.upper[name] = -np.inf, np.inf
        start += len(shape)


@cache
def _bound_layout(shape: str) -> tuple[int, int | None, int | None]:
    """The places of the name and of the lower and upper bound among a bound's symbols."""
    name = _reach(f"(?:{_VALUE}[<>=](?={_NAME}))?", shape, 0)
    left, right = shape[:name][-1:], shape[name + 1 : name + 2]
    lower, upper = (
        name - 2 if left in (leading, "=") else len(shape) - 1 if right in (trailing, "=") else None
        for leading, trailing in ("<>", "><")
    )
    return name, lower, upper


def _reach(pattern: str, spelled: str, start: int) -> int:
    match = re.compile(pattern).match(spelled, start)
    return match.end() if match else start


def _extend(rows: list[list[Term]], edges: _Positions, terms: list[Term]) -> None:
    for i in np.flatnonzero(np.diff(edges)).tolist():
        rows[i] += terms[edges[i] : edges[i + 1]]
