"""Any real quartic, given exactly: its invariants as doubles, and its roots in the public order."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from slowfold._exact.ball import (
    Ball,
    Imprecise,
    bits_for,
    require_accuracy,
    to_double,
    with_enough_precision,
)

from .integer import Quartic

Ratio = tuple[int, int]


class RationalQuartic(Quartic):
    """From the numerator and denominator of each coefficient, highest power first."""

    def __init__(self, coefficients: Sequence[Ratio]) -> None:
        common = math.lcm(*(bottom for _, bottom in coefficients))
        self._multiplier = common if coefficients[0][0] > 0 else -common
        whole = [top * (self._multiplier // bottom) for top, bottom in coefficients]
        self._nonzero_roots = max(power for power, value in enumerate(whole) if value)
        super().__init__(*whole)

    def delta_p_d(self) -> tuple[float, float, float]:
        square = self._multiplier**2
        return (
            _quotient(self.delta27, 27 * square**3),
            _quotient(self.p, square),
            _quotient(self.d, square**2),
        )

    def ordered_roots(self, digits: int | None) -> list[Any]:
        """Real roots ascend; then come the pairs, by real part and then by height."""
        bits, real = bits_for(digits), self.kind.real_roots
        balls = with_enough_precision(lambda precision: self._enclose(precision, bits), bits)
        roots = [_to_complex(x) if digits is None else x.to_mpc(bits) for x in balls]
        pairs = [roots[first : first + 2] for first in range(real, len(roots), 2)]
        pairs.sort(key=lambda pair: (pair[0].real, pair[0].imag))
        return sorted(roots[:real], key=lambda x: x.real) + [x for pair in pairs for x in pair]

    def _enclose(self, precision: int, bits: int) -> list[Ball]:
        """The roots in slot order. Once the others are clear of 0, those that are left are 0."""
        roots = self.roots(precision, self.kind.real_roots)
        nonzero = [x for x in roots if not x.may_be_zero()]
        if len(nonzero) != self._nonzero_roots:
            raise Imprecise
        for root in nonzero:
            require_accuracy([root], bits)
            if 0 < abs(root.im) <= root.radius:
                raise Imprecise
        return [root.denoised() for root in roots]


def _quotient(top: int, bottom: int) -> float:
    try:
        return _never_zero(top / bottom, top)
    except OverflowError:
        return math.inf if top > 0 else -math.inf


def _to_complex(x: Ball) -> complex:
    return complex(*(_never_zero(to_double(part, x.exponent), part) for part in (x.re, x.im)))


def _never_zero(rounded: float, sign: int) -> float:
    """Underflow must not hide a sign, or make a complex root real."""
    least = math.ulp(0.0)  # as a constant it would be 0 if imported under flush-to-zero
    return rounded or (least if sign > 0 else -least if sign else 0.0)
