"""Finding the squares that count bits, which leave cliques of equal couplings."""

import numpy as np
import scipy.sparse as sp

from dimod_qudit.model.quadratic import Array, fold
from dimod_qudit.search.workers.penalties.couplings import (
    EXACT,
    NOISE,
    SAMPLE,
    Couplings,
    Square,
    commonest,
)

# Fewer couplings may agree on a weight by chance.
_FEWEST_VOTERS = 8


def around(couplings: Couplings, bit: int, counts: Array) -> Square | None:
    """A clique at the level of a bit's largest coupling, or else of its most frequent one."""
    others, places = couplings.around(bit)
    own, is_covered = couplings.values[places], couplings.is_covered[places]
    levels, repeats = np.unique(own[~is_covered & (own > 0)], return_counts=True)
    if not len(levels):
        return None
    trials = [(levels[-1], NOISE), (levels[-1], EXACT)]
    if repeats[:-1].max(initial=0) > 1:
        trials.append((levels[len(levels) - 2 - repeats[-2::-1].argmax()], EXACT))
    tangled = None
    for level, noise in trials:
        is_level = ~is_covered & (np.abs(own - level) <= noise * level)
        if np.count_nonzero(is_level) < 2:
            continue
        # A known clique may share several bits with this one, or be far larger and share just one.
        is_near = is_level | is_covered
        if is_covered.any():
            block = couplings.places(others[is_level][:SAMPLE], others[is_covered])
            is_equal = np.abs(couplings.values[block] - level) <= noise * level
            is_near[is_covered] = (is_equal | couplings.is_covered[block]).any(axis=0)
        near, is_new = others[is_near], is_level[is_near]
        # One row of the block rules out most bits that are in no clique.
        if len(near) > 8 * SAMPLE and not _is_promising(couplings, near, is_new, level, noise):
            continue
        block = couplings.places(near, near)
        is_open = ~couplings.is_covered[block]
        is_equal = is_open & (np.abs(couplings.values[block] - level) <= noise * level)
        is_joined = is_equal | ~is_open | np.eye(len(near), dtype=bool)
        sizes = is_joined.sum(axis=1)
        inside = is_joined[(sizes * is_new).argmax()]
        within = np.ix_(inside, inside)
        size, values = inside.sum(), couplings.values[block[within]][is_equal[within]]
        if size < 2 or not is_joined[within].all() or 3 * len(values) < size * (size - 1):
            continue
        members = np.r_[near[inside], bit]
        square = Square(members, np.ones(size + 1), float(np.median(values)) / 2)
        is_partition = (is_joined == is_joined[is_joined.argmax(axis=1)]).all()
        if is_partition and np.count_nonzero(sizes[is_new] == 1) <= (size > 2):
            return square
        if noise == EXACT and not tangled and not counts[members].any():
            tangled = square._replace(is_tangled=True)
    return tangled


def by_vote(couplings: Couplings, bit: int) -> Square | None:
    """A large clique in which the objective changed some couplings, or copied them outside it."""
    places = couplings.around(bit)[1]
    own = couplings.values[places][~couplings.is_covered[places]]
    if len(own := own[own > 0]) < _FEWEST_VOTERS:
        return None
    exact = _voted(couplings, bit, commonest(own)[0], EXACT)
    return exact or _voted(couplings, bit, float(np.median(own)), NOISE)


