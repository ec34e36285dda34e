"""The distinct eigenvalues on a span of k, unnamed, as polynomials that meet the contract."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from slowfold._base.types import Array
from slowfold._core.expansion import Polynomials, Series
from slowfold._core.panels import DEGREE, economize
from slowfold._network.exact.factor import Factor
from slowfold._network.scan.table import Halve, Span

_CONTRACT = 0.99 * 4 * 2.0**-52  # less a little, for the rounding of the bounds themselves
_SERIES_ERROR, _CUT = 2.0**-57, 2.0**-55  # so that rounding is nearly all the error that shows
_ODD_PLACE = 0.2360679774997897  # a t where nothing special is likely


class Fit(NamedTuple):
    """Complex rows of a panel, factor by factor. The rest serves to label them."""

    rows: Array
    ends: Array  # the roots at t = -1 and t = 1
    gap: float  # as in `Series`
    lo: Array  # the low parts of the roots at the centre


Outcome: TypeAlias = Fit | Halve[Array] | None


def _regular_at_zero(factor: Factor) -> bool:
    at_zero = factor.at(Fraction(0))
    return bool(at_zero[0] != 0 and at_zero.gcd(at_zero.derivative()).degree() == 0)


def polynomials_of(factors: Sequence[Factor]) -> Polynomials:
    return Polynomials(
        [
            [[(int(c.p), int(c.q)) for c in row.coeffs()] for row in factor.coefficients]
            for factor in factors
        ]
    )


def _shortened(series: Series) -> Fit | None:
    rows, cut, rounding = economize(series.hi.view(float), series.lo[0].view(float))
    if not (series.allows(cut, _SERIES_ERROR + _CUT) and series.allows(cut + rounding, _CONTRACT)):
        return None
    heights = abs(rows[:, 1::2])
    if (heights.sum(0) > 1.9 * heights[0]).any():  # an Im might round to 0, or change its sign
        return None
    return Fit(rows.view(complex), series.at(-1, 1), series.gap, series.lo[0].copy())


class Roots:
    """Of some factors, of which none is λ itself. Both orders of a scan share its work."""

    def __init__(self, factors: Sequence[Factor]) -> None:
        self.polynomials = polynomials_of(factors)
        self.regular_at_zero = all(map(_regular_at_zero, factors))
        self._outcomes: dict[Span, Outcome] = {}

    def fit(self, span: Span, starts: Array | None) -> Outcome:
        if span not in self._outcomes:
            self._outcomes[span] = self._attempt(span, starts)
        return self._outcomes[span]

    def _expand(self, centre: float, half: float, starts: Array | None) -> Series | None:
        return self.polynomials.expand(centre, half, starts, _SERIES_ERROR, DEGREE, _CUT)

    def _attempt(self, span: Span, starts: Array | None) -> Outcome:
        from_zero = span.centre == span.half
        if from_zero and not self.regular_at_zero:
            return Halve()
        series = self._expand(span.centre, span.half, starts)
        if series and series.proven and (fit := _shortened(series)):
            return fit
        if from_zero or not span.half:
            return Halve()
        # A centre may well be a critical point. If another point fails too, halving is no use.
        other = span.centre + _ODD_PLACE * span.half
        if series := series or self._expand(other, 0, None):
            return Halve(series.hi[0].copy())
        return Halve() if other == span.centre else None
