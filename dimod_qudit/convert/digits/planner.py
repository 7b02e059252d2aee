"""Digits that fit a device's level budget."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dimod_qudit.convert.digits.device import Device
from dimod_qudit.convert.encodings import Code
from dimod_qudit.convert.encodings.mixed_radix import cheapest, fewest_levels
from dimod_qudit.exceptions import SizeLimitError


def plan(
    choices: list[tuple[Code, ...]], extra_bits: int, device: Device, name: Callable[[int], str]
) -> list[Code]:
    """One code from each tuple, with the fewest digits that keep the levels within the budget.

    Args:
        choices: For each integer, codes of ever more digits and ever fewer levels.
        extra_bits: Bits that the device must hold besides.
        name: How an error refers to the integer at an index.
    """
    levels = [[int(code.levels.sum()) for code in codes] for codes in choices]
    budget = device.total_levels - 2 * extra_bits
    if (least := sum(options[-1] for options in levels)) > budget:
        raise _refusal(least + 2 * extra_bits, levels, device, name)

    fewest = extra_bits + sum(len(codes[0]) for codes in choices)
    spare = min(device.max_variables - fewest, sum(len(c[-1]) - len(c[0]) for c in choices))
    if spare < 0:
        raise SizeLimitError(
            f"the model needs at least {fewest} variables and {device.name} takes "
            f"{device.max_variables}; {_advice(levels, name)}"
        )
    # A multiple-choice knapsack: best[k] is the least levels with exactly k digits added.
    best = np.r_[sum(options[0] for options in levels), np.full(spare, np.inf)]
    picks = {}
    for i, codes in enumerate(choices):
        if len(codes) > 1:
            table = np.full((len(codes), spare + 1), np.inf)
            for option, code in enumerate(codes):
                if (added := len(code) - len(codes[0])) <= spare:
                    saved = levels[i][0] - levels[i][option]
                    table[option, added:] = best[: spare + 1 - added] - saved
            best, picks[i] = table.min(axis=0), table.argmin(axis=0).astype(np.int8)
    if best.min() > budget:
        raise _refusal(int(best.min()) + 2 * extra_bits, levels, device, name, capped=True)

    chosen, added = [codes[0] for codes in choices], int(np.argmax(best <= budget))
    for i in reversed(picks):
        chosen[i] = choices[i][picks[i][added]]
        added -= len(chosen[i]) - len(choices[i][0])
    return chosen


@lru_cache(maxsize=4096)
def frontier(span: int, cap: int) -> tuple[Code, ...]:
    """The codes for ``0..span`` in which each further digit saves levels."""
    codes: list[Code] = []
    for digits in range(1, len(fewest_levels(span, min(cap, 5))) + 1):
        code = cheapest(span, digits, cap)
        if code and (not codes or code.levels.sum() < codes[-1].levels.sum()):
            codes.append(code)
    return tuple(codes)


def _refusal(
    needed: int,
    levels: list[list[int]],
    device: Device,
    name: Callable[[int], str],
    capped: bool = False,
) -> SizeLimitError:
    within = f" within {device.max_variables} variables" if capped else ""
    return SizeLimitError(
        f"the model needs {needed} levels{within} and {device.name} has {device.total_levels}; "
        + _advice(levels, name)
    )


def _advice(levels: list[list[int]], name: Callable[[int], str]) -> str:
    costliest = sorted(range(len(levels)), key=lambda i: -levels[i][-1])[:3]
    listed = ", ".join(f"{name(i)} ({levels[i][-1]} levels)" for i in costliest if levels[i][-1])
    return (
        f"the costliest are {listed}. DecompositionComposite (solve --decompose) takes a model of "
        "any size; or narrow bounds, fix variables, or drop the slacks with "
        "AdaptivePenaltyComposite"
    )
