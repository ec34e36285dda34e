"""Where the search for a fold starts: a real, regular closure at or just above k = 0."""

from __future__ import annotations

from fractions import Fraction

from slowfold._exact.ball import Ball, log2, power_of_two
from slowfold._exact.matrices import Matrix, entries
from slowfold._pair.exact.beads import Beads
from slowfold._reduced.selection import Selection, is_velocity

from . import riccati
from .riccati import Equations

_AT_ONCE = "it ends at k = 0, as a kept branch is complex and its conjugate is eliminated"


class NoFold(Exception):
    """A reduction does not end at a fold. `k` is about where it does end, if that is known."""

    def __init__(self, reason: str, k: Fraction | None = None) -> None:
        super().__init__(reason)
        self.k = k


def first_solution(beads: Beads, selection: Selection, bits: int) -> tuple[Fraction, Matrix]:
    """A rescaled k below any collision, and the closure there, for the default modes."""
    if beads.resultant == 0:
        return _with_shared_root(beads, selection, bits)
    closure = riccati.uncoupled(beads, selection, bits)
    if closure is None or any(x.im for x in entries(closure)):
        raise NoFold(_AT_ONCE)
    return Fraction(0), closure


def _with_shared_root(beads: Beads, selection: Selection, bits: int) -> tuple[Fraction, Matrix]:
    """The Jacobian may be singular at k = 0, so start from first-order theory just above it."""
    g1, g2 = beads.gamma
    if g1 == g2:
        return _with_identical_beads(beads, selection, bits)
    # p1 and p2 have the root s in common, and r1 and r2 besides. Bead 1's branch stays at s.
    s = beads.shared_root
    r1, r2 = -g1 - s, -g2 - s
    if r1 + r2 == 2 * s:
        raise NoFold("two branches coincide at every k, and the only collision is of all four")
    k = power_of_two(2 * round(log2(min(abs(x) for x in (s - r1, s - r2, r1 - r2) if x))) - 20)
    k *= min(Fraction(1), abs(r1 + r2 - 2 * s))
    seed = _limit(selection, s, r1, r2, k)
    return k, _corrected(beads, selection, k, [[Ball.of(x, bits) for x in row] for row in seed])


def _limit(
    selection: Selection, s: Fraction, r1: Fraction, r2: Fraction, k: Fraction
) -> list[list[Fraction]]:
    """The closure's limit at k = 0, with eigenvalues right to first order in k."""
    # A critically damped bead makes a triple root at s, of which a complex pair leaves at once.
    paired = {"slow2", "fast2"} if r2 == s else set()
    if r1 == s:
        paired = {"fast1", "slow2"} if r2 < s else {"slow1", "fast2"}
    if len(paired & set(selection.modes)) == 1:
        raise NoFold(_AT_ONCE)
    if selection.keep == ("x1", "v1"):
        a, b = r1 / (r1 - s), -1 / (r1 - s)
        return [[a, b], [-b * s * r1, a + b * (s + r1)]]
    if selection.keep == ("x2", "v2"):
        a, b = -r2 / (r1 - s), 1 / (r1 - s)
        return [[a, b], [-b * s * r2, a + b * (s + r2)]]

    def slow_mode(bead: str) -> tuple[Fraction, Fraction]:
        """Its eigenvalue, and how far it moves the other bead."""
        own = r1 if bead == "x1" else r2
        if own > s:
            return own - k / (own - s), Fraction(0)
        if bead == "x1":
            return s, Fraction(1)
        return s - k / (s - r1) - k / (s - r2), (r2 - s) / (s - r1)

    if len(selection.keep) == 1:
        root, ratio = slow_mode(selection.keep[0])
        other = [[ratio], [ratio * root]]
        return [[root], *other] if selection.keep == ("x1",) else [*other, [root]]
    (first, down), (second, up) = slow_mode("x1"), slow_mode("x2")
    return [[first, up * (second - first)], [down * (first - second), second]]


def _with_identical_beads(beads: Beads, selection: Selection, bits: int) -> tuple[Fraction, Matrix]:
    """Bead 1's branches are the in-phase modes, which do not move. Bead 2's are out of phase."""
    overdamping = beads.overdamping[0]
    if is_velocity(selection.keep[-1]) or (selection.keep == ("x1",) and overdamping >= 0):
        raise NoFold("it never ends")
    if overdamping <= 0:
        raise NoFold(_AT_ONCE)
    k, zero = overdamping / 2**20, Ball.of(0, bits)
    root = (zero + overdamping - 2 * k).sqrt() - beads.gamma[0] / 2
    seed = (
        [[zero - 1], [-root], [root]] if len(selection.keep) == 1 else [[root, zero], [zero, root]]
    )
    return k, _corrected(beads, selection, k, seed)


def _corrected(beads: Beads, selection: Selection, k: Fraction, seed: Matrix) -> Matrix:
    closure = Equations.at(beads, k, selection, seed[0][0].bits).iterate(seed, 32)
    if closure is None:
        raise ArithmeticError("Newton's method failed at weak coupling")
    return closure
