"""The augmented Lagrangian and its gradient, in three passes that threads can share.

Z = sum_j V_j V_j^H, for symmetric matrices V_j that stand for x x^T. With A_r[j] = row_r V_j:

    L_k = sum over its rows of sign_r A_r^H A_r - threshold_k X,   X = sum_j V_j^H D V_j,   where |x|^2 is x^H D x
    S_k = (S_k before - L_k)_+,   P_kl = (P_kl before - <G_l, L_k>)_+,   value = sum |S_k|^2 + weight |P|^2

A square matrix M here is the conjugate of the form that it stands for, in the layout of `products`.
"""

import math

from ...._jit.atomics import add_to, raise_to, read
from ...._jit.compiler import inline, kernel, shared
from ...._jit.memory import Floats, Ints, Singles, Struct
from ...._jit.products import ROWS, gram, multiply
from ...._jit.simd import LANES, load, store, total, zeros_for
from .positive_part import ENTRY_SIZE, Eigensystems, factor_positive_parts

GATHER, SPREAD, PROJECT, PASSES = range(4)  # passes are counted from 1
_BEGUN, _FINISHED = 0, 8  # in two cache lines
_MOST_SPINS = 15_000_000  # about ten milliseconds


class Moments(Struct):
    order: int
    lead: int
    rank: int  # whole tiles
    rows: int  # likewise
    constraints: int
    shares: int
    counts: Ints  # of the passes that have begun, and of their shares that are finished
    pair_weight: float
    scale: float  # 1 / |V|
    channels: Singles  # [row, 2 * lead]
    conjugates: Singles  # the same, conjugated
    signs: Floats  # by row
    first_row: Ints  # by constraint, and one more
    thresholds: Floats
    metric: Floats  # D
    forms: Singles  # [constraint] G
    folded_forms: Singles  # their upper triangles, doubled off the diagonal; whole tiles of constraints
    factor: Singles  # V: [j, i <= a, (re, im)], times sqrt(2) off the diagonal
    image: Singles  # W V, likewise
    stride: int
    received: Singles  # [row, stride]: A_r[j, 2 * lead], and later sign_r A_r (S_k + weight sum_l P_kl G_l)
    earlier: Singles  # [constraint] S before
    multipliers: Singles  # S
    earlier_pairs: Floats  # [constraint, constraint]
    pairs: Floats
    covariances: Singles  # [share] its part of X
    totals: Singles  # [share] its part of sum threshold_k (S_k + weight sum_l P_kl G_l)


class Share(Struct):
    """One thread's part of an evaluation, with its own scratch memory."""

    moments: Moments
    eigen: Eigensystems
    index: int
    claimed: Ints  # the latest pass in which some thread has taken this share
    value: float
    sum: Singles  # over the shares, of `covariances` or `totals`
    first: Singles  # two square matrices to work in
    second: Singles
    rows: Singles  # [j, 2 * lead]
    norms: Floats  # by lane


@inline
def _part(share: Share, count: int) -> tuple[int, int]:
    return count * share.index // share.moments.shares, count * (share.index + 1) // share.moments.shares


@inline
def _square(moments: Moments) -> int:
    return 2 * moments.lead * moments.lead


@kernel
def _add(out: Singles, weight: float, matrix: Singles, size: int) -> None:
    for i in range(0, size, LANES):
        store(out, i, load(out, i) + load(matrix, i) * weight)


@kernel
def _clear(out: Singles, size: int) -> None:
    for i in range(0, size, LANES):
        store(out, i, 0.0)


@kernel
def _dot(a: Singles, b: Singles, size: int) -> float:
    even = odd = zeros_for(a)
    for i in range(0, size, 2 * LANES):
        even, odd = even + load(a, i) * load(b, i), odd + load(a, i + LANES) * load(b, i + LANES)
    return total(even + odd)


@kernel
def _sum_shares(share: Share, parts: Singles) -> None:
    size = _square(share.moments)
    _clear(share.sum, size)
    for index in range(share.moments.shares):
        _add(share.sum, 1.0, parts + index * size, size)


