"""The eigenvalues at one exact k, block by block.

A small block is exact, and gives the roots of its characteristic polynomial. In a
small network that is all of Q, so a real eigenvalue is exactly real and equal ones are identical.
A large one is cut into its irreducible parts, and a large part into the engine's groups.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
from flint import acb, fmpq_mat, fmpq_poly

from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._core.engine import Request, Work
from slowfold._exact.ball import Ball, Imprecise, require_accuracy
from slowfold._exact.ordering import square
from slowfold._network.algebra.numbers import to_ball
from slowfold._network.algebra.roots import isolate, radical, with_multiplicity
from slowfold._network.system import MAX_EXACT_VARIABLES
from slowfold._network.system.exact_matrix import as_ball

from .blocks import Decomposition
from .clusters import eigenvalues_of
from .enclosure import Enclosure
from .matrices import Matrices
from .rounding import ROUNDING_BITS, rounded_eigenvalues

Result = TypeVar("Result")

_MOST_LARGE_BITS = 1 << 14
_MOST_FOR_POLYNOMIAL, _CROWD = 200, 16  # variables of a part, and of a group


def at_rising_precision(compute: Callable[[int], Result], bits: int) -> Result:
    """For a large network, whose precision must stay moderate."""
    while bits <= _MOST_LARGE_BITS:
        try:
            return compute(bits)
        except Imprecise:
            bits *= 2
    raise ArithmeticError(f"it is too sensitive for {_MOST_LARGE_BITS:,} bits")


class SmallSpectrum:
    def __init__(self, matrices: Matrices) -> None:
        self._chi = matrices.exact_state.charpoly()
        self._known: dict[int, list[Ball]] = {}

    def values(self, bits: int) -> list[Ball]:
        """In no particular order."""
        if bits not in self._known:
            self._known[bits] = [to_ball(z, bits) for z in with_multiplicity(self._chi, bits)]
        return self._known[bits]

    @lazy
    def rounded(self) -> Array:
        """In the order of `values(ROUNDING_BITS)`."""
        return rounded_eigenvalues(self.values, True)

    def rounded_beside(self, rank: int) -> Array:
        """The same, in a unit near the modulus of this rank. Those far above it are infinite."""
        values = self.values(ROUNDING_BITS)
        unit = sorted(values, key=square)[rank]
        shift = -int(unit.log_size()) if square(unit) else 0
        return rounded_eigenvalues(lambda _: [z.shifted(shift) for z in values], False)

    def is_stationary(self, rigid: int) -> bool:
        """But for the `rigid` nearest to 0, which must not tie with the next."""
        squares = sorted(map(square, self.values(ROUNDING_BITS))) if rigid else []
        border = (squares[rigid - 1] + squares[rigid]) / 2 if rigid else -1

        def internal(polynomial: fmpq_poly, bits: int) -> list[acb]:
            return [z for z in isolate(polynomial, bits) if square(to_ball(z, bits)) > border]

        chi, bits = radical(self._chi), 64
        mirrored = chi.gcd(chi(fmpq_poly([0, -1])))  # has roots λ and -λ, and those on the axis
        if internal(mirrored, bits):
            return False
        while True:
            parts = [z.real for z in internal(chi // mirrored, bits)]
            if not any(x.contains(0) for x in parts):
                return all(x < 0 for x in parts)
            bits *= 4


class LargeSpectrum:
    """Its *columns* are in an order that is the same at every precision, block by block."""

    def __init__(self, matrices: Matrices, transposed: bool = False) -> None:
        self._matrices, self._transposed = matrices, transposed
        self._size = matrices.system.size

    @lazy
    def _decomposition(self) -> Decomposition | None:
        system, k = self._matrices.system, self._matrices.k
        request = system.request()
        if self._transposed:
            request = Request(system.state.transposed(), bytes(self._size), False)
        found = Work(request, self._matrices.facts).decompose(*as_ball(k)[:2])
        return (found and Decomposition(found, self._balanced)) or None

    @lazy
    def _parts(self) -> Array:
        """Each variable's irreducible part."""
        if found := self._decomposition:
            return np.asarray(found.parts[np.argsort(found.variables)])
        return self._matrices.parts

    @lazy
    def has_links(self) -> bool:
        return any(self._parts[i] != self._parts[j] for i, j in self._matrices.pattern)

    @lazy
    def blocks(self) -> list[tuple[Array, int | None]]:
        """Each one's columns, and its group; or None for a whole part."""
        found, blocks = self._decomposition, list[tuple[Array, int | None]]()
        for part in np.unique(self._parts):
            variables = np.flatnonzero(self._parts == part)
            if found is None or self._suits_algebra(found, part):
                blocks.append((variables, None))
            else:
                for group in np.unique(found.groups[found.parts == part]).tolist():
                    blocks.append((found.variables[found.groups == group], group))
        return blocks

    def _suits_algebra(self, found: Decomposition, part: int) -> bool:
        """A polynomial's roots are quicker than a large group that is defective, or nearly."""
        own = found.parts == part
        crowd = np.bincount(found.groups[own & np.isnan(found.rounded)], minlength=1).max()
        most = _MOST_FOR_POLYNOMIAL if crowd > _CROWD else MAX_EXACT_VARIABLES
        return self._matrices.is_explicit and bool(own.sum() <= most)

    @lazy
    def rounded(self) -> Array:
        """By column. The engine's are kept where it settled a whole block."""
        rounded = np.full(self._size, np.nan, complex)
        if found := self._decomposition:
            rounded[found.variables] = found.rounded
        hard = [n for n, (columns, _) in enumerate(self.blocks) if np.isnan(rounded[columns]).any()]
        if hard:
            columns = np.concatenate([self.blocks[n][0] for n in hard])
            zeros = self._matrices.facts.zeros - int(np.sum(np.delete(rounded, columns) == 0))
            values = self._values(hard, ROUNDING_BITS, zeros)
            rounded[columns] = rounded_eigenvalues(lambda _: values, False)
        return rounded

    def values(self, bits: int, blocks: Sequence[int] | None = None) -> list[Ball]:
        """Of these blocks, or of all, each in the place of its rounded value."""
        blocks = range(len(self.blocks)) if blocks is None else blocks
        wanted = [self.rounded[self.blocks[n][0]] for n in blocks]
        found = iter(self._values(blocks, bits, int(np.sum(np.concatenate(wanted) == 0))))
        values = []
        for own in wanted:
            left = [next(found) for _ in own]
            centres = list(map(complex, left))
            for z in own:
                nearest = int(np.argmin(abs(np.subtract(centres, z))))
                values.append(left.pop(nearest))
                del centres[nearest]
        return values

    def subspaces(self, blocks: Sequence[int], bits: int) -> list[tuple[Enclosure, Enclosure]]:
        """For each block, Y and M with Q Y = Y M, but for Q's links."""
        groups = [group for n in blocks if (group := self.blocks[n][1]) is not None]
        refined = iter(
            self._decomposition.blocks(groups, bits) if self._decomposition and groups else ()
        )
        return [
            self._whole_part(columns, bits) if group is None else next(refined)
            for columns, group in map(self.blocks.__getitem__, blocks)
        ]

    def _values(self, blocks: Sequence[int], bits: int, zeros: int) -> list[Ball]:
        """`zeros` of them are exactly 0."""
        exact = {n: self._exact_roots(n, bits) for n in blocks}
        others = [n for n in blocks if exact[n] is None]

        def attempt(precision: int) -> list[Ball]:
            found = iter(self.subspaces(others, precision))
            roots = [z for n in blocks for z in exact[n] or eigenvalues_of(next(found)[1], bits)]
            if not all(z.is_finite() for z in roots):
                raise Imprecise
            values = [to_ball(z, bits) for z in roots]
            if sum(z.may_be_zero() for z in values) > zeros:
                raise Imprecise
            values = [Ball.of(0, bits) if z.may_be_zero() else z for z in values]
            for z in values:
                require_accuracy([z], bits - 4)
            return values

        return at_rising_precision(attempt, bits + 48)

    def _exact_roots(self, block: int, bits: int) -> list[acb] | None:
        variables, group = self.blocks[block]
        if (
            group is not None
            or len(variables) > _MOST_FOR_POLYNOMIAL
            or not self._matrices.is_explicit
        ):
            return None
        entries, listed = self._matrices.pencil.explicit_state, variables.tolist()
        matrix = fmpq_mat([[entries.get((i, j), 0) for j in listed] for i in listed])
        return with_multiplicity(matrix.charpoly(), bits)

    def _whole_part(self, variables: Array, bits: int) -> tuple[Enclosure, Enclosure]:
        listed, state = variables.tolist(), self._matrices.state(bits + 32)
        columns = Enclosure.of_doubles(
            np.equal.outer(range(self._size), variables) * 1.0, state.bits
        )
        own = state.take(listed, listed)
        return columns, own.transposed() if self._transposed else own

    def _balanced(self, units: Array, exponent: int, bits: int) -> Enclosure:
        keeps = partial(_within_part, self._parts.tolist())
        return self._matrices.balanced_state(
            units * (-1 if self._transposed else 1), exponent, bits, keeps, self._transposed
        )


def _within_part(parts: list[int], i: int, j: int) -> bool:
    return parts[i] == parts[j]
