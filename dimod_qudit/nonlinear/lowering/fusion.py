"""Rewrites the instructions so that a move visits few of them."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from dimod_qudit.nonlinear.lowering import ops
from dimod_qudit.nonlinear.lowering.builder import INFINITY, ZERO, Builder
from dimod_qudit.nonlinear.lowering.ops import OP, A, B, C, P, Q
from dimod_qudit.nonlinear.lowering.symbols import FAN_IN


def spans(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The ranges that start at ``starts``, one after the other."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def edges(builder: Builder) -> tuple[np.ndarray, np.ndarray]:
    """Each reading of a register that is not constant: the readers, and what they read."""
    code = builder.code.used
    listing = np.flatnonzero(np.isin(code[:, OP], ops.WITH_LIST)).astype(np.int32)
    positions = spans(code[listing, P], code[listing, Q])
    readers, read = [np.repeat(listing, code[listing, Q])], [builder.operands.used[positions]]
    for column in (A, B, C):
        is_new = (code[:, column] >= 0) & ((column != B) | (code[:, A] != code[:, B]))
        readers.append(np.flatnonzero(is_new).astype(np.int32))
        read.append(code[is_new, column])
    is_varying = np.concatenate(read) >= 0
    return np.concatenate(readers)[is_varying], np.concatenate(read)[is_varying]


def reached(
    builder: Builder, links: tuple[np.ndarray, np.ndarray], roots: np.ndarray
) -> np.ndarray:
    """For each register, whether one of the roots needs it."""
    code, roots = builder.code.used, roots[roots >= 0]
    count = len(code)
    readers, read = np.append(links[0], np.full(roots.size, count)), np.append(links[1], roots)
    matrix = sparse.csr_matrix((np.ones(read.size), (readers, read)), (count + 1, count + 1))
    is_reached = np.zeros(count + 1, bool)
    is_reached[breadth_first_order(matrix, count, return_predecessors=False)] = True
    parts = np.flatnonzero(code[:, OP] == ops.PART)
    is_reached[parts] = is_reached[code[parts, A]]
    return is_reached[:count]


def fuse(builder: Builder, roots: np.ndarray) -> None:
    """Merge nested sums, and maxima with the sum after them. The roots keep their numbers."""
    readers, read = links = edges(builder)
    is_live = reached(builder, links, roots)
    uses = np.bincount(read[is_live[readers]], minlength=len(is_live))
    uses[roots[roots >= 0]] += 2
    code = builder.code.used
    is_sum = is_live & (code[:, OP] == ops.MAX_PLUS) & (code[:, A] == code[:, B])
    sums, terms, weights = _merged(builder, is_live, is_sum, uses)
    heads = np.unique(sums)
    # A sum of two stays as it is, or else takes in a maximum that nothing else reads.
    is_sum[heads] = False
    for maximum, other in ((A, C), (C, A)):
        at = np.flatnonzero(is_sum & (code[:, maximum] >= 0))
        inner = code[at, maximum]
        fits = (code[inner, OP] == ops.MAX_PLUS) & (code[inner, C] == ZERO) & (uses[inner] == 1)
        at, inner = at[fits], inner[fits]
        code[at, C] = code[at, other]
        code[at, A], code[at, B], is_sum[at] = code[inner, A], code[inner, B], False
    is_kept = weights != 0
    _plant(builder, heads, *_with_pairs(builder, sums[is_kept], terms[is_kept], weights[is_kept]))


def _merged(
    builder: Builder, is_live: np.ndarray, is_sum: np.ndarray, uses: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The terms of the linear instructions, with those that one other reads written out in it."""
    code = builder.code.used
    op, a, b = np.where(is_live, code[:, OP], -1), code[:, A], code[:, B]
    found = []
    for chosen, column, sign in (
        (is_sum, A, 1.0),
        (is_sum, C, 1.0),
        (op == ops.SUBTRACT, A, 1.0),
        (op == ops.SUBTRACT, B, -1.0),
        (is_list := (op == ops.SUM) & (a == INFINITY), B, 1.0),
    ):
        found.append((np.flatnonzero(chosen), code[chosen, column], np.full(chosen.sum(), sign)))
    at = np.flatnonzero((op == ops.MULTIPLY) & ((a < 0) | (b < 0)))
    factors = builder.values(np.minimum(a[at], b[at]))
    at, factors = at[np.isfinite(factors)], factors[np.isfinite(factors)]
    found.append((at, np.maximum(a[at], b[at]), factors))
    at = np.flatnonzero(is_list)
    listed = spans(code[at, P], code[at, Q])
    found.append(
        (
            np.repeat(at, code[at, Q]),
            builder.operands.used[listed],
            builder.coefficients.used[listed],
        )
    )
    sums, terms, weights = map(np.concatenate, zip(*found, strict=True))

    # `x + x` reads x twice, although it is one use.
    is_inner = (uses == 1) & (np.bincount(terms[terms >= 0], minlength=len(code)) == 1)
    is_inner &= np.bincount(sums, minlength=len(code)) > 0
    is_opened = (terms >= 0) & is_inner[np.maximum(terms, 0)]
    head, scale = np.arange(len(code)), np.ones(len(code))
    head[terms[is_opened]], scale[terms[is_opened]] = sums[is_opened], weights[is_opened]
    while (moving := np.flatnonzero(head != head[head])).size:  # pointer jumping
        scale[moving] *= scale[head[moving]]
        head[moving] = head[head[moving]]
    is_list[head[sums[is_opened]]] = True
    is_kept = ~is_opened & is_list[head[sums]]
    sums, terms, weights = sums[is_kept], terms[is_kept], weights[is_kept]
    return head[sums], terms, np.where(terms == ZERO, 0, weights * scale[sums])


