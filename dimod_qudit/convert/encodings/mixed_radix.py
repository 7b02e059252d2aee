"""Encodings with digits of several levels, and the search behind them."""

from bisect import bisect_left
from functools import lru_cache

from dimod_qudit._checks import whole_number
from dimod_qudit.convert.encodings.base import Code, Encoding

# The heaviest weight leaves the least to the other digits. A lighter one helps only to fix a
# remainder (three ternary digits spell 0 to 26 but not 0 to 25), which a few tries settle.
_WEIGHTS_TRIED = 8


class Radix(Encoding):
    """The fewest digits of at most ``levels`` levels: ``x = z0 + d z1 + d**2 z2 + ...``.

    Where that leaves room, the digits get the least total levels that spell exactly the span.
    """

    def __init__(self, levels: int) -> None:
        self.levels = whole_number("levels", levels, least=2)

    def code(self, span: int) -> Code:
        return next(filter(None, (cheapest(span, k, self.levels) for k in range(1, 64))))


class FewestLevels(Encoding):
    """The mixed radix with the least total levels: mostly base 3, as ``3**2 > 2**3``."""

    def code(self, span: int) -> Code:
        return fewest_levels(span, 5)


def fewest_levels(span: int, cap: int) -> Code:
    """The code with the least total levels among those with at most ``cap`` in a digit."""
    code = cheapest(span, span.bit_length(), cap)
    assert code is not None  # that many bits always do
    return code


def cheapest(span: int, digits: int, cap: int) -> Code | None:
    """The code with the least total levels in at most ``digits`` digits of ``cap`` levels."""
    cap = min(cap, span + 1)
    budgets = range(digits * cap + 1)
    least = bisect_left(budgets, span + 1, key=lambda levels: _capacity(digits, levels, cap))
    for levels in budgets[least:]:
        if found := _search(span + 1, digits, levels, cap):
            return Code([weight for weight, _ in found], [top for _, top in found])
    return None


@lru_cache(maxsize=2**16)
def _search(values: int, digits: int, levels: int, cap: int) -> tuple[tuple[int, int], ...] | None:
    """``(weight, levels)`` of digits that spell exactly ``values`` values within the limits."""
    if values == 1:
        return ()
    for top in range(min(cap, levels, values), 1, -1):
        room = _capacity(digits - 1, levels - top, cap)
        for weight in range(values // top, 0, -1)[:_WEIGHTS_TRIED]:
            rest = values - (top - 1) * weight
            if rest > room:
                break
            if (found := _search(rest, digits - 1, levels - top, cap)) is not None:
                return (*found, (weight, top))
    return None


@lru_cache(maxsize=2**16)
def _capacity(digits: int, levels: int, cap: int) -> int:
    """The most words within the limits, which levels shared out evenly give."""
    most = 1
    for count in range(1, min(digits, levels // 2) + 1):
        each, extra = divmod(min(levels, count * cap), count)
        most = max(most, each ** (count - extra) * (each + 1) ** extra)
    return most
