"""Tell names with punctuation, which LP format allows, from arithmetic that it does not."""

import re
from collections.abc import Collection

_PUNCTUATION = re.compile("[,;()/]")
_DIVISION = re.compile("(.*)/[0-9.]")


def first_mistaken_name(names: Collection[str], may_divide: bool) -> tuple[str, str] | None:
    """A piece of ``1,5``, ``x;``, ``x,y``, ``x/2`` or ``2 (x + y)``, and what is wrong with it."""
    earlier: set[str] = set()
    is_open = False
    for name in names:
        if _PUNCTUATION.search(name):
            if "," in name and earlier.issuperset(name.split(",")):
                return name, (
                    f"{name[:40]!r} joins variables with commas; give each its own bound or "
                    "constraint, and separate listed names with spaces"
                )
            if may_divide and (division := _DIVISION.match(name)) and division[1] in names:
                return name, f"{name[:40]!r} divides a variable; write a coefficient, as in 0.5 x"
            depth, bare = name.count("(") - name.count(")"), name.strip(",;()")
            is_stray = bare != name and (not bare or bare[0].isdigit() or bare in names)
            is_piece = is_stray or (is_open and depth < 0)
            if is_piece and (depth or name.strip(",;") != name):
                return name, not_a_token(name)
            is_open |= depth > 0
        earlier.add(name)
    return None


def not_a_token(word: str) -> str:
    """The cause to give for a word that has no place in LP format."""
    return (
        f"{word[:40]!r} is not a name, number or operator; LP format has decimal points, no "
        "separating commas or semicolons, and no parentheses around sums"
    )
