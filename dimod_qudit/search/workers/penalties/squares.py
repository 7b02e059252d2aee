"""Finding the squares ``weight * (a @ x - side) ** 2`` that were summed into a function of bits.

A square leaves the couplings ``2 * weight * a[u] * a[v]``: a block of rank one, or a clique of
equal couplings if it counts bits. Blocks are peeled off one at a time, first those that a slack
bit gives away, then those with the largest couplings. A few failures in a row end each search, so
a function without squares costs little.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, fold
from dimod_qudit.search.workers.penalties import cliques
from dimod_qudit.search.workers.penalties.couplings import (
    EXACT,
    NOISE,
    SAMPLE,
    Couplings,
    Square,
    commonest,
)

# Guesses in vain before it gives up, and the size up to which ratios of floats tell whole numbers.
_PATIENCE, _LARGEST_COEFFICIENT = 6, 10**7
# Uneven places in a row, so that no regular pattern in a model hides from all of them.
_PROBES = 0.13, 0.41, 0.67, 0.89
_MULTIPLES = np.arange(1.0, 4097)


def are_likely(half: sp.csr_array) -> bool:
    """A glance at a few bits of a triangle of couplings, which rules most functions out.

    Two bits of a square have their couplings to its other bits in one ratio.
    """
    data, votes, levels = half.data, [0, 0], list[float]()
    top = max(data.argmax(), data.argmin(), key=lambda k: abs(data[k]))
    for k in top, *(int(share * len(data)) for share in _PROBES):
        own = _row(half, half.indices[k])
        others = own.nonzero()[0]
        own = own[others]
        if not len(own):
            continue
        strongest = abs(own).argmax()
        is_likely = _closes_triangles(half, others, own, strongest)
        levels.append(abs(own[strongest]) * (-1 if is_likely else 1))
        votes[is_likely or _is_suspect(half, others, own, abs(data[top]))] += 1
        if max(votes) > len(_PROBES) / 2:
            break
    # Penalties on just a few of the bits stand out by their size.
    return votes[1] > votes[0] or bool(levels and -levels[0] > 3 * max(*levels, 0))


def _is_suspect(half: sp.csr_array, others: Array, own: Array, top: float) -> bool:
    """Whether a bit looks like one of a pair, of overlapping cliques, or of a lighter clique."""
    ranked = np.sort(own)
    if len(own) < 2:
        return False
    if ranked[-1] > (1 - NOISE) * top and ranked[-2] < (1 - NOISE) * ranked[-1]:
        return True
    is_repeat = (ranked[1:] == ranked[:-1]) & (ranked[1:] > 0) & (ranked[1:] < ranked[-1])
    if not is_repeat.any():
        return False
    if ranked[0] == ranked[len(own) // 3] > 0 and len(own) > 8 and _is_whole(own / ranked[0]).all():
        return True
    usual = commonest(ranked[1:][is_repeat])[0]
    return _closes_triangles(half, others, own, (own == usual).argmax())


def _row(half: sp.csr_array, u: int) -> Array:
    row, places = np.zeros(half.shape[0]), (half.indices == u).nonzero()[0]
    row[half.indptr.searchsorted(places, "right") - 1] = half.data[places]
    own = slice(half.indptr[u], half.indptr[u + 1])
    row[half.indices[own]] += half.data[own]
    return row


def _closes_triangles(half: sp.csr_array, others: Array, own: Array, k: int | np.integer) -> bool:
    """Whether the heavy triangles on a bit's ``k``-th coupling are those of one square."""
    ratios = _row(half, others[k])[others] * np.sign(own[k]) / own
    weights = (ratios * (own / abs(own).max()) ** 2) ** 2
    ratio = ratios[weights.argmax()]
    agrees = abs(ratios - ratio) < 0.1 * ratio
    # One triangle agrees with itself, and counts only if two of its sides are equal.
    if weights @ agrees < 1.03 * weights.max() and not abs(ratio - 1) < 0.02:
        return False
    return bool(weights @ agrees - 2 * weights @ (ratios < 0) > 0.5 * weights.sum())


