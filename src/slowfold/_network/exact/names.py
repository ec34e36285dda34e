"""The branches' names, which rest on their order just above k = 0."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cache, cmp_to_key, partial
from itertools import combinations

from flint import arb, fmpq_poly

from slowfold._network.system import System

from .factor import AT_ZERO, Factor
from .numbers import log_fraction, rational
from .roots import isolate, locate, radical

Sheet = tuple[int, int]  # a factor's index, and one of its sheets

_ZERO = Fraction(0)


def bead_polynomials(system: System) -> list[fmpq_poly] | None:
    """Each bead's own polynomial at k = 0, or None unless the beads name the branches."""
    matrices = system.stiffness[0], system.friction[0], system.mass
    if not all(matrix.is_diagonal for matrix in matrices):
        return None
    beads = [
        fmpq_poly([rational(matrix.entry(i, i)) for matrix in matrices])
        for i in range(system.beads)
    ]
    return None if any(a.gcd(b).degree() > 0 for a, b in combinations(beads, 2)) else beads


def branch_names(system: System, by_bead: bool) -> tuple[str, ...]:
    if not by_bead:
        return tuple(f"mode{number + 1}" for number in range(system.size))
    speeds = ("slow", "fast") if system.inertial else ("slow",)
    return tuple(f"{speed}{bead + 1}" for bead in range(system.beads) for speed in speeds)


def named_sheets(factors: tuple[Factor, ...], beads: list[fmpq_poly] | None) -> list[Sheet]:
    """The sheet of each branch, in the order of the names. Copies repeat theirs."""
    key = cmp_to_key(_NearZero(factors).compare)
    sheets = [
        (j, s) for j, f in enumerate(factors) for s in range(f.degree) for _ in range(f.copies)
    ]
    if beads is None:
        return sorted(sheets, key=key)
    owned: list[list[Sheet]] = [[] for _ in beads]
    for j, factor in enumerate(factors):
        starts = factor.discs(_ZERO, 32)
        for bead, polynomial in enumerate(beads):
            shared = radical(polynomial.gcd(factor.at(_ZERO)))
            distinct = list({id(z): z for z in starts}.values())
            own = [distinct[i] for i in locate(partial(isolate, shared), distinct)]
            owned[bead] += [
                (i, s) for i, s in sheets if i == j and any(starts[s] is z for z in own)
            ]
    return [sheet for own in owned for sheet in sorted(own, key=key)]


class _NearZero:
    """Slowest order, as it is for all small enough k > 0.

    Real parts that differ at k = 0, and two real or conjugate sheets of one factor, are ordered
    with proof. Otherwise the difference is a series in a root of k, whose first term decides, and
    is read at a k so small that the first term prevails. Here it is assumed that a term which is
    not zero is larger than 2^-depth, where the depth exceeds the length of χ's coefficients.
    """

    def __init__(self, factors: tuple[Factor, ...]) -> None:
        self._factors = factors
        self._discs = cache(lambda j, k, bits: factors[j].discs(k, bits))
        self._probes = cache(self._find_probes)

    def compare(self, a: Sheet, b: Sheet) -> int:
        """Negative if a comes first."""
        if a == b:
            return 0
        at_zero = self._sign(a, b, _ZERO, 64, "real")
        if at_zero:
            return -at_zero
        if a[0] == b[0]:
            conjugates = self._factors[a[0]].conjugates(0)
            # The first stretch numbers its real sheets as they fall, and then those with Im > 0.
            if conjugates[a[1]] == b[1] or (conjugates[a[1]], conjugates[b[1]]) == (a[1], b[1]):
                return a[1] - b[1]
        small, tiny, bits = self._probes(*sorted((a[0], b[0])))
        if self._sign(a, b, small, 64, "real") or self._sign(a, b, small, bits, "real"):
            return -self._certain_sign(a, b, tiny, "real")
        return self._sign(a, b, _ZERO, 64, "height") or self._certain_sign(a, b, tiny, "height")

    def _find_probes(self, *indices: int) -> tuple[Fraction, Fraction, int]:
        """A small k, a k at which one term prevails, and the bits that tell a tie at the first."""
        factors = [self._factors[j] for j in indices]
        radius = min(factor.around(AT_ZERO).radius for factor in factors)
        periods = {p for f in factors if f.order_at_zero for p in f.turn(AT_ZERO).periods} | {1}
        period = max(math.lcm(p, q) for p in periods for q in periods)
        depth = 128 + max(
            c.numer().height_bits() + c.denom().bit_length()
            for f in factors
            for c in f.coefficients
        )
        powers = sum(factor.degree for factor in factors) * (2 + abs(log_fraction(radius)))
        unremarkable = Fraction(0x9E3779B97F4A7C15, 2**65)  # so that no mere crossing lies there
        return radius * unremarkable, radius / 2 ** (period * depth), 2 * depth + int(powers)

    def _certain_sign(self, a: Sheet, b: Sheet, k: Fraction, part: str) -> int:
        signs = (self._sign(a, b, k, 64 << doublings, part) for doublings in range(18))
        found = next(filter(None, signs), 0)
        if not found:
            raise ArithmeticError("the order of the branches near k = 0 could not be decided")
        return found

    def _sign(self, a: Sheet, b: Sheet, k: Fraction, bits: int, part: str) -> int:
        """The sign of a - b in their real parts or their heights |Im|; 0 if it does not show."""
        x, y = (self._part(sheet, k, bits, part) for sheet in (a, b))
        return (x > y) - (x < y)

    def _part(self, sheet: Sheet, k: Fraction, bits: int, part: str) -> arb:
        z = self._discs(sheet[0], k, bits)[sheet[1]]
        return z.real if part == "real" else (z.conjugate(exact=True) if z.imag < 0 else z).imag
