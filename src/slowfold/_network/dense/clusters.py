"""A cluster of eigenvalues, seen at its own scale."""

from __future__ import annotations

import math

import numpy as np

from slowfold._base.types import Array
from slowfold._exact.ball import Imprecise

from .frame import Frame
from .long import Long
from .solving import EPS, solve

_MOST_SQUEEZE = 2.0**-24  # at once: the basis is found in doubles, and its error is squared


class Magnified:
    """A cluster's block is similar to shift + unit · matrix, where `matrix` is of size about 1."""

    def __init__(self, block: Long, bits: int) -> None:
        if not block.radius < 1:
            raise Imprecise("an eigenvalue is too sensitive")
        self._bases, block = _squeezed(block, bits)
        rough = np.linalg.eigvals(block.rounded) if self._bases else block.rounded.diagonal()
        mean = block.rounded.diagonal().mean()
        self.shift = 0j
        # A shift far from some eigenvalue would cost it its digits.
        if abs(rough - mean).max() < abs(mean) / 4:
            shift = Long.near(mean * np.eye(len(rough)), 30)  # so short that it is a double
            self.shift, block = complex(shift.rounded[0, 0]), block - shift
        self.unit = 2.0 ** max(math.frexp(block.size + block.radius)[1], -900)
        self.matrix = block.scaled(1 / self.unit)
        self.frame = Frame.of(self.matrix.bounded())

    @property
    def parts(self) -> bool:
        """Whether the eigenvalues now fall into several clusters."""
        return bool(self.frame.labels.any())

    def outside(self, centres: Array, radii: Array) -> tuple[Array, Array]:
        """Discs of `matrix` as discs of the block."""
        rounding = EPS * abs(centres) if self.shift else 0
        return self.shift + self.unit * centres, self.unit * (radii + rounding)

    def vectors_outside(self, vectors: Long) -> Long:
        """An invariant subspace of `matrix` as one of the block."""
        for basis in reversed(self._bases):
            vectors = basis @ vectors
        return vectors


def _squeezed(block: Long, bits: int) -> tuple[list[Long], Long]:
    """Exact matrices whose product is T, and T⁻¹ block T.

    At or beside a fold, and any number of its copies, the block is λ + N, where N² is far smaller
    than N. Shrinking the directions on which N is large makes it as small as its eigenvalues.
    """
    order, bases = len(block.rounded), []
    identity, rest = np.eye(order), block
    total_shift = Long.near(0 * identity)
    while True:
        shift = Long.near(rest.rounded.trace() / order * identity)
        rest, total_shift = rest - shift, total_shift + shift
        if not rest.size > 2.0**8 * order * rest.radius + 2.0**-900:
            break
        unit = rest.rounded / rest.size
        doubt = order * rest.radius / rest.size + 2.0**-bits / rest.size * block.size
        goal = max(math.sqrt(np.linalg.norm(unit @ unit, 1) + doubt), _MOST_SQUEEZE)
        if not goal < 2.0**-6:
            break
        _, sizes, directions = np.linalg.svd(unit)
        scales = np.exp2(-np.rint(np.log2(np.hypot(1, sizes / goal))))
        turn = Long.near(directions.conj().T)
        turned = solve(turn, rest @ turn, bits)
        smaller = turned.scaled(scales / scales[:, None])
        if not smaller.size + smaller.radius < rest.size / 4:
            break
        rest = smaller
        bases.append(turn.scaled(scales))
    return bases, rest + total_shift if bases else block
