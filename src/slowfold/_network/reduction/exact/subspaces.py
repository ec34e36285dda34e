"""The invariant subspace of the kept modes, and that of the transposed matrix.

It is the range of q(Q), where q has the eliminated eigenvalues for its roots. That needs no
eigenvector, so copies and collisions among the kept modes, or among the others, are ordinary.
A basis B is fixed by H B = 1 for a pseudo-random H, so it is of moderate size and has a limit
even where the closure has none.
"""

from __future__ import annotations

import random
from contextlib import suppress
from fractions import Fraction
from functools import partial

from flint import fmpq, fmpq_mat

from slowfold._exact.ball import Imprecise, with_enough_precision
from slowfold._exact.polynomials import dyadic
from slowfold._network.exact.curves import matrix_at

from .enclosure import Enclosure, monic
from .modes import Modes
from .point import Point

_STEP = 64  # the second approach to a limit is this many bits nearer than the first


def bases(point: Point, modes: Modes, both: bool, bits: int) -> list[Enclosure]:
    """The basis for Q, and if `both` for Qᵀ too, with every radius below 2^-bits."""
    guard = 32 + 4 * point.system.size
    split = modes(point.k, bits + guard)

    def attempt(k: Fraction, precision: int) -> list[Enclosure]:
        here = split if (k, precision) == (point.k, bits + guard) else modes(k, precision)
        q = monic(here.others, precision, here.is_closed())
        state = Enclosure.of(matrix_at(point.system.state_terms(), k), precision)
        start, gauge = (Enclosure.of(x, precision) for x in _probes(point, len(here.kept)))
        found = []
        for matrix in [state, state.transposed()][: 1 + both]:
            vectors = start
            for coefficient in q[1:]:
                vectors = matrix @ vectors + start * coefficient
            found.append(vectors.over(gauge @ vectors))
            if found[-1].log_radius() > -bits:
                raise Imprecise
        return [basis.rounded(bits + guard) for basis in found]

    shared = split.shared()
    if not shared:
        return with_enough_precision(partial(attempt, point.k), bits, guard)
    # At a fold q(Q) keeps its rank, and so its range is the limit. At a crossing it does not.
    with suppress(Imprecise):
        return attempt(point.k, bits + guard)
    with suppress(Imprecise):
        return attempt(point.k, 2 * (bits + guard))

    def beside(depth: int) -> list[Enclosure]:
        k = point.k * (1 - dyadic(1, -depth)) if point.k else dyadic(1, -depth)
        return with_enough_precision(partial(attempt, k), bits, guard + shared * depth)

    # The basis is a series in a root of the distance, so it moves further between two approaches
    # than from the second to its limit. The first starts well inside the scales of the model.
    depth = bits + 16 + 2 * sum(point.height)
    while True:
        far, near = beside(depth), beside(depth + _STEP)
        if all((a - b).log_bound() <= 3 - bits for a, b in zip(far, near, strict=True)):
            return [basis.widened(3 - bits) for basis in near]
        depth *= 2


def _probes(point: Point, count: int) -> tuple[fmpq_mat, fmpq_mat]:
    """The same tall and wide matrices every time, with no structure that a model could share."""
    size, source = point.system.size, random.Random(0)
    tall, wide = (
        [fmpq(source.getrandbits(62) - 2**61, 2**61) for _ in range(size * count)] for _ in range(2)
    )
    return fmpq_mat(size, count, tall), fmpq_mat(count, size, wide)
