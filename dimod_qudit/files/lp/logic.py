"""The LP sections for sets and functions, which are read as text: their lists are not tokens."""

import re
from collections.abc import Callable, Iterator

from dimod_qudit.exceptions import FileFormatError
from dimod_qudit.files.draft import Draft
from dimod_qudit.files.logic.general import check_function, general
from dimod_qudit.files.logic.piecewise import PiecewiseLinear, add_costs
from dimod_qudit.files.logic.sos import SETS, Sos1
from dimod_qudit.files.lp.sections import Section
from dimod_qudit.files.lp.tokens import NUMBER
from dimod_qudit.files.source import line_error

_NAME = r"[^\s:=]+"
_VALUE = rf"[-+]?{NUMBER}"
_LABEL = rf"(?:({_NAME})\s*:\s*)?"
_POINT = rf"\(\s*({_VALUE})\s*,\s*({_VALUE})\s*\)"
_POINTS = rf"(?:\s*\(\s*{_VALUE}\s*,\s*{_VALUE}\s*\))+"
_SET_ENTRY = rf"{_LABEL}(S[12])\s*::|({_NAME})\s*:\s*({_VALUE})(?!\S)"
_GENERAL = (
    rf"{_LABEL}({_NAME})\s*=\s*(?:PWL\s*\(\s*({_NAME})\s*\)\s*:({_POINTS})"
    r"|(NORM\s*\([^()]*\)|(?!PWL)\w+)\s*\(([^=:]*)\)[^\S\n]*(?=\n|\Z))"
)
_PWL = rf"{_LABEL}({_NAME})\s*=\s*({_NAME})\s+({_VALUE})({_POINTS})\s*({_VALUE})(?!\S)"
_COST = rf"({_NAME})\s*:({_POINTS})"
# A comma that is not within a name's brackets.
_COMMA = re.compile(r",(?![^\s(\[]*[)\]])")


def _read_sets(draft: Draft, section: Section) -> None:
    current: Sos1 | None = None
    form = "a set reads like 'name: S2 :: x:1 y:2 z:3'"
    for line, (label, kind, member, weight) in _entries(section, _SET_ENTRY, form):
        if kind:
            current = SETS[kind.upper()](label or f"SOS{len(draft.logic)}", [])
            draft.logic.append(current)
        elif current:
            current.members.append((member, float(weight)))
        else:
            raise line_error(line, f"{member[:40]!r} is in no set; {form}")


def _read_general(draft: Draft, section: Section) -> None:
    form = "a general constraint reads like 'y = MAX ( x , 3 )' or 'y = PWL ( x ) : (0, 0) (1, 2)'"
    for line, (label, result, x, points, function, listed) in _entries(section, _GENERAL, form):
        name = label or f"GC{len(draft.logic)}"
        if points:
            draft.logic.append(PiecewiseLinear(name, result, x, _points(points)))
            continue
        function = " ".join(re.findall(r"[^\s()]+", function.upper())).replace("INFINITY", "INF")
        try:
            check_function(function)
            draft.logic.append(general(function, name, result, _operands(listed, draft)))
        except FileFormatError as error:
            raise line_error(line, str(error)) from None


def _operands(listed: str, draft: Draft) -> list[str | float]:
    operands: list[str | float] = []
    # Gurobi puts spaces around the commas, and its names may hold others.
    for part in re.split(r"\s,\s", listed) if listed.strip() else ():
        for word in map(
            str.strip, [part] if part.strip() in draft.variables else _COMMA.split(part)
        ):
            if word in draft.variables:
                operands.append(word)
            elif re.fullmatch(rf"{_VALUE}|[-+]?inf(inity)?", word, re.I):
                operands.append(float(word))
            elif re.fullmatch(r"[^-+*\s\d][^-+*\s]*", word):
                operands.append(word)
            else:
                raise FileFormatError(
                    f"the operand {word[:40]!r} is neither a variable nor a number; give an "
                    "expression a variable and a row of its own"
                )
    return operands


def _read_functions(draft: Draft, section: Section) -> None:
    form = "a function reads like 'name: y = x 0.5 (0, 0) (1, 2) 3', with a slope at each end"
    for _, (label, y, x, before, points, after) in _entries(section, _PWL, form):
        name, slopes = label or f"PWL{len(draft.logic)}", (float(before), float(after))
        draft.logic.append(PiecewiseLinear(name, y, x, _points(points), slopes))


def _read_costs(draft: Draft, section: Section) -> None:
    costs = {}
    for line, (x, points) in _entries(section, _COST, "a cost reads like 'x: (0, 0) (1, 2)'"):
        if x in costs:
            raise line_error(line, f"{x[:40]!r} has two piecewise-linear costs; keep one")
        costs[x] = _points(points)
    add_costs(draft, costs)


def _points(text: str) -> list[tuple[float, float]]:
    return [(float(x), float(y)) for x, y in re.findall(_POINT, text)]


def _entries(section: Section, pattern: str, form: str) -> Iterator[tuple[int, tuple[str, ...]]]:
    """The line and the groups of each match, which must follow one another to the end."""
    text, line, start = section.text.replace("\u2212", "-"), section.line, 0
    scanner = re.compile(rf"(\s*)(?:{pattern}|(\S.*))", re.I)
    for found in scanner.finditer(text.rstrip()):
        line += text.count("\n", start, found.end(1))
        start, (_, *groups, stray) = found.end(1), found.groups("")
        if stray:
            raise line_error(line, f"cannot follow {stray[:80]!r}; {form}")
        yield line, tuple(groups)


READERS: dict[str, Callable[[Draft, Section], None]] = {
    "sets": _read_sets,
    "general_constraints": _read_general,
    "functions": _read_functions,
    "costs": _read_costs,
}
