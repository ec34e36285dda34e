"""Where eigenvalues collide, and which ones, decided exactly.

Roots are named by their slot in the order of `Quartic.roots`. Along k - i0, n roots that meet
turn anticlockwise by π/n about the meeting point, which gives every rule here.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from slowfold._exact.ball import Ball, require_accuracy
from slowfold._exact.polynomials import Polynomial, Root, positive_roots, sign
from slowfold._quartic.integer import Kind

from .beads import Beads

Slots = tuple[int, ...]


@dataclass(frozen=True)
class Collision:
    k: Root  # in the rescaled units of Beads
    before: Kind
    after: Kind
    at: Kind
    meetings: tuple[Slots, ...]  # the slots, before, that share each multiple eigenvalue
    moves: Slots  # the root in slot i before is in slot moves[i] after


def find_collisions(beads: Beads) -> tuple[Kind, list[Collision]]:
    """The kind of χ just above k = 0, and every collision at k > 0 in order."""
    roots = positive_roots(beads.collision_polynomial)
    first = beads.quartic(roots[0].lower / 2 if roots else Fraction(1)).kind
    collisions, before = [], first
    for root in roots:
        after = beads.quartic(root.point_above()).kind
        collisions.append(Collision(root, before, after, *_event(beads, root, before, after)))
        before = after
    return first, collisions


def _event(
    beads: Beads, k: Root, before: Kind, after: Kind
) -> tuple[Kind, tuple[Slots, ...], Slots]:
    counts = before.real_roots, after.real_roots
    if not beads.invariants.delta27:
        return Kind.QUADRUPLE, ((0, 1, 2, 3),), (2, 0, 1, 3)
    if counts in ((4, 2), (2, 4)):
        upper = 1 if k.sign_of(beads.invariants.j) < 0 else 2 if beads.skew > 0 else 0
        meeting = (upper, upper + 1)
        others = [slot for slot in range(4) if slot not in meeting]
        if counts == (2, 4):
            return Kind.DOUBLE_TWO_REAL, ((2, 3),), (*others, upper + 1, upper)
        return Kind.DOUBLE_TWO_REAL, (meeting,), tuple(map([*others, *meeting].index, range(4)))
    if counts in ((2, 0), (0, 2)):
        return Kind.DOUBLE_ONE_PAIR, ((0, 1),), (0, 1, 2, 3) if counts == (2, 0) else (1, 0, 2, 3)
    if counts == (2, 2):
        return _triple_root(beads, k)
    # What is left needs beads of equal overdamping. Their two pairs may form at once, and later
    # go from side by side to one above the other; neither step is ever undone at a larger k.
    if counts == (4, 0):
        return Kind.TWO_DOUBLES, ((0, 1), (2, 3)), (0, 1, 2, 3)
    return Kind.DOUBLE_PAIR, ((0, 2), (1, 3)), (2, 1, 0, 3)


def _triple_root(beads: Beads, k: Root) -> tuple[Kind, tuple[Slots, ...], Slots]:
    """The inner pair meets the outer root that lies on its side of the mean."""
    real = 1 if beads.skew > 0 else 0
    # At the triple root, p1 + p2 is a positive multiple of `level` - k.
    level = (beads.gamma[0] - beads.gamma[1]) ** 2 / 4 - sum(beads.overdamping)
    moves = [0, 1, 2, 3]
    if k.sign_of(Polynomial(level.numerator, -level.denominator)) * beads.skew > 0:
        moves[real], moves[3] = 3, real  # the real root was moving right
    else:
        moves[real], moves[2] = 2, real
    return Kind.TRIPLE, ((real, 2, 3),), tuple(moves)


def first_slots(beads: Beads) -> Slots:
    """The slots of slow1, fast1, slow2 and fast2 just above k = 0."""
    d1, d2 = beads.overdamping
    if d1 > 0 and d2 > 0:
        return tuple(
            sum(_compare_real(beads, other, branch) > 0 for other in range(4))
            for branch in range(4)
        )
    if d1 == 0 and d2 > 0 and beads.resultant == 0:
        # Three roots coincide. The one that stays takes bead 1's label of the shared speed.
        return (0, 3, 2, 1) if beads.gamma[0] < beads.gamma[1] else (2, 1, 0, 3)
    first_is_outer = (d1, -beads.gamma[0]) >= (d2, -beads.gamma[1])
    return (0, 1, 2, 3) if first_is_outer else (2, 3, 0, 1)


def _compare_real(beads: Beads, a: int, b: int) -> int:
    """The sign of branch a minus branch b just above k = 0, for overdamped beads."""
    if a // 2 == b // 2:
        return b - a
    if a > b:
        return -_compare_real(beads, b, a)
    d1, d2 = beads.overdamping
    s1, s2 = 1 - 2 * (a % 2), 1 - 2 * (b % 2)
    # The sign of (offset + s1 √d1) - s2 √d2, by squaring twice.
    offset = (beads.gamma[1] - beads.gamma[0]) / 2
    if _surd_sign(offset, Fraction(s1), d1) != s2:
        return -s2
    apart = s2 * _surd_sign(offset * offset + d1 - d2, 2 * offset * s1, d1)
    # At a shared root bead 1's branch stays, and bead 2's has slope -(s1/√d1 + s2/√d2)/2.
    # If that is 0 they are equal for every k, and either order serves.
    return apart or sign(s1 * d2 + s2 * d1) or 1


def _surd_sign(a: Fraction, b: Fraction, square: Fraction) -> int:
    """The sign of a + b √square."""
    return sign(a * abs(a) + b * abs(b) * square)


def meeting_point(
    beads: Beads, collision: Collision, meeting: Slots, precision: int, bits: int
) -> tuple[Ball, Ball | None]:
    """The multiple eigenvalue and, for a double one, A in λ ≈ λ_c ± A sqrt(k_c - k)."""
    k = collision.k.ball(precision)
    chi = beads.invariants
    a, p = chi.a(k), chi.p(k)
    if collision.at == Kind.TWO_DOUBLES:
        offset = (-p).sqrt() * (1 if 0 in meeting else -1)
    elif collision.at == Kind.DOUBLE_PAIR:
        offset = p.sqrt().times_i() * (1 if 0 in meeting else -1)
    elif beads.skew == 0:
        offset = 0 * k
    else:  # the centre of the factor that holds the double root
        t = 0 * k if collision.at == Kind.TRIPLE else chi.j(k) / chi.i(k)
        side = 1 if collision.at == Kind.DOUBLE_ONE_PAIR else -1
        offset = ((4 * a * t - p) / 3).sqrt() * (side * sign(beads.skew))
    eigenvalue = (offset - chi.b(k)) / (4 * a)
    require_accuracy([eigenvalue], bits)
    if len(meeting) > 2:
        return eigenvalue.shifted(beads.scale), None
    slope = eigenvalue * (2 * eigenvalue + sum(beads.gamma)) + sum(beads.omega_sq)  # ∂χ/∂k
    half_curvature = (3 * offset * offset + p) / (8 * a * a)
    square = (slope / half_curvature).real
    amplitude = square.sqrt() if square.sign() > 0 else (-square).sqrt().times_i()
    require_accuracy([amplitude], bits)
    return eigenvalue.shifted(beads.scale), amplitude
