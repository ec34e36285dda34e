"""Which eigenvalues a reduction keeps at an exact k, and their invariant subspace.

That is the range of q(Q), where q has the eliminated eigenvalues for its roots. It needs no
eigenvector, so copies and collisions among the kept modes, or among the others, are ordinary. A
basis B is fixed by H B = 1 for a pseudo-random H, so it is of moderate size, and has a limit even
where the closure has none.
"""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from slowfold._base.ranking import what_is_parted
from slowfold._base.types import Array, Ranking
from slowfold._core.ordering import ranked_places
from slowfold._exact.ball import Ball, Imprecise, log_modulus, with_enough_precision
from slowfold._exact.ordering import exact_places
from slowfold._exact.polynomials import dyadic
from slowfold._network.branches import Branches

from .enclosure import Enclosure, monic
from .matrices import Matrices
from .point import Point, decay
from .rounding import ROUNDING_BITS
from .spectrum import LargeSpectrum, SmallSpectrum

_STEP = 64  # the second approach to a limit is this many bits nearer than the first


class Modes(Protocol):
    def bases(self, both: bool, bits: int) -> list[Enclosure]:
        """The basis for Q, and if `both` for Qᵀ too, each with a radius near 2^-bits or less."""

    def log_rates(self, bits: int) -> list[float] | None:
        """log2 of their moduli, or None unless all decay."""


class Split(NamedTuple):
    """The eigenvalues, kept and eliminated."""

    kept: list[Ball]
    others: list[Ball]

    @staticmethod
    def of(values: Sequence[Ball], places: Sequence[int]) -> Split:
        others = [z for place, z in enumerate(values) if place not in places]
        return Split([values[place] for place in places], others)

    def shared(self) -> int:
        """The most eliminated eigenvalues that equal one kept eigenvalue."""
        counts = Counter(map(_identity, self.others))
        return max(counts[_identity(z)] for z in self.kept)

    def is_closed(self) -> bool:
        """Whether the kept are their own conjugates."""
        conjugates = map(Ball.conjugate, self.kept)
        return Counter(map(_identity, self.kept)) == Counter(map(_identity, conjugates))


def _identity(z: Ball) -> tuple[int, ...]:
    return z.re, z.im, z.radius, z.exponent


def ranked_modes(point: Point, ranking: Ranking, count: int, as_doubles: bool) -> Modes | None:
    """None if they part conjugates or equal eigenvalues. Rounding has a say in which tie."""
    spectrum, rigid = point.spectrum, point.rigid
    if rigid is None:
        return None
    if isinstance(spectrum, LargeSpectrum):
        places = [x for x in ranked_places(spectrum.rounded, ranking).tolist() if x not in rigid]
        is_parted = bool(what_is_parted(spectrum.rounded[places], count))
    else:
        values = spectrum.values(ROUNDING_BITS)
        places = exact_places(values, ranking)
        if as_doubles:
            places = [places[x] for x in ranked_places(spectrum.rounded[places], ranking)]
        places = [x for x in places if x not in rigid]
        first = Split.of(values, places[:count])
        is_parted = bool(first.shared()) or not first.is_closed()
    return None if is_parted else _modes_at(point, places[:count])


def rigid_modes(point: Point) -> Modes:
    assert point.rigid
    return _modes_at(point, point.rigid)


def _modes_at(point: Point, places: list[int]) -> Modes:
    """By their places among the rounded eigenvalues."""
    spectrum = point.spectrum
    if isinstance(spectrum, LargeSpectrum):
        return _LargeModes(point, spectrum, spectrum.rounded[places])
    discs = Split.of(spectrum.values(ROUNDING_BITS), places).kept

    def split(_k: Fraction, bits: int) -> Split:
        values = spectrum.values(max(bits, ROUNDING_BITS))
        return Split.of(values, [n for n, z in enumerate(values) if _is_among(z, discs)])

    return _SmallModes(point, split)


def named_modes(point: Point, branches: Branches, labels: Sequence[int]) -> Modes | None:
    """None if there is no internal state, or if one of them is rigid."""

    def split(k: Fraction, bits: int) -> Split:
        spectrum = point.spectrum if k == point.k else SmallSpectrum(Matrices(point.system, k))
        return Split.of(branches.eigenvalues(k, spectrum.values(bits), bits), labels)

    if point.rigid:
        rigid = Split.of(point.spectrum.values(ROUNDING_BITS), point.rigid).kept
        if any(_is_among(z, rigid) for z in split(point.k, ROUNDING_BITS).kept):
            return None
    return None if point.rigid is None else _SmallModes(point, split)


def _is_among(z: Ball, discs: list[Ball]) -> bool:
    return any((z - disc).may_be_zero() for disc in discs)


