"""Every eigenvalue at one k, each in a disc that proves it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from slowfold._base.progress import progress
from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._core.dense import match
from slowfold._exact.ball import Imprecise
from slowfold._network.system.wide import Bounded

from . import balls
from .clusters import Magnified
from .errors import WIDE_BITS, Unsettled, at_some_precision
from .frame import Frame
from .long import Long
from .point import Point
from .solving import EPS

# Of the contract's 4 eps, a disc takes 1/2, rounding 3/2, and setting a small part to 0 takes 2.
_DISC, _NEGLIGIBLE, EQUAL = EPS / 2, 2 * EPS, 4 * EPS

Test: TypeAlias = Callable[[Array, Array], Array]  # of centres and radii


class Spectrum:
    """The eigenvalues of Q, or of its block for `variables` if nothing else feeds back on those."""

    def __init__(self, point: Point, variables: Array | None = None) -> None:
        self._point = point
        self._variables = np.arange(point.system.size) if variables is None else variables
        self._block = () if variables is None else np.ix_(variables, variables)
        self._nullities: list[int] = []
        self._power: Any = None

    @lazy
    def frame(self) -> Frame:
        return Frame.of(self._point.state.bounded[self._block])

    @lazy
    def _discs(self) -> tuple[Array, Array]:
        """Centres and radii, which `_narrow` improves in place."""
        return _discs(self.frame.refined, self.frame.same)

    @property
    def _is_settled(self) -> bool:
        return not self._unsettled(*self._discs).any()

    @lazy
    def values(self) -> Array:
        """In the point's units, and in no order."""
        matrix = self._point.state.bounded[self._block]
        if self._is_settled or len(parts := _independent_parts(matrix)) == 1:
            return self.by_column
        spectra = (
            Spectrum(self._point, self._variables[part]) for part in progress(parts, "parts")
        )
        return np.concatenate([spectrum.by_column for spectrum in spectra])

    @lazy
    def by_column(self) -> Array:
        """The same, with each cluster's in its columns of the frame."""
        if not self._is_settled:
            at_some_precision(self._settle)
        values = np.where(_is_open(*self._discs), 0, self._discs[0])
        for part in (values.real, values.imag):
            part[abs(part) <= _NEGLIGIBLE * abs(values)] = 0
        above, below = np.flatnonzero(values.imag > 0), np.flatnonzero(values.imag < 0)
        if len(above) != len(below):
            raise Unsettled("a pair of eigenvalues is on the verge of counting as real")
        mirrored = values[above].conj()
        values[below[match(mirrored[None], values[None, below])[0]]] = mirrored
        return values

    def is_stationary(self) -> bool:
        return bool((self.values.real < -EQUAL * abs(self.values)).all())

    def _unsettled(self, centres: Array, radii: Array) -> Array:
        """The discs that are too wide, unless they hold just the zero eigenvalues."""
        wide = _is_open(centres, radii)
        return wide & (not self._may_be_zeros(centres[wide], radii[wide]))

    def _may_be_zeros(self, centres: Array, radii: Array) -> bool:
        if not (abs(centres) <= np.minimum(radii, 2.0**-8)).all():
            return False
        # The nullity of Q, Q², Q⁴, ... rises to the multiplicity of 0, and stays there.
        nullities = [0, *self._nullities]
        while nullities[-1] < len(centres) and len(set(nullities)) == len(nullities):
            first = self._power is None
            self._power = self._point.pencil.modular(self._variables) if first else self._power**2
            nullities.append(len(self._variables) - self._power.rank())
        self._nullities = nullities[1:]
        return nullities[-1] >= len(centres)

    def _settle(self, bits: int) -> None:
        matrix = self._point.state.long(bits)[self._block] if bits > WIDE_BITS else None
        _narrow(self.frame, matrix, self._discs, bits, self._unsettled)
        if not self._is_settled:
            raise Imprecise(f"an eigenvalue is too small or too sensitive for {bits} bits")