@kernel
def _unpack(share: Share, j: int) -> None:
    """Write V_j to `first`, and D V_j to `second`."""
    moments, matrix = share.moments, share.first
    n, lead = moments.order, moments.lead
    packed, weight = moments.factor + j * n * (n + 1), moments.scale * math.sqrt(0.5)
    for i in range(n):
        row, column = matrix + 2 * lead * i, matrix + i
        row[i], row[lead + i] = packed[0] * moments.scale, packed[1] * moments.scale
        for a in range(i + 1, n):
            row[a] = column[2 * lead * a] = packed[2 * (a - i)] * weight
            row[lead + a] = column[2 * lead * a + lead] = packed[2 * (a - i) + 1] * weight
        packed = packed + 2 * (n - i)
    for i in range(n):
        for a in range(2 * lead * i, 2 * lead * (i + 1), LANES):
            store(share.second, a, load(matrix, a) * moments.metric[i])


@inline
def _pack(moments: Moments, matrix: Singles, j: int) -> None:
    """Store the symmetric part of a matrix as row j of W V."""
    n, lead, weight = moments.order, moments.lead, math.sqrt(0.5)
    packed = moments.image + j * n * (n + 1)
    for i in range(n):
        row, column = matrix + 2 * lead * i, matrix + i
        packed[0], packed[1] = row[i], row[lead + i]
        for a in range(i + 1, n):
            packed[2 * (a - i)] = (row[a] + column[2 * lead * a]) * weight
            packed[2 * (a - i) + 1] = (row[lead + a] + column[2 * lead * a + lead]) * weight
        packed = packed + 2 * (n - i)


@inline
def _spread(share: Share) -> None:
    """Compute A and X from this share's V_j."""
    moments = share.moments
    n, lead = moments.order, moments.lead
    covariance, channels = moments.covariances + share.index * _square(moments), (moments.channels, 2 * lead, 1, lead)
    _clear(covariance, _square(moments))
    _clear(share.first, _square(moments))
    first, last = _part(share, moments.rank)
    for j in range(first, last):
        _unpack(share, j)
        out = (moments.received + 2 * lead * j, moments.stride)
        multiply(out, channels, (share.first, 2 * lead), (moments.rows, n, lead), 1.0, False)
        gram(covariance, share.first, share.second, (n, n, lead), 1.0, True, False)


@inline
def _localise(share: Share, k: int, matrix: Singles) -> None:
    """Write the upper triangle of the localising matrix L_k."""
    moments = share.moments
    _clear(matrix, _square(moments))
    _add(matrix, -moments.thresholds[k], share.sum, _square(moments))
    for row in range(moments.first_row[k], moments.first_row[k + 1]):
        received = moments.received + row * moments.stride
        gram(matrix, received, received, (moments.order, moments.rank, moments.lead), moments.signs[row], True, False)


@inline
def _update_pairs(share: Share, k: int, localised: Singles) -> None:
    moments, size = share.moments, _square(share.moments)
    count, used = moments.constraints, 2 * moments.lead * moments.order
    for first in range(0, count, ROWS):
        forms = moments.folded_forms + first * size
        a = b = c = d = zeros_for(forms)
        for i in range(0, used, LANES):
            entry = load(localised, i)
            a, b = a + entry * load(forms, i), b + entry * load(forms, i + size)
            c, d = c + entry * load(forms, i + 2 * size), d + entry * load(forms, i + 3 * size)
        products = (total(a), total(b), total(c), total(d))
        for other in range(first, min(first + ROWS, count)):
            at = k * count + other
            moments.pairs[at] = max(moments.earlier_pairs[at] - products[other - first], 0.0)
            share.value += moments.pair_weight * moments.pairs[at] ** 2


@inline
def _enter_lane(share: Share, lane: int, k: int, matrix: Singles) -> None:
    """Turn L_k into (S_k before - L_k), and put that in a lane of the eigensolver, transposed and scaled."""
    n, lead, size = share.moments.order, share.moments.lead, _square(share.moments)
    _add(matrix, -1.0, share.moments.earlier + k * size, size)
    share.norms[lane] = math.sqrt(_dot(matrix, matrix, size)) + 1e-30
    scale = -1 / share.norms[lane]
    for a in range(n):
        row, column = matrix + 2 * lead * a, share.eigen.matrix + (a * ENTRY_SIZE + lane)
        for b in range(a, n):
            column[b * n * ENTRY_SIZE], column[b * n * ENTRY_SIZE + LANES] = row[b] * scale, row[lead + b] * scale