def with_slacks(couplings: Couplings, linear: Array) -> list[Square]:
    """Peel the squares that have a slack bit, whose couplings and bias come from them alone."""
    degrees, linear = couplings.degrees, linear.copy()
    least = fold(np.minimum, couplings.starts, degrees[couplings.columns], couplings.size)
    # A slack's bias is weight * (1 - 2 * side), and its least coupling 2 or 4 times the weight.
    sizes = np.abs(couplings.values[:-1])
    odd = 2 * linear / fold(np.minimum, couplings.starts, np.where(sizes, sizes, np.inf), np.inf)
    is_slack = _is_whole((1 - odd) / 2) | _is_whole(0.5 - odd)
    bits = np.flatnonzero(is_slack & (degrees >= 2) & (degrees <= least + 1))
    bits = bits[np.lexsort((couplings.largest()[bits], degrees[bits]))]
    found, failures = list[Square](), 0
    is_taken = np.zeros(couplings.size, bool)
    for alike in np.split(bits, np.flatnonzero(np.diff(degrees[bits])) + 1):
        misses = 0
        for bit in alike.tolist():
            if misses == _PATIENCE // 2 or failures > 2 * _PATIENCE + len(found):
                break
            if is_taken[bit]:
                continue
            if (square := _of_slack(couplings, linear, bit)) is None:
                misses, failures = misses + 1, failures + 1
                continue
            members, a, weight, side, _ = square
            couplings.subtract(square)
            linear[members] -= weight * a * (a - 2 * side)
            is_taken[members], misses = True, 0
            found.append(square)
    return found


