"""A basis in which a matrix is nearly block diagonal, and a proof of how nearly.

LAPACK's Schur form gives X and B, with a triangular block of B for each cluster of eigenvalues.
A residual in double-double gives E = X⁻¹ Q X - B. The columns of X (I + P) span invariant
subspaces, one for each cluster, if P is 0 within the blocks and outside them

    P B - B P = E + E P - P blocks(E + E P).

Solving for the P on the left maps a box about 0 into itself, so by Brouwer's theorem a solution
lies in that box. The eigenvalues of Q are then those of the blocks of B + E + E P.
"""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array
from slowfold._core.dense import decouple, substitute
from slowfold._exact.ball import Imprecise
from slowfold._network.system.wide import WIDE_EPS, Bounded, Wide, product_error, two_sum

from .errors import Unsettled
from .long import Long, place_below
from .schur import triangular_schur
from .solving import EPS, SLACK_BITS, step_limit

# How near two eigenvalues may be, and how nearly parallel their vectors, and still be parted.
_CLUSTERINGS = ((2.0**-36, 2.0**16), (2.0**-28, 2.0**10), (2.0**-16, 2.0**4), (np.inf, 1.0))
_UNDERFLOW = 2.0**-1000
EVERY = slice(None)


class Frame:
    """For a matrix whose largest entry is about 1.

    Attributes:
        right, left: X, and roughly its inverse.
        labels: The cluster of each column.
        refined: The blocks of B + E + E P.
    """

    def __init__(
        self, matrix: Bounded, right: Array, left: Array, blocks: Array, labels: Array
    ) -> None:
        self.right, self.left, self.labels = right, left, labels
        self._matrix, self._blocks = matrix, blocks
        self.same = labels[:, None] == labels
        gaps = blocks.diagonal() - blocks.diagonal()[:, None]
        self._weights = np.divide(1, gaps, out=np.zeros_like(gaps), where=~self.same)
        self._moduli, self._weight_moduli = abs(blocks), abs(self._weights)
        with np.errstate(all="ignore"):
            self._certify(*self._departure())

    @staticmethod
    def of(matrix: Bounded) -> Frame:
        from scipy.linalg import get_blas_funcs

        triangle, unitary = triangular_schur(matrix.value.hi)
        multiply, divide = get_blas_funcs(("trmm", "trsm"), (triangle,))
        for near, growth in _CLUSTERINGS:
            basis, blocks, labels = decouple(triangle, near, growth)
            if not np.isfinite(basis).all():
                continue
            scale = np.ldexp(1.0, -np.frexp(abs(basis).max(axis=0))[1])
            basis *= scale
            blocks = np.multiply(blocks, scale / scale[:, None], order="C")
            right = np.ascontiguousarray(multiply(1, basis, unitary, side=1))
            left = divide(1, basis, unitary.conj(), side=1, trans_a=1).T
            try:
                return Frame(matrix, right, left, blocks, labels)
            except Imprecise:
                continue
        raise Unsettled("the Schur form is not accurate")

    def transposed(self) -> Frame:
        """The frame of the transposed matrix, whose columns come in the opposite order."""
        right, left, blocks = self.left.T[:, ::-1], self.right.T[::-1], self._blocks.T[::-1, ::-1]
        right, left, blocks = map(np.ascontiguousarray, (right, left, blocks))
        try:
            return Frame(self._matrix.T, right, left, blocks, self.labels[::-1])
        except Imprecise as error:
            raise Unsettled(str(error)) from None

    def clusters_of(self, columns: Array) -> Array:
        """Every column that shares a cluster with one of these."""
        return np.flatnonzero(np.isin(self.labels, self.labels[columns]))

    def subspace(self, matrix: Long, columns: Array, bits: int) -> tuple[Long, Long]:
        """V and a block diagonal Λ with Q V = V Λ, for whole clusters, by Newton's iteration."""
        square, centre = np.ix_(columns, columns), matrix.centre
        place = place_below(1, bits + 1)
        vectors, blocks = Long.near(self.right[:, columns]), Long.near(self._blocks[square])
        residual = centre @ vectors - vectors @ blocks
        for _ in step_limit(bits):
            if residual.size <= 2.0 ** (SLACK_BITS - bits):
                break
            departure = self.left @ residual.rounded
            block_step = Long.near(departure[columns] * self.same[square])
            step = Long.near(self.right @ self._turn(departure, columns))
            vectors += step
            residual += centre @ step - step @ blocks - vectors @ block_step
            residual, blocks = residual.cut(place), blocks + block_step
        # What remains is to E as `share` is to 1, and the box shrinks with it.
        unknown = residual.radius + matrix.radius * abs(vectors.rounded).sum(axis=0)
        remainder = abs(self.left) @ (abs(residual.rounded) + unknown)
        share = 4 * (remainder / self._box[:, columns]).max()
        turns = abs(self.right) @ self._turn_bound(self._box[:, columns], columns)
        return (
            vectors.widened(share * turns.max()).cut(place),
            blocks.widened(share * self._box[square][self.same[square]].max()).cut(place),
        )

    def _departure(self) -> tuple[Array, Array]:
        """E, and a bound on the error of each of its entries."""
        matrix, right, left = self._matrix, abs(self.right), abs(self.left)
        moved = (Wide.of(-self._blocks.T) @ self.right.T).T
        residual = matrix.value.times(self.right, plus=moved).hi
        rounding = (len(right) + 4) * EPS
        terms = 2 * np.count_nonzero(matrix.value.hi, axis=1)[:, None]
        doubt = (matrix.error + 4 * product_error(abs(matrix.value.hi))) @ right
        doubt += (4 + terms) * (right @ product_error(self._moduli.T).T)
        doubt += rounding * abs(residual)
        departure, error = self.left @ residual, left @ doubt + _UNDERFLOW
        # `left` is not quite the inverse of `right`.
        product = self.left @ self.right
        product.flat[:: len(product) + 1] -= 1
        defect = abs(product) + rounding * (left @ right)
        reach, size = defect.sum(axis=1), abs(departure) + error
        if not reach.max() < 2.0**-8:
            raise Imprecise("eigenvectors are too nearly parallel")
        first = defect @ size
        return departure, error + first + 2 * np.outer(reach, first.max(axis=0))

    def _certify(self, departure: Array, error: Array) -> None:
        size = abs(departure) + error
        box = least = 2 * size + 2.0**-8 * size.max(axis=0)
        for _ in range(3):
            turns = self._turn_bound(box)
            second = size @ turns
            second += turns @ ((size + second) * self.same)
            if (4 * second <= box).all() and turns.sum(axis=1).max() < 2.0**-4:
                break
            box = least + 8 * second
        else:
            raise Imprecise("clusters of eigenvalues cannot be parted")
        self._box = box
        # P to first order, which leaves an error of the third in the blocks.
        turn = self._turn(departure)
        rounding = (len(size) + 4) * EPS * (size + self._moduli @ abs(turn) * ~self.same)
        doubt = self._turn_bound(error + second + rounding) + (len(size) + 4) * EPS * turns
        own = self.same
        change = departure[own] + self._in_blocks(departure, turn)
        hi, lo, bound = (np.zeros_like(x) for x in (departure, departure, error))
        hi[own], lo[own] = two_sum(self._blocks[own], change)
        bound[own] = 2 * (
            error[own]
            + self._in_blocks(error, turns)
            + self._in_blocks(size, doubt)
            + EPS * size[own]
            + WIDE_EPS * abs(hi[own])
        )
        self.refined = Bounded(Wide(hi, lo), bound)

    def _in_blocks(self, left: Array, right: Array) -> Array:
        """The entries of a product that lie within the blocks."""
        rows, columns = np.nonzero(self.same)
        if len(rows) > 2 * len(left):
            return np.asarray((left @ right)[rows, columns])
        return np.asarray(np.einsum("ij,ij->i", left[rows], right.T[columns]))

    def _turn(self, source: Array, columns: Array | slice = EVERY) -> Array:
        """These columns of the P with P B - B P = source, outside the blocks."""
        turn = np.array(source, order="C")
        own = np.ascontiguousarray(-self._blocks[columns][:, columns])
        substitute(self._blocks, own, np.ascontiguousarray(self._weights[:, columns]), turn)
        return turn

    def _turn_bound(self, source: Array, columns: Array | slice = EVERY) -> Array:
        """A bound on `_turn`, entry by entry, from one on its source."""
        turn, blocks = np.array(source, order="C"), self._moduli
        own, weights = blocks[columns][:, columns], self._weight_moduli[:, columns]
        substitute(blocks, np.ascontiguousarray(own), np.ascontiguousarray(weights), turn)
        return turn
