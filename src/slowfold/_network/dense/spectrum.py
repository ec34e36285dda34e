"""Every eigenvalue at one k, each in a disc that proves it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._core.dense import match
from slowfold._exact.ball import Imprecise
from slowfold._network.system.wide import Bounded

from . import balls
from .errors import WIDE_BITS, Unsettled, at_some_precision
from .frame import Frame
from .long import Long
from .point import Point
from .solving import EPS

# Of the contract's 4 eps, a disc takes 1/2, rounding 3/2, and setting a small part to 0 takes 2.
_DISC, _NEGLIGIBLE, EQUAL = EPS / 2, 2 * EPS, 4 * EPS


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
    def is_easy(self) -> bool:
        """Whether the first discs are enough."""
        return not self._unsettled().any()

    @lazy
    def values(self) -> Array:
        """In the point's units. Each cluster's are in its columns of the frame."""
        if not self.is_easy:
            at_some_precision(self._narrow)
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
        margins = self.values.real + EQUAL * abs(self.values)
        if (margins < 0).all():
            return True
        if self.values.all() and (self.values.real <= EQUAL * abs(self.values)).all():
            self._point.too_close("the state is stationary")
        return False

    def _unsettled(self) -> Array:
        """The discs that are too wide, unless they hold just the zero eigenvalues."""
        centres, radii = self._discs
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

    def _narrow(self, bits: int) -> None:
        frame, (centres, radii) = self.frame, self._discs
        columns = frame.clusters_of(self._unsettled())
        if bits > WIDE_BITS:
            _, blocks = frame.subspace(self._point.state.long(bits)[self._block], columns, bits)
            square = np.ix_(columns, columns)
            centres[columns], radii[columns] = _discs(blocks.bounded(), frame.same[square])
        labels = frame.labels[columns]
        reason = f"an eigenvalue is too small or too sensitive for {bits} bits"
        for label in np.unique(labels[_is_open(centres, radii)[columns]]):
            own, cluster = np.flatnonzero(labels == label), columns[labels == label]
            if len(own) == 1:
                continue
            if bits > WIDE_BITS:
                block = blocks[np.ix_(own, own)]
            else:
                block = Long.of_bounded(frame.refined[np.ix_(cluster, cluster)], bits + 8)
            try:
                found = _cluster_discs(block, bits, self._may_be_zeros)
                centres[cluster], radii[cluster] = found
            except Imprecise as error:
                reason = str(error)
        if not self.is_easy:
            raise Imprecise(reason)


def eigenvalues_at(point: Point) -> Array:
    """In no order, and in the caller's units."""
    spectrum = Spectrum(point)
    parts = [] if spectrum.is_easy else _independent_parts(point.state.bounded)
    spectra = [Spectrum(point, part) for part in parts] if len(parts) > 1 else [spectrum]
    return in_callers_units(np.concatenate([each.values for each in spectra]), point)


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
    return hi[first], ((distances + radii) * same).max(axis=1)[first]


class Magnified:
    """A cluster's block as shift + unit · matrix, where `matrix` is of size about 1."""

    def __init__(self, block: Long) -> None:
        diagonal, identity = block.rounded.diagonal(), np.eye(len(block.rounded))
        self.shift = 0j
        # A shift far from some eigenvalue would cost it its digits.
        if abs(diagonal - diagonal.mean()).max() < abs(diagonal.mean()) / 4:
            shift = Long.near(diagonal.mean() * identity, 30)  # so short that it is a double
            self.shift, block = complex(shift.rounded[0, 0]), block - shift
        if not block.radius < 1:
            raise Imprecise("an eigenvalue is too sensitive")
        self.unit = 2.0 ** max(math.frexp(block.size + block.radius)[1], -900)
        self.matrix = block @ Long.near(identity / self.unit)
        self.frame = Frame.of(self.matrix.bounded())

    @property
    def parts(self) -> bool:
        """Whether the eigenvalues now fall into several clusters."""
        return bool(self.frame.labels.any())

    def outside(self, centres: Array, radii: Array) -> tuple[Array, Array]:
        """Discs of `matrix` as discs of the block."""
        rounding = EPS * abs(centres) if self.shift else 0
        return self.shift + self.unit * centres, self.unit * (radii + rounding)


def _cluster_discs(
    block: Long, bits: int, may_be_zeros: Callable[[Array, Array], bool]
) -> tuple[Array, Array]:
    """Magnifies the cluster, and if its eigenvalues do not part turns to long arithmetic."""
    cluster = Magnified(block)
    centres, radii = cluster.outside(*_discs(cluster.frame.refined, cluster.frame.same))
    wide = _is_open(centres, radii)
    only_precision_helps = (radii[wide] <= 2.0**16 * len(radii) * block.radius).all()
    if only_precision_helps or may_be_zeros(centres[wide], radii[wide]):
        return centres, radii
    return cluster.outside(*_discs(balls.diagonalised(cluster.matrix, bits)[1].bounded()))
