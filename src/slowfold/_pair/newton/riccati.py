"""The invariance equations F(X) = Q_ek + Q_ee X - X (Q_kk + Q_ke X) = 0, to any precision.

Everything is in the rescaled units of `Beads`. Newton's iterates are bare centres; the radii that
they pick up within one step tell when rounding has taken over.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

from slowfold._exact.ball import Ball, Imprecise, Operand, log2
from slowfold._exact.matrices import (
    Matrix,
    add_product,
    centres,
    entries,
    identity,
    in_rows,
    is_zero,
    log_bound,
    negated,
    solve_linear,
)
from slowfold._pair.exact.beads import Beads
from slowfold._pair.exact.names import has_own_modes
from slowfold._reduced.selection import Selection


class Equations:
    """F, and Newton's method on it, for one matrix Q at one working precision."""

    def __init__(self, q: Sequence[Sequence[Operand]], selection: Selection, bits: int) -> None:
        self.bits = bits
        self._q_kk, self._q_ke, self._q_ek, self._q_ee = (
            [[Ball.of(q[i][j], bits) for j in columns] for i in rows]
            for rows in (selection.kept, selection.eliminated)
            for columns in (selection.kept, selection.eliminated)
        )

    @staticmethod
    def at(beads: Beads, k: Fraction, selection: Selection, bits: int) -> Equations:
        return Equations(beads.state_matrix(k), selection, bits)

    @staticmethod
    def slope(beads: Beads, selection: Selection, bits: int) -> Equations:
        """∂F/∂k. F is linear in Q, and Q in k."""
        rows = zip(beads.state_matrix(Fraction(1)), beads.state_matrix(Fraction(0)), strict=True)
        spring = [[a - b for a, b in zip(*pair, strict=True)] for pair in rows]
        return Equations(spring, selection, bits)

    def drift(self, closure: Matrix) -> Matrix:
        return add_product(self._q_kk, self._q_ke, closure)

    def residual(self, closure: Matrix) -> Matrix:
        """F, row by row, as one column."""
        linear = add_product(self._q_ek, self._q_ee, closure)
        return in_rows(entries(add_product(linear, negated(closure), self.drift(closure))), 1)

    def jacobian(self, closure: Matrix) -> Matrix:
        """The Sylvester operator H -> (Q_ee - X Q_ke) H - H M, on the entries of H row by row."""
        rest, drift = add_product(self._q_ee, negated(closure), self._q_ke), self.drift(closure)
        zero = Ball.of(0, self.bits)

        def entry(i: int, j: int, a: int, b: int) -> Ball:
            value = rest[i][a] if j == b else zero
            return value - drift[b][j] if i == a else value

        cells = [(i, j) for i in range(len(rest)) for j in range(len(drift))]
        return [[entry(*row, *column) for column in cells] for row in cells]

    def step(self, closure: Matrix) -> tuple[Matrix, bool]:
        """One Newton step: the next iterate, and whether this precision can add no more."""
        closure = centres(closure, self.bits)
        step = entries(solve_linear(self.jacobian(closure), self.residual(closure)))
        moved = [x - h for x, h in zip(entries(closure), step, strict=True)]
        negligible = max(x.log_size() for x in moved) - self.bits / 2
        settled = all(h.log_size() <= max(negligible, h.log_radius() + 2) for h in step)
        return centres(in_rows(moved, len(closure[0])), self.bits), settled

    def iterate(self, closure: Matrix, limit: int) -> Matrix | None:
        """Where Newton's method settles, or None if it takes more than `limit` steps."""
        for _ in range(limit):
            closure, settled = self.step(closure)
            if settled:
                return closure
        return None

    def enclose(self, closure: Matrix) -> Matrix:
        """Balls about `closure` that hold a solution, by Kantorovich's theorem, or Imprecise."""
        closure = centres(closure, self.bits)
        residual = self.residual(closure)
        if all(map(is_zero, entries(residual))):
            return closure
        size = len(residual)
        inverse = solve_linear(self.jacobian(closure), identity(size, self.bits))
        step = log_bound(add_product([[Ball.of(0, self.bits)]] * size, inverse, residual))
        # In the maximum norm. F is quadratic, and Q_ke has at most two entries.
        inverse_norm, lipschitz = log_bound(inverse) + math.log2(size), log_bound(self._q_ke) + 2
        if inverse_norm + lipschitz + step > -1:
            raise Imprecise
        error = Ball(0, 0, 1, int(step) + 1, self.bits)
        return [[x + error for x in row] for row in closure]


def sharpened(
    beads: Beads, k: Fraction, selection: Selection, closure: Matrix, bits: int
) -> Matrix:
    """An enclosure at `bits` bits of the solution that Newton's method reaches from `closure`."""
    known = closure[0][0].bits
    ladder = [max(bits, known)]
    while ladder[-1] > 2 * known:
        ladder.append((ladder[-1] + known) // 2)
    for precision in reversed(ladder[1:]):
        closure, _ = Equations.at(beads, k, selection, precision).step(closure)
    equations = Equations.at(beads, k, selection, ladder[0])
    settled = equations.iterate(closure, 16)
    if settled is None:
        raise Imprecise
    return equations.enclose(settled)


def solves_exactly(beads: Beads, k: Fraction, selection: Selection, closure: Matrix) -> bool:
    """Whether the centres of `closure` are shown to make F exactly zero."""
    if any(abs(x.exponent) > 4 * x.bits for x in entries(closure) if x.re or x.im):
        return False  # too long to write out
    # F is a fraction whose denominator is made of those of Q and X. If not zero, it is no smaller.
    denominators = [x.denominator for row in beads.state_matrix(k) for x in row]
    places = math.lcm(*denominators).bit_length()
    places += 2 * max([0, *(-x.exponent for x in entries(closure) if x.re or x.im)])
    bits = 2 * places + 2 * int(max(0, log_bound(closure), log2(k + 1))) + 64
    residual = Equations.at(beads, k, selection, bits).residual(centres(closure, bits))
    return log_bound(residual) < -places


def starting_precision(beads: Beads) -> int:
    """Bits enough to see the model's finest scale. It saves retries; no proof rests on it."""
    gap = beads.gamma[0] - beads.gamma[1]
    scales = (*beads.omega_sq, *beads.gamma, *beads.overdamping, beads.resultant, gap)
    return 96 + 2 * max(0, -math.floor(min(log2(x) for x in scales if x)))


def uncoupled(beads: Beads, selection: Selection, bits: int) -> Matrix | None:
    """The closure at k = 0, or None where it is infinite or the Jacobian there is singular.

    A root that the beads share is for the caller to rule out.
    """
    if not has_own_modes(selection):
        return None
    zero = Ball.of(0, bits)
    if selection.keep in (("x1", "v1"), ("x2", "v2")):
        return [[zero, zero], [zero, zero]]
    own = []
    for branch in sorted(selection.branches):
        bead, fast = divmod(branch, 2)
        overdamping = beads.overdamping[bead]
        if not overdamping:
            return None
        half_gap = (zero + abs(overdamping)).sqrt() * (-1 if fast else 1)
        own.append((half_gap if overdamping > 0 else half_gap.times_i()) - beads.gamma[bead] / 2)
    if len(own) == 2:
        return [[own[0], zero], [zero, own[1]]]
    return in_rows([own[0], zero, zero] if selection.keep == ("x1",) else [zero, zero, own[0]], 1)