def eigenvalues_at(point: Point) -> Array:
    """In no order, and in the caller's units."""
    return in_callers_units(Spectrum(point).values, point)


def in_callers_units(values: Array, point: Point) -> Array:
    with np.errstate(all="ignore"):
        found = np.ldexp(values.view(float), point.state.exponent).view(complex)
        moduli = abs(found[values != 0])
    if not ((moduli >= np.finfo(float).tiny) & (moduli < np.inf)).all():
        raise Unsettled("an eigenvalue is outside the range of doubles")
    return np.asarray(found)


def _independent_parts(matrix: Bounded) -> list[Array]:
    """The diagonal blocks of the finest block triangular form, such as the beads at k = 0."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(matrix.error > 0, connection="strong")
    return [np.flatnonzero(labels == label) for label in range(count)]


def _is_open(centres: Array, radii: Array) -> Array:
    return np.asarray(~(radii <= _DISC * abs(centres)))


def _discs(blocks: Bounded, same: Array | None = None) -> tuple[Array, Array]:
    """A disc for each eigenvalue: one about all of Gershgorin's in its group.

    The groups are those of `same`, or else the discs that overlap.
    """
    from scipy.sparse.csgraph import connected_components

    hi, lo = blocks.value.hi.diagonal(), blocks.value.lo.diagonal()
    spread = abs(blocks.value.hi)
    np.fill_diagonal(spread, 0)
    spread += blocks.error
    radii = (spread if same is None else spread * same).sum(axis=1)
    distances = abs((hi - hi[:, None]) + (lo - lo[:, None]))
    if same is None:
        labels = connected_components(distances <= 2 * (radii + radii[:, None]))[1]
        same = labels[:, None] == labels
    first = same.argmax(axis=1)
    return hi[first].astype(complex), ((distances + radii) * same).max(axis=1)[first]


def _narrow(
    frame: Frame, matrix: Long | None, discs: tuple[Array, Array], bits: int, unsettled: Test
) -> None:
    """Improves the unsettled discs in place; without `matrix`, from what the frame knows."""
    centres, radii = discs
    columns = frame.clusters_of(unsettled(centres, radii))
    if matrix is not None:
        _, blocks = frame.subspace(matrix, columns, bits)
        square = np.ix_(columns, columns)
        centres[columns], radii[columns] = _discs(blocks.bounded(), frame.same[square])
    labels, failure = frame.labels[columns], None
    for label in np.unique(labels[unsettled(centres, radii)[columns]]):
        own, cluster = np.flatnonzero(labels == label), columns[labels == label]
        if len(own) == 1:
            continue
        if matrix is not None:
            block = blocks[np.ix_(own, own)]
        else:
            block = Long.of_bounded(frame.refined[np.ix_(cluster, cluster)], bits + 8)
        try:
            centres[cluster], radii[cluster] = _cluster_discs(block, bits, unsettled)
        except Imprecise as error:
            failure = error
    if failure and unsettled(centres, radii).any():
        raise failure


def _cluster_discs(block: Long, bits: int, unsettled: Test) -> tuple[Array, Array]:
    """Magnifies the cluster, and if its eigenvalues do not part turns to FLINT."""
    cluster = Magnified(block, bits)

    def unsettled_inside(centres: Array, radii: Array) -> Array:
        only_precision_helps = radii <= 2.0**16 * len(radii) * cluster.matrix.radius
        return np.asarray(unsettled(*cluster.outside(centres, radii)) & ~only_precision_helps)

    discs = _discs(cluster.frame.refined, cluster.frame.same)
    if unsettled_inside(*discs).any():
        if cluster.parts:
            _narrow(cluster.frame, cluster.matrix, discs, bits, unsettled_inside)
        else:
            discs = _discs(balls.diagonalised(cluster.matrix, bits)[1].bounded())
    return cluster.outside(*discs)
