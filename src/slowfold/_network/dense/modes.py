"""The invariant subspace of chosen eigenvalues, and those eigenvalues to any precision."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from slowfold._base.types import Array
from slowfold._core.dense import match
from slowfold._exact.ball import Ball, Imprecise

from . import balls
from .clusters import Magnified
from .frame import Frame
from .long import DIGIT_BITS, Long

_COLUMNS_AT_ONCE = 128  # which bounds the memory, and the wait for Ctrl-C


def basis(frame: Frame, matrix: Long, values: Array, chosen: Array, bits: int) -> Long:
    """Columns that span the modes marked in `chosen`. `values` go with the frame's columns."""
    pieces = []
    for columns in _batches(frame, frame.clusters_of(chosen)):
        vectors, blocks = frame.subspace(matrix, columns, bits)
        labels = frame.labels[columns]
        cut = np.unique(labels[~chosen[columns]])
        if (whole := ~np.isin(labels, cut)).any():
            pieces.append(vectors[:, whole])
        for own in (np.flatnonzero(labels == label) for label in cut):
            cluster = columns[own]
            magnified = Magnified(blocks[np.ix_(own, own)], bits)
            part = _part(magnified, values[cluster], chosen[cluster], bits)
            part = magnified.vectors_outside(part)
            pieces.append((vectors[:, own] @ part).trimmed(bits))
    return Long.beside(pieces)


def _part(cluster: Magnified, values: Array, chosen: Array, bits: int) -> Long:
    """The same within one cluster, some of whose eigenvalues are not chosen."""
    values = (values - cluster.shift) / cluster.unit
    if cluster.parts:
        centres = cluster.frame.refined.value.hi.diagonal()
        order = match(np.array([centres], complex), values[None])[0]
        _require_clear(centres, values[order], chosen[order])
        return basis(cluster.frame, cluster.matrix, values[order], chosen[order], bits)
    vectors, similar = balls.diagonalised(cluster.matrix, bits)
    centres = similar.rounded.diagonal()
    order = match(np.array([centres], complex), values[None])[0]
    taken = chosen[order]
    _require_clear(centres, values[order], taken)
    coupling = abs(similar.rounded - np.diag(centres)).sum() + len(centres) ** 2 * similar.radius
    tilt = 2 * coupling / abs(centres[taken, None] - centres[~taken]).min()
    if not tilt < 1 / 4:
        raise Imprecise("a kept mode is too near an eliminated one")
    return vectors[:, taken].widened(len(centres) * tilt * vectors.size)


def _require_clear(centres: Array, values: Array, chosen: Array) -> None:
    """Each centre must be much nearer its own value than any across the cut."""
    across = np.where(chosen[:, None] != chosen, abs(centres[:, None] - values), np.inf)
    if not (2 * abs(centres - values) < across.min(axis=1)).all():
        raise Imprecise("a kept mode is too near an eliminated one")


def enclosures(frame: Frame, matrix: Long, bits: int, needed: float) -> list[Ball]:
    """A ball for each eigenvalue. Clusters are worked on until their radii are below `needed`."""
    found = []
    for columns in _batches(frame, np.arange(len(frame.labels))):
        blocks, labels = frame.subspace(matrix, columns, bits)[1], frame.labels[columns]
        for own in (np.flatnonzero(labels == label) for label in np.unique(labels)):
            found += _cluster_enclosures(blocks[np.ix_(own, own)], bits, needed)
    return found


def _cluster_enclosures(block: Long, bits: int, needed: float) -> list[Ball]:
    if _gershgorin_reach(block) <= max(needed, 2.0**16 * block.radius):
        return _diagonal_balls(block, bits)
    cluster = Magnified(block, bits)
    if cluster.parts:
        inner = enclosures(cluster.frame, cluster.matrix, bits, needed / cluster.unit)
    else:
        inner = _diagonal_balls(balls.diagonalised(cluster.matrix, bits)[1], bits)
    shift, unit = (
        _diagonal_balls(Long.near(np.array([[x]]), 60), bits)[0]
        for x in (cluster.shift, cluster.unit)
    )
    return [ball * unit + shift for ball in inner]


def _gershgorin_reach(block: Long) -> float:
    """No chain of Gershgorin's discs is longer than this."""
    spread = abs(block.rounded)
    np.fill_diagonal(spread, 0)
    return float(2 * (spread.sum() + spread.size * block.radius))


def _diagonal_balls(block: Long, bits: int) -> list[Ball]:
    """A ball about each diagonal entry, which holds an eigenvalue of its own."""
    reach, exponent = _gershgorin_reach(block), DIGIT_BITS * block.place
    if not reach < 2.0**32:
        raise Imprecise("an eigenvalue is too sensitive")
    top, bottom = reach.as_integer_ratio()
    finer = max(exponent + bits + 64, 0)
    radius = -(-(top << finer - exponent) // bottom)
    real, imag = (part.integers().diagonal() for part in (block.real, block.imag))
    return [
        Ball(x << finer, y << finer, radius, exponent - finer, bits + 64)
        for x, y in zip(real, imag, strict=True)
    ]


def _batches(frame: Frame, columns: Array) -> Iterator[Array]:
    """The columns in groups of whole clusters."""
    labels = frame.labels[columns]
    groups = np.searchsorted(np.sort(labels), labels) // _COLUMNS_AT_ONCE
    return (columns[groups == group] for group in np.unique(groups))