def _with_pairs(
    builder: Builder, sums: np.ndarray, terms: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Replace each dense sum of ``F[i, j] D[x[i], x[j]]`` by one instruction."""
    at = np.flatnonzero(terms >= 0)
    code = builder.code.used[terms[at]]
    is_pair = (code[:, OP] == ops.LOOKUP) & (code[:, A] >= 0) & (code[:, B] >= 0)
    at, code = at[is_pair], code[is_pair]
    order = np.lexsort((code[:, Q], code[:, P], sums[at]))
    keys = np.column_stack((sums[at], code[:, P], code[:, Q]))[order]
    bounds = np.r_[0, np.flatnonzero((keys[1:] != keys[:-1]).any(axis=1)) + 1, len(keys)]
    terms, weights, is_kept = terms.copy(), weights.copy(), np.ones(len(terms), bool)
    for group in np.flatnonzero(np.diff(bounds) > FAN_IN):
        members = order[bounds[group] : bounds[group + 1]]
        indices, ends = np.unique(code[members][:, [A, B]].ravel(), return_inverse=True)
        count, (table, stride) = len(indices), code[members[0], [P, Q]].tolist()
        size = builder.table_sizes.get(table, 0)
        if len(members) < max(1.5 * count, count**2 / 100) or not size or size % stride:
            continue
        side = max(stride, size // stride)
        if side**2 > 4 * size:
            continue
        flows, distances = np.zeros((count, count)), np.zeros((side, side))
        np.add.at(flows, (ends[::2], ends[1::2]), weights[at[members]])
        distances[: size // stride, :stride] = builder.constants.used[table:][:size].reshape(
            -1, stride
        )
        if np.isfinite(distances).all():
            first = at[members[0]]
            is_kept[at[members[1:]]] = False
            terms[first], weights[first] = _pairs(builder, indices, flows, distances), 1
    return sums[is_kept], terms[is_kept], weights[is_kept]


def _pairs(builder: Builder, indices: np.ndarray, flows: np.ndarray, distances: np.ndarray) -> int:
    """Its constants: D's side, the number of layers, both diagonals, each layer's F and D."""
    at_zero, own = flows.sum() * distances[0, 0], flows.diagonal().copy()
    np.fill_diagonal(flows, 0)
    if np.array_equal(distances, distances.T):
        layers = [flows + flows.T, distances]
    elif np.array_equal(flows, flows.T):
        layers = [flows, distances + distances.T]
    else:
        layers = [flows, distances, flows.T, distances.T]
    pieces = [len(distances), len(layers) // 2, own, distances.diagonal(), *layers]
    start = ~builder.constant(np.concatenate([np.ravel(piece) for piece in pieces]))[0]
    head = builder.reduce(ops.PAIRS, indices, builder.number(int(start)))
    builder.parts(head, len(indices))  # the indices for which the sum holds
    builder.initial.append((head, at_zero))
    return int(head)


def _plant(
    builder: Builder, heads: np.ndarray, sums: np.ndarray, terms: np.ndarray, weights: np.ndarray
) -> None:
    """Write each sum as a tree. Its nodes add anew, so no rounding error builds up."""
    builder.code.used[heads] = (ops.SUM, INFINITY, ZERO, ZERO, 0, 0)
    builder.operands.size = builder.coefficients.size = _compact(builder)
    order = np.lexsort((terms, sums))
    sums, terms, weights = sums[order], terms[order], weights[order]
    while sums.size:
        heads, starts, counts = np.unique(sums, return_index=True, return_counts=True)
        starts = starts + builder.listed(terms, weights)
        is_top = counts <= FAN_IN
        builder.code.used[heads[is_top], P] = starts[is_top]
        builder.code.used[heads[is_top], Q] = counts[is_top]
        heads, starts, counts = heads[~is_top], starts[~is_top], counts[~is_top]
        groups = -(-counts // FAN_IN)
        skipped = FAN_IN * spans(np.zeros_like(groups), groups)
        widths = np.minimum(np.repeat(counts, groups) - skipped, FAN_IN)
        starts, sums = np.repeat(starts, groups) + skipped, np.repeat(heads, groups)
        terms = builder.append(sums.shape, ops.SUM, INFINITY, ZERO, ZERO, starts, widths)
        weights = np.ones(len(terms))


def _compact(builder: Builder) -> int:
    """Move the lists that instructions still have to the front, and count their entries."""
    code = builder.code.used
    at = np.flatnonzero(np.isin(code[:, OP], ops.WITH_LIST))
    kept = spans(code[at, P], code[at, Q])
    for entries in (builder.operands.data, builder.coefficients.data):
        entries[: kept.size] = entries[kept]
    code[at, P] = np.cumsum(code[at, Q]) - code[at, Q]
    return kept.size