@inline
def _leave_lane(share: Share, lane: int, k: int) -> None:
    """Form S_k from its factor in a lane of the eigensolver."""
    moments, eigen, count = share.moments, share.eigen, 0
    n, lead = moments.order, moments.lead
    for j in range(n):
        value = eigen.diagonal[j * LANES + lane]
        if value > 0:
            row, column = share.second + 2 * lead * count, eigen.matrix + (j * n * ENTRY_SIZE + lane)
            for a in range(n):
                row[a], row[lead + a] = column[a * ENTRY_SIZE], column[a * ENTRY_SIZE + LANES]
            share.value += (value * share.norms[lane]) ** 2
            count += 1
    out = moments.multipliers + k * _square(moments)
    gram(out, share.second, share.second, (n, count, lead), share.norms[lane], False, True)


@inline
def _weigh(share: Share, k: int, weights: Singles) -> None:
    """Replace the constraint's A_r by sign_r A_r (S_k + weight sum_l P_kl G_l)."""
    moments, size = share.moments, _square(share.moments)
    n, lead, count = moments.order, moments.lead, moments.constraints
    _clear(weights, size)
    for other in range(count):
        if moments.pairs[k * count + other] > 0:
            _add(weights, moments.pair_weight * moments.pairs[k * count + other], moments.forms + other * size, size)
    _add(weights, 1.0, moments.multipliers + k * size, size)
    _add(moments.totals + share.index * size, moments.thresholds[k], weights, size)
    for row in range(moments.first_row[k], moments.first_row[k + 1]):
        received = moments.received + row * moments.stride
        left, shape = (received, 2 * lead, 1, lead), (moments.rank, n, lead)
        multiply((share.rows, 2 * lead), left, (weights, 2 * lead), shape, moments.signs[row], False)
        for i in range(0, 2 * lead * moments.rank, LANES):
            store(received, i, load(share.rows, i))


@inline
def _project(share: Share) -> None:
    """Compute S and P for this share's constraints."""
    moments, share.value = share.moments, 0.0
    _sum_shares(share, moments.covariances)
    _clear(moments.totals + share.index * _square(moments), _square(moments))
    first, last = _part(share, moments.constraints)
    for block in range(first, last, LANES):
        lanes = min(LANES, last - block)
        if lanes < LANES:
            _clear(share.eigen.matrix, moments.order * moments.order * ENTRY_SIZE)
        for lane in range(lanes):
            _localise(share, block + lane, share.first)
            _update_pairs(share, block + lane, share.first)
            _enter_lane(share, lane, block + lane, share.first)
        factor_positive_parts(share.eigen)
        for lane in range(lanes):
            _leave_lane(share, lane, block + lane)
            _weigh(share, block + lane, share.first)


@inline
def _gather(share: Share) -> None:
    """Set W V_j to the symmetric part of sum_r conj(row_r) received_r[j] - D V_j totals, for this share's j."""
    moments = share.moments
    n, lead = moments.order, moments.lead
    _sum_shares(share, moments.totals)
    out, channels = (share.first, 2 * lead), (moments.conjugates, 1, 2 * lead, lead)
    first, last = _part(share, moments.rank)
    for j in range(first, last):
        _unpack(share, j)
        multiply(out, channels, (moments.received + 2 * lead * j, moments.stride), (n, moments.rows, lead), 1.0, False)
        multiply(out, (share.second, 2 * lead, 1, lead), (share.sum, 2 * lead), (n, n, lead), -1.0, True)
        _pack(moments, share.first, j)


@kernel
def _take_pass(share: Share, number: int) -> None:
    """Do this share of a pass, unless another thread has claimed it."""
    if raise_to(share.claimed, 0, number) >= number:
        return
    if share.index < share.moments.shares:
        if number % PASSES == SPREAD:
            _spread(share)
        elif number % PASSES == PROJECT:
            _project(share)
        else:
            _gather(share)
    add_to(share.moments.counts, _FINISHED, 1)


@shared
def take_pass(share: Share) -> int:
    """Do this share of the latest pass. The first share begins the next pass."""
    _take_pass(share, add_to(share.moments.counts, _BEGUN, share.index == 0) + (share.index == 0))
    return 0


@shared
def count_finished(share: Share) -> int:
    return read(share.moments.counts, _FINISHED)


@shared
def help_out(share: Share) -> int:
    """Do this share of each pass as it begins. It spins between, since a woken thread often lands on a busy core."""
    idle, counts = 0, share.moments.counts
    while idle < _MOST_SPINS:
        idle += 1
        if read(counts, _BEGUN) > read(share.claimed, 0):
            _take_pass(share, read(counts, _BEGUN))
            idle = 0
    return 0