def _voted(couplings: Couplings, bit: int, level: float, noise: float) -> Square | None:
    def is_level(places: Array) -> Array:
        is_equal = np.abs(couplings.values[places] - level) <= noise * level
        return is_equal & ~couplings.is_covered[places]

    others, places = couplings.around(bit)
    near = others[is_level(places)]
    if len(near) < _FEWEST_VOTERS:
        return None
    shared = is_level(couplings.places(near[:: len(near) // 4], near))
    members = near[shared[shared.sum(axis=1).argmax()]]
    for _ in range(2):
        if len(members) < _FEWEST_VOTERS:
            return None
        voters = members[:: len(members) // SAMPLE + 1]
        near = np.unique(np.concatenate([couplings.around(voter)[0] for voter in voters[:6]]))
        block = couplings.places(voters, near)
        is_equal = is_level(block)
        is_member = is_equal.sum(axis=0) > 0.55 * (len(voters) - 1)
        members = near[is_member]
    if bit not in members or len(members) < _FEWEST_VOTERS or is_equal[:, is_member].mean() < 0.7:
        return None
    values = couplings.values[block[:, is_member][is_equal[:, is_member]]]
    return Square(members, np.ones(len(members)), float(np.median(values)) / 2)


def _is_promising(
    couplings: Couplings, near: Array, is_new: Array, level: float, noise: float
) -> bool:
    def joined(some: Array, others: Array) -> Array:
        block = couplings.places(some, others)
        is_equal = np.abs(couplings.values[block] - level) <= noise * level
        return is_equal | couplings.is_covered[block] | (some[:, None] == others)

    some = near[joined(near[is_new][:1], near)[0]][:SAMPLE]
    return bool(joined(some, some).all())


def disjoint(couplings: Couplings) -> list[Square]:
    """All at once, if the couplings of one level split half of the bits into separate cliques."""
    from scipy.sparse.csgraph import connected_components

    values, size = couplings.values * ~couplings.is_covered, couplings.size
    some = values[:: len(values) // 1000 | 1]
    if (top := values.max()) <= 0:
        return []
    levels, repeats = np.unique(some[some > 0], return_counts=True)
    for level, noise in [(top, NOISE), *((k, EXACT) for k in levels[np.argsort(-repeats)[:2]])]:
        is_level = (values >= (1 - noise) * level) & (values <= (1 + noise) * level)
        if np.count_nonzero(is_level) > size**1.5:  # So few cliques are quicker found one by one.
            continue
        places = np.flatnonzero(is_level)
        starts = np.searchsorted(places, couplings.starts)
        degrees, columns = np.diff(starts), couplings.columns[places]
        if np.mean(degrees[columns] == degrees.repeat(degrees)) < 0.9:
            continue
        graph = sp.csr_matrix((values[places], columns, starts), (size, size))
        clique = connected_components(graph, connection="strong")[1]
        sizes = np.bincount(clique)
        is_clique = (sizes > 1) & (np.bincount(clique, degrees) == sizes * (sizes - 1))
        if sizes[is_clique].sum() < max(size / 2, 4):
            continue
        couplings.is_covered[places[is_clique[clique[columns]]]] = True
        weights = fold(np.maximum, starts, values[places], 0) / 2
        members = np.split(np.lexsort((weights, clique)), np.cumsum(sizes)[:-1])
        members = [members[k] for k in np.flatnonzero(is_clique).tolist()]
        return [Square(m, np.ones(len(m)), float(weights[m[len(m) // 2]])) for m in members]
    return []


def overlapping(couplings: Couplings) -> list[Square]:
    """Cliques that share pairs, as set partitioning leaves; all of them or none.

    Every coupling must be a multiple of the least, and the cliques must use them all up.
    """
    is_open = ~couplings.is_covered & (couplings.values != 0)
    level = couplings.values.min(where=is_open, initial=np.inf)
    if not 0 < 1.5 * level < couplings.values.max(where=is_open, initial=0):
        return []
    counts = np.rint(shares := couplings.values * is_open / level)
    if np.abs(shares - counts).max() > 1e-6 or np.count_nonzero(counts == 1) < is_open.sum() / 3:
        return []
    found, small = list[Square](), 0
    order = np.argsort(couplings.degrees, kind="stable").tolist()
    # Chance joins parts of several rows into small cliques, so the large ones go first.
    for is_choosy in True, False:
        refused = 0
        for bit in order:
            own = slice(couplings.starts[bit], couplings.starts[bit + 1])
            while refused <= 10 + 2 * len(found) and counts[own].any():
                couplings.check_time()
                near = couplings.columns[own][counts[own] > 0]
                members = np.r_[near[_planted(counts[couplings.places(near, near)] > 0)], bit]
                if is_choosy and len(members) < max(6, len(near) / 4):
                    refused += 1
                    break
                # What is wrongly taken leaves crumbs, as does any graph of another kind.
                if (small := small + (len(members) < 4)) > 3 + len(found) / 4:
                    return []
                places = couplings.places(members, members)[~np.eye(len(members), dtype=bool)]
                counts[places] -= (times := counts[places].min())
                found.append(Square(members, np.ones(len(members)), float(times * level) / 2))
    couplings.is_covered |= is_open
    return found


def _planted(is_joined: Array) -> Array:
    """A large clique of a graph, grown by the vertices that leave it most room."""
    joined = is_joined.astype(np.float32)
    room, chosen = np.ones(len(joined), bool), list[int]()
    some = np.arange(0, len(joined), len(joined) // (2 * SAMPLE) + 1)
    vertex = some[((joined[some] @ joined) ** 2 * joined[some]).sum(axis=1).argmax()]
    degrees = joined.sum(axis=1)
    while room.any():
        chosen.append(vertex)
        lost = room & ~is_joined[vertex]
        degrees -= joined[lost].sum(axis=0)
        room &= ~lost
        vertex = np.where(room, degrees, -1).argmax()
    return np.array(chosen)
