"""The state equation L z' = A z + ξ at one exact k, as sparse matrices of rationals."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

from slowfold._base.results import lazy

from .equation import Equation
from .exact_matrix import ExactMatrix, Index

if TYPE_CHECKING:
    from flint import fmpq

Entries: TypeAlias = "dict[Index, fmpq]"


def filled(matrix: Any, entries: Entries) -> Any:
    """A zero matrix of FLINT's, of any kind, with these entries set."""
    for index, number in entries.items():
        matrix[index] = number
    return matrix


class Pencil:
    """The terms of one power of k, or with `power=None` their sum at k."""

    def __init__(
        self, equation: Equation, k: Fraction = Fraction(1), power: int | None = None
    ) -> None:
        self._equation, self._k, self._power = equation, k, power
        self._lasts = equation.layout.lasts
        self.is_explicit = equation.leading.is_diagonal  # then Q and D are as sparse as A and B

    @lazy
    def leading(self) -> Entries:
        """L"""
        return self._ones(0) | self._placed(self._equation.leading.nonzeros(), self._lasts)

    @lazy
    def force(self) -> Entries:
        """A"""
        entries = self._placed(self.stiffness, self._equation.layout.firsts)
        entries |= self._placed(self._at_k(self._equation.damping), self._lasts)
        return ({} if self._power else self._ones(1)) | {at: -x for at, x in entries.items()}

    @lazy
    def stiffness(self) -> Entries:
        """K, among the beads."""
        return self._at_k(self._equation.stiffness)

    @lazy
    def bath(self) -> Entries:
        """B, in the rows and columns of the state that it drives."""
        source, beta = self._at_k(self._equation.bath_sources), self._equation.given.beta.nonzeros()
        entries = {
            (i, j): (source.get((i, j), 0) + source.get((j, i), 0)) / (2 * beta[i, i])
            for i, j in {*source, *((j, i) for i, j in source)}
        }
        return self._placed({at: x for at, x in entries.items() if x}, self._lasts)

    @lazy
    def explicit_state(self) -> Entries:
        """Q, if L is diagonal."""
        return {(i, j): x / self.leading[i, i] for (i, j), x in self.force.items()}

    def state(self, zero: Any) -> Any:
        """Q, in the kind of matrix that `zero()` makes."""
        if self.is_explicit:
            return filled(zero(), self.explicit_state)
        return filled(zero(), self.leading).solve(filled(zero(), self.force))

    def diffusion(self, zero: Any) -> Any:
        """D, likewise."""
        if self.is_explicit:
            own = self.leading
            return filled(
                zero(), {(i, j): x / (own[i, i] * own[j, j]) for (i, j), x in self.bath.items()}
            )
        leading = filled(zero(), self.leading)
        return leading.solve(leading.solve(filled(zero(), self.bath)).transpose())

    def _at_k(self, terms: Sequence[ExactMatrix]) -> Entries:
        from flint import fmpq

        total: Entries = {}
        for power, term in enumerate(terms):
            if not term.is_zero and self._power in (None, power):
                factor = fmpq(*self._k.as_integer_ratio()) ** power
                for index, x in term.nonzeros().items():
                    total[index] = total.get(index, 0) + factor * x
        return {index: x for index, x in total.items() if x}

    def _placed(self, entries: Entries, columns: list[int]) -> Entries:
        """From among the beads to their equations' rows, and to these columns."""
        return {(self._lasts[i], columns[j]): x for (i, j), x in entries.items()}

    def _ones(self, kind: int) -> Entries:
        """One side of the equations x' = v."""
        from flint import fmpq

        places = zip(self._equation.layout.firsts, self._lasts, strict=True)
        return {(i, i + kind): fmpq(1) for i, last in places if i < last}