class _SmallModes:
    def __init__(self, point: Point, split: Callable[[Fraction, int], Split]) -> None:
        self._point, self._split = point, split

    def log_rates(self, bits: int) -> list[float] | None:
        point, kept = self._point, self._split(self._point.k, bits).kept
        lasts = not point.is_stationary and any(point.vanishes([z.real]) or z.re > 0 for z in kept)
        return None if lasts else list(map(log_modulus, kept))

    def bases(self, both: bool, bits: int) -> list[Enclosure]:
        point, guard = self._point, 32 + 4 * self._point.system.size

        def attempt(k: Fraction, precision: int) -> list[Enclosure]:
            split = self._split(k, precision)
            state = (point.matrices if k == point.k else Matrices(point.system, k)).state(precision)
            matrices = [state, state.transposed()][: 1 + both]
            found = [_range_without(x, split.others, split.is_closed()) for x in matrices]
            if any(basis.log_radius() > -bits for basis in found):
                raise Imprecise
            return [basis.rounded(bits + guard) for basis in found]

        shared = self._split(point.k, bits + guard).shared()
        if not shared:
            return with_enough_precision(partial(attempt, point.k), bits, guard)
        # At a fold q(Q) keeps its rank, and so its range is the limit. At a crossing it does not.
        for precision in bits + guard, 2 * (bits + guard):
            with suppress(Imprecise):
                return attempt(point.k, precision)

        def beside(depth: int) -> list[Enclosure]:
            k = point.k * (1 - dyadic(1, -depth)) if point.k else dyadic(1, -depth)
            return with_enough_precision(partial(attempt, k), bits, guard + shared * depth)

        # The basis is a series in a root of the distance, so it moves further between two
        # approaches than from the second to its limit. The first starts well inside the scales of
        # the model.
        depth = bits + 16 + 2 * sum(point.height)
        while True:
            far, near = beside(depth), beside(depth + _STEP)
            if all((a - b).log_bound() <= 3 - bits for a, b in zip(far, near, strict=True)):
                return [basis.widened(3 - bits) for basis in near]
            depth *= 2


class _LargeModes:
    """Only the blocks that hold kept eigenvalues are worked on, unless links join them all."""

    def __init__(self, point: Point, spectrum: LargeSpectrum, kept: Array) -> None:
        self._point, self._kept = point, kept
        self._spectra = [spectrum, LargeSpectrum(point.matrices, transposed=True)]

    def log_rates(self, bits: int) -> list[float] | None:
        lasts = not decay(self._kept) and not self._point.is_stationary
        return None if lasts else list(np.log2(abs(self._kept)))

    def bases(self, both: bool, bits: int) -> list[Enclosure]:
        return [self._basis(side, bits) for side in range(1 + both)]

    def _basis(self, side: int, bits: int) -> Enclosure:
        spectrum = self._spectra[side]
        is_kept = np.isin(spectrum.rounded, self._kept)
        if spectrum.has_links:
            order = np.concatenate([columns for columns, _ in spectrum.blocks])
            precision = bits + 2 * len(order)
            others = [
                z
                for z, own in zip(spectrum.values(precision), is_kept[order], strict=True)
                if not own
            ]
            state = self._point.matrices.state(precision)
            return _range_without(state.transposed() if side else state, others, False)
        blocks = [n for n, (columns, _) in enumerate(spectrum.blocks) if is_kept[columns].any()]
        pieces = []
        for n, (basis, block) in zip(blocks, spectrum.subspaces(blocks, bits), strict=True):
            if not (own := is_kept[spectrum.blocks[n][0]]).all():
                others = [
                    z for z, kept in zip(spectrum.values(bits, [n]), own, strict=True) if not kept
                ]
                basis = basis @ _range_without(block, others, False)
            pieces.append(basis)
        whole = Enclosure.beside(pieces)
        return whole.over(_probe(whole.shape[::-1], whole.bits) @ whole)


def _range_without(matrix: Enclosure, others: Sequence[Ball], is_real: bool) -> Enclosure:
    size, count = matrix.shape[0], matrix.shape[0] - len(others)
    vectors = start = _probe((size, count), matrix.bits)
    for coefficient in monic(others, matrix.bits, is_real)[1:]:
        vectors = matrix @ vectors + start * coefficient
    return vectors.over(_probe((count, size), matrix.bits) @ vectors)


def _probe(shape: tuple[int, int], bits: int) -> Enclosure:
    """The same matrix every time, with no structure that a model could share."""
    source = random.Random(shape[0] < shape[1])
    entries = [source.random() - 0.5 for _ in range(math.prod(shape))]
    return Enclosure.of_doubles(np.reshape(entries, shape), bits)
