"""The common step of each row's coefficients: the number of which all are whole multiples."""

import math
from fractions import Fraction

import numpy as np

from dimod_qudit.model.quadratic import Array, fold

# Beyond this many digits, a few roundings could make any number look like a decimal.
_MOST_DIGITS, _LARGEST_WHOLE = 10, 2.0**50
# The relative error of data written with six digits, and of data that passed through float32.
_SIX_DIGITS, _FLOAT32 = 5e-6, 1.3e-7
_MOST_PARTS = 60


def decimal_steps(indptr: Array, size: Array) -> tuple[Array, Array]:
    """For rows of whole numbers or decimals, the step and the last decimal place; else NaN.

    Args:
        indptr, size: The magnitudes of the coefficients, row by row as in a CSR matrix.
    """
    lengths, largest = np.diff(indptr), fold(np.maximum, indptr, size, 0)
    whole = ~fold(np.logical_or, indptr, size != np.rint(size), False) & (largest < _LARGEST_WHOLE)
    place = np.where(whole, 1.0, np.nan)
    step = _divisors(indptr, np.where(np.repeat(whole, lengths), size, 0)) * place

    if whole.all():
        return step, place
    left, indptr, size = _part(np.arange(len(step)), ~whole, indptr, size)
    is_short = np.zeros(len(size), bool)
    for digits in range(1, 16):
        if not len(left):
            break
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            unit = 10.0 ** (np.floor(np.log10(largest[left])) + 1 - digits)
            count = size / np.repeat(unit, np.diff(indptr))
            noise = np.minimum(1e-13 * 10.0**digits, 1e-6) + 1e-15 * count
            fits = (abs(count - np.rint(count)) <= noise) & (count < 10.0**_MOST_DIGITS)
        # An entry that rounds to 0 is noise only if no later place can tell it from 0.
        is_short |= fits & ((count > 0.5) | (count < 1e-15 * 10.0**digits))
        found = fold(np.logical_and, indptr, is_short, True)
        if not found.any():
            continue
        counts = np.where(np.repeat(found, np.diff(indptr)), count, 0)
        place[left[found]] = unit[found]
        step[left[found]] = (_divisors(indptr, counts) * unit)[found]
        is_short = is_short[np.repeat(~found, np.diff(indptr))]
        left, indptr, size = _part(left, ~found, indptr, size)
    return step, place


def fraction_steps(indptr: Array, size: Array, wanted: Array, most_parts: int) -> Array:
    """The step of the ``wanted`` rows if they hold fractions such as 1/3 and 2/7; else NaN."""
    step = np.full(len(wanted), np.nan)
    for r in np.flatnonzero(wanted).tolist():
        sizes, common = size[indptr[r] : indptr[r + 1]], 1
        largest = sizes.max()
        for ratio in (sizes / largest).tolist():
            if abs(ratio * common - round(ratio * common)) <= 1e-15 * ratio * common:
                continue
            fraction = Fraction(ratio).limit_denominator(most_parts)
            common = math.lcm(common, fraction.denominator)
            if abs(fraction - ratio) > 1e-15 * ratio or common > 2**40:
                break
        else:
            step[r] = largest / common
    return step


def are_rounded_fractions(indptr: Array, size: Array, place: Array) -> Array:
    """Which rows of decimals are fractions cut off at six places or more, as 0.333333 is."""
    found = np.zeros(len(place), bool)
    if not (place < 1).any():
        return found
    left, indptr, size = _part(np.arange(len(place)), place < 1, indptr, size)
    digits = np.rint(size / np.repeat(place[left], np.diff(indptr)))
    is_long = fold(np.maximum, indptr, digits, 0) >= 1e5
    for parts in range(3, 31) if is_long.any() else ():
        miss = abs((digits * parts + 5e5) % 1e6 - 5e5)
        is_near = fold(np.logical_and, indptr, miss <= parts / 2, True)
        found[left] |= is_long & is_near & fold(np.logical_or, indptr, miss > 0, False)
    return found


def noisy_steps(indptr: Array, size: Array, wanted: Array) -> Array:
    """The step that the ``wanted`` rows had before their data was rounded, or NaN."""
    step = np.full(len(wanted), np.nan)
    left, indptr, size = _part(np.arange(len(step)), wanted, indptr, size)
    largest = fold(np.maximum, indptr, size, 0)
    smallest = fold(np.minimum, indptr, np.where(size > 0, size, np.inf), np.inf)
    is_open, decade = np.ones(len(left), bool), 10.0 ** np.floor(np.log10(largest))
    guesses = [(decade, 10**places, _FLOAT32) for places in range(7)]
    guesses += [(smallest, parts, _SIX_DIGITS) for parts in range(1, _MOST_PARTS + 1)]
    for whole, parts, noise in guesses:
        unit = whole / parts
        # The two extremes rule out most rows without a look at their other entries.
        likely = is_open & _is_multiple(largest / unit, noise) & (largest / unit < 0.3 / noise)
        if not likely.any():
            continue
        rows, starts, sizes = _part(np.arange(len(left)), likely, indptr, size)
        counts = sizes / np.repeat(unit[rows], np.diff(starts))
        found = fold(np.logical_and, starts, _is_multiple(counts, noise), True)
        step[left[rows[found]]] = (unit[rows] * _divisors(starts, counts))[found]
        is_open[rows[found]] = False
    return step


def _is_multiple(count: Array, noise: float) -> Array:
    return abs(count - np.rint(count)) <= noise * count


def _divisors(indptr: Array, counts: Array) -> Array:
    """The greatest common divisor in each row, or 1 in a row of zeros."""
    return np.maximum(fold(np.gcd, indptr, np.rint(counts).astype(np.int64), 0), 1)


def _part(names: Array, kept: Array, indptr: Array, size: Array) -> tuple[Array, Array, Array]:
    """The names, starts and entries of the rows in a mask."""
    lengths = np.diff(indptr)
    entries = size[np.repeat(kept, lengths)] if kept.any() else size[:0]
    return names[kept], np.r_[0, np.cumsum(lengths[kept])], entries
