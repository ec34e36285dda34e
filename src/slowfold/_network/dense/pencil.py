"""The state equation L z' = A z + ξ at one exact k, as sparse matrices of rationals.

Only a point that double-double cannot settle, or one with a zero eigenvalue, comes here.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._exact.ball import Imprecise
from slowfold._network.system import ExactMatrix, System
from slowfold._network.system.exact_matrix import Index

from .long import DIGIT_BITS, Long, place_below, weight
from .solving import solve

Entries: TypeAlias = dict[Index, Any]  # of flint.fmpq

# Ranks are taken modulo this prime. It is far from any power of 2 or 10, so it divides a minor
# that is not 0 only by a chance of about one in 10^18.
PRIME = 3_141_592_653_589_793_239


class Pencil:
    def __init__(self, system: System, k: Fraction) -> None:
        self._system, self._k = system, k

    def state(self, scale: Array, exponent: int, bits: int) -> Long:
        """S⁻¹ Q S / 2^exponent, where S = 2^scale."""
        return self._divided(self._force, scale, scale - exponent, bits)

    def diffusion(self, scale: Array, exponent: int, bits: int) -> Long:
        """S⁻¹ D S⁻¹ / 2^exponent."""
        if self._system.leading.is_diagonal:
            entries = {(i, j): x / self._leading[j, j] for (i, j), x in self._bath.items()}
            return self._divided(entries, scale, -scale - exponent, bits)
        rows = self._row_scale(scale)
        half = self._divided(self._bath, scale, rows - exponent, bits)
        return solve(_fixed(self._leading, rows, scale, bits), half.T, bits)

    def energy(self, scale: Array, exponent: int, bits: int) -> Long:
        """S H S / 2^exponent, where zᵀ H z / 2 is the energy."""
        entries = self._placed(self._at_k(self._system.stiffness), 0, 0)
        entries |= self._placed(self._system.mass.nonzeros(), 1, 1)
        return _fixed(entries, scale, scale - exponent, bits)

    def modular(self, variables: Array) -> Any:
        """This block of Q, modulo the prime."""
        from flint import nmod_mat

        size, diagonal = self._system.size, self._system.leading.is_diagonal
        force, leading = nmod_mat(size, size, PRIME), nmod_mat(size, size, PRIME)
        try:
            for (i, j), x in self._force.items():
                force[i, j] = x / self._leading[i, i] if diagonal else x
            for index, x in () if diagonal else self._leading.items():
                leading[index] = x
            state = force if diagonal else leading.solve(force)
        except ZeroDivisionError:
            raise Imprecise("its rank cannot be found") from None
        if len(variables) == size:
            return state
        return nmod_mat([[state[i, j] for j in variables] for i in variables], PRIME)

    def _divided(self, entries: Entries, scale: Array, columns: Array, bits: int) -> Long:
        """S⁻¹ L⁻¹ entries 2^columns."""
        if self._system.leading.is_diagonal:
            quotients = {(i, j): x / self._leading[i, i] for (i, j), x in entries.items()}
            return _fixed(quotients, -scale, columns, bits)
        rows = self._row_scale(scale)
        leading = _fixed(self._leading, rows, scale, bits)
        return solve(leading, _fixed(entries, rows, columns, bits), bits)

    def _row_scale(self, scale: Array) -> Array:
        """The exponents that bring the rows of L S near 1."""
        rows = np.full(len(scale), np.iinfo(np.int32).min)
        for (i, j), x in self._leading.items():
            rows[i] = max(rows[i], _log2(x) + scale[j])
        return -rows

    @lazy
    def _leading(self) -> Entries:
        last = int(self._system.inertial)
        return self._ones(0) | self._placed(self._system.leading.nonzeros(), last, last)

    @lazy
    def _force(self) -> Entries:
        last = int(self._system.inertial)
        entries = self._placed(self._at_k(self._system.stiffness), last, 0)
        if self._system.inertial:
            entries |= self._placed(self._at_k(self._system.friction), 1, 1)
        return self._ones(1) | {index: -x for index, x in entries.items()}

    @lazy
    def _bath(self) -> Entries:
        bath, last = self._system.bath, int(self._system.inertial)
        source, weights = self._at_k([term.source for term in bath]), bath[0].weights.nonzeros()
        entries = {
            (i, j): weights[i, i] * (source.get((i, j), 0) + source.get((j, i), 0)) / 2
            for i, j in {*source, *((j, i) for i, j in source)}
        }
        return self._placed(entries, last, last)

    def _at_k(self, terms: Sequence[ExactMatrix]) -> Entries:
        from flint import fmpq

        total = terms[0].nonzeros()
        for power, term in enumerate(terms[1:], 1):
            factor = fmpq(*self._k.as_integer_ratio()) ** power
            for index, x in term.nonzeros().items():
                total[index] = total.get(index, 0) + factor * x
        return total

    def _placed(self, entries: Entries, row: int, column: int) -> Entries:
        """A matrix of beads, among the positions (0) or the velocities (1) of the state."""
        step = 1 + self._system.inertial
        return {(step * i + row, step * j + column): x for (i, j), x in entries.items()}

    def _ones(self, column: int) -> Entries:
        """One side of the equations x' = v."""
        from flint import fmpq

        beads = range(self._system.beads if self._system.inertial else 0)
        return self._placed({(i, i): fmpq(1) for i in beads}, 0, column)


def _log2(number: Any) -> int:
    return int(number.p.bit_length() - number.q.bit_length())


def _fixed(entries: Entries, rows: Array, columns: Array, bits: int) -> Long:
    """2^rows entries 2^columns, whose largest entry should be near 1."""
    place, integers = place_below(1, bits), {}
    row_shifts, column_shifts = (rows - DIGIT_BITS * place).tolist(), columns.tolist()
    for (i, j), x in entries.items():
        shift = row_shifts[i] + column_shifts[j]
        integers[i, j] = int((x.p << max(shift, 0)) // (x.q << max(-shift, 0)))
    fixed = Long.of_integers(integers, (len(rows), len(columns)), place)
    return fixed.widened(weight(place) if any(entries.values()) else 0)