def _of_slack(couplings: Couplings, linear: Array, bit: int) -> Square | None:
    """The square in which a bit is the slack of coefficient 1, if there is one."""
    others, places = couplings.around(bit)
    if len(others) < 2:
        return None
    own = couplings.values[places]
    some = np.lexsort((np.abs(own), couplings.degrees[others]))[:SAMPLE]
    block = couplings.values[couplings.places(others[some], others)]
    # Within one square, each triangle at the slack gives the same value, 1 / (2 * weight).
    triangles = block / np.outer(own[some], own)
    first = triangles.max(axis=1)
    agreeing = (np.abs(triangles - first[:, None]) <= EXACT * first[:, None]).sum(axis=1)
    is_twin = (first > 0) & (agreeing == np.count_nonzero(block, axis=1))
    is_twin &= agreeing > max(len(others) // 2, 1)
    level = np.abs(own).min()
    if is_twin.any():
        level = 1 / first[is_twin.argmax()]
    elif np.count_nonzero(triangles * level < 1 - NOISE) > len(some):
        return None
    a, side = own / level, 0.5 - linear[bit] / level
    if not _is_whole(np.r_[a, side]).all() or np.abs(a).min() < 0.5:
        return None
    a, side = np.r_[np.rint(a), 1], np.rint(side)
    # A row that only a corner of the box satisfies is no constraint that anyone wrote.
    if not a[a < 0].sum() < side < a[a > 0].sum():
        return None
    square = Square(np.r_[others, bit], a, float(np.abs(own / a[:-1]).min() / 2), float(side))
    return _with_other_cases(couplings, square, square.members[-1:])


def _is_whole(values: Array) -> Array:
    return np.abs(values - np.rint(values)) <= 1e-7 + 1e-13 * np.abs(values)


def without_slacks(couplings: Couplings) -> list[Square]:
    """Peel the other squares, in passes that each give a bit at most one more."""
    found, counts = list[Square](), np.zeros(couplings.size, int)
    for turn in range(_PATIENCE):
        before = len(found)
        found += cliques.disjoint(couplings)
        if not turn and not found and (found := cliques.overlapping(couplings)):
            break
        for square in found[before:]:
            counts[square.members] += 1
        largest, earlier = couplings.largest(), counts.copy()
        bits = np.flatnonzero(largest)
        bits = bits[np.argsort(-largest[bits], kind="stable")]
        # Bits that have all their squares must not end the search for those that lack one.
        for count in np.unique(counts[bits]):
            found += _peeled(
                couplings, bits[(earlier[bits] == count) & (counts[bits] == count)], counts
            )
        if len(found) == before:
            break
    return found


def _peeled(couplings: Couplings, bits: Array, counts: Array) -> Iterator[Square]:
    """A square for each of some bits that are in equally many, which ``counts`` keeps count of."""
    misses, is_weighted, count = 0, True, counts[bits[:1]]
    for bit in bits.tolist():
        if counts[bit] > count:
            continue
        # The equal coefficients of a row form cliques too, so it comes first while that pays.
        square = _rank_one(couplings, bit) if is_weighted else None
        was_tried, is_weighted = is_weighted, square is not None
        square = square or cliques.around(couplings, bit, counts)
        square = square or (None if was_tried else _rank_one(couplings, bit))
        if square is None or square.is_tangled:
            square = cliques.by_vote(couplings, bit) or square
        misses = 0 if square else misses + 1
        if misses == _PATIENCE:
            return
        if square:
            couplings.take(square)
            counts[square.members] += 1
            yield square


def _rank_one(couplings: Couplings, u: int) -> Square | None:
    """The block of unequal coefficients that holds a bit's largest coupling."""
    others, places = couplings.around(u)
    from_u = couplings.values[places] * ~couplings.is_covered[places]
    if np.count_nonzero(from_u) < 4:
        return None
    k = np.abs(from_u).argmax()
    places = couplings.places(others[k : k + 1], others)[0]
    from_v = couplings.values[places] * ~couplings.is_covered[places]
    is_common = (from_u != 0) & (from_v != 0)
    if np.count_nonzero(is_common) < 3:
        return None
    ratios = from_v[is_common] / from_u[is_common]
    ratio = np.sort(ratios)[len(ratios) // 2]
    is_common[is_common] = np.abs(ratios - ratio) <= NOISE * abs(ratio)
    level = from_u[k] / ratio  # Twice the weight, if u has the coefficient 1.
    if level <= 0 or np.count_nonzero(is_common) < max(3, len(ratios) // 2):
        return None
    members = np.r_[u, others[k], others[is_common]]
    a = np.r_[1, ratio, from_u[is_common] / level]
    some = np.argsort(-np.abs(a))[:SAMPLE]
    places = couplings.places(members[some], members)
    block, is_seen = couplings.values[places], ~couplings.is_covered[places]
    is_seen[np.arange(len(some)), some] = False
    fits = is_seen & (np.abs(block / np.outer(a[some], a) - level) <= NOISE * level)
    if fits.sum() < 0.9 * is_seen.sum():
        return None
    for whole in _whole(a):
        if (whole == 1).all():
            return None
        products = np.outer(whole[some], whole)
        level, rest = _level(block[fits], products[fits])
        # Whole couplings are always in whole ratios, which must also explain the other rows.
        is_close = np.median(np.abs(rest)) < 0.2 * level * np.abs(whole).max()
        if is_close and rest.std() < 0.3 * block[fits].std():
            square = Square(members, whole * (np.sign(whole.sum()) or 1), level / 2)
            return _with_other_cases(couplings, square, members[:2])
    return None


def _level(values: Array, products: Array) -> tuple[float, Array]:
    """The factor on ``products`` in ``values``, and what it leaves unexplained.

    It is exact if many pairs have no other term. Else it allows for a count of the same bits.
    """
    level, share = commonest(values / products)
    if share > 0.2 and np.ptp(products[np.isclose(values, level * products, 1e-12, 0)]):
        return level, values - level * products
    values, products = values - values.mean(), products - products.mean()
    level = float(values @ products / (products @ products or 1))
    return level, values - level * products


def _whole(ratios: Array) -> Iterator[Array]:
    """Whole numbers in these ratios: nearly, if they are many, and then exactly."""
    ratios = ratios / ratios[np.abs(ratios).argmax()]
    if len(ratios) >= 10:
        multiples = _MULTIPLES
        for ratio in ratios[:: len(ratios) // SAMPLE + 1].tolist():
            multiples = multiples[np.abs(multiples * ratio - np.rint(multiples * ratio)) <= 0.1]
        for multiple in multiples[:SAMPLE]:
            whole = np.rint(ratios * multiple)
            if np.abs(ratios * multiple - whole).max() <= 0.1 and whole.all():
                yield whole
    multiple = 1
    while multiple <= _LARGEST_COEFFICIENT:
        errors = np.abs(ratios * multiple - (whole := np.rint(ratios * multiple)))
        if errors.max() <= 1e-6:
            yield from [whole] * bool(whole.all())
            return
        fraction = Fraction(ratios[errors.argmax()]).limit_denominator(_LARGEST_COEFFICIENT)
        if not multiple % fraction.denominator:
            return
        multiple = math.lcm(multiple, fraction.denominator)


def _with_other_cases(couplings: Couplings, square: Square, seeds: Array) -> Square:
    """A square was seen from its seeds, which have no couplings within their own one-hot rows."""
    groups = couplings.group[seeds]
    if groups.max() < 0:
        return square
    members, a, weight, *_ = square
    is_witness = ~np.isin(couplings.group[members], groups[groups >= 0])
    witnesses = np.flatnonzero(is_witness)
    witnesses = witnesses[np.argsort(couplings.degrees[members[witnesses]], kind="stable")[:SAMPLE]]
    if not len(witnesses):
        return square
    near = couplings.around(members[witnesses[0]])[0]
    cases = np.setdiff1d(near[np.isin(couplings.group[near], groups[groups >= 0])], members)
    block = couplings.values[couplings.places(members[witnesses], cases)]
    seen = np.rint(np.median(block / (2 * weight * a[witnesses, None]), axis=0))
    members, a = np.r_[members, cases[seen != 0]], np.r_[a, seen[seen != 0]]
    return square._replace(members=members, coefficients=a)
