"""Following roots along a straight line in k, with proof, in steps as long as can be proven."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from slowfold._core import discs
from slowfold._core.tubes import Tubes

from .curves import Curve
from .numbers import point, rational
from .roots import Discs, match

_MIN_TERMS, _MAX_TERMS = 4, 256
_MARGIN_BITS = 20  # a step starts from discs this much smaller than their distances


@dataclass(frozen=True)
class Step:
    """The roots are proven to stay in `tubes` for t from `start` to `end`."""

    start: Fraction
    end: Fraction
    tubes: Tubes
    terms: int  # what the next step should try
    bits: int

    def at(self, t: Fraction) -> Discs:
        return self.tubes.at(rational(t - self.start))


@dataclass(frozen=True)
class Line:
    """k = real + i imag + direction t, where both parts are dyadic.

    All the roots are followed; or with `upper`, on the real axis, all those with Im > 0. Such a
    step proves nothing beyond a real collision, since the number of them may change there.
    """

    curve: Curve
    real: Fraction
    imag: Fraction
    direction: complex  # each part is 0 or ±1
    upper: bool

    def first(self, roots: Discs, length: Fraction) -> Step:
        """A step from the roots at t = 0, of at most `length`, a power of two."""
        return self._step(Fraction(0), roots, length, _MIN_TERMS, 64 + 4 * self.curve.degree)

    def after(self, step: Step) -> Step:
        length = step.end - step.start
        return self._step(step.end, step.at(step.end), 4 * length, step.terms, step.bits)

    def steps(self, roots: Discs, length: Fraction) -> Iterator[Step]:
        """Steps from the roots at t = 0, until `length` is reached."""
        step = self.first(roots, length)
        yield step
        while step.end < length:
            step = self.after(step)
            yield step

    def _step(self, t: Fraction, roots: Discs, longest: Fraction, terms: int, bits: int) -> Step:
        tubes, bits = self._tubes(t, roots, terms, bits)
        for _ in roots:
            tubes.expand(terms)
        length = _longest_step(tubes, longest)
        # Branches that run side by side need many terms to be told apart over a useful length.
        if length < longest and tubes.could_reach(rational(length), 16):
            terms = min(2 * terms, _MAX_TERMS)
        elif terms > _MIN_TERMS and not tubes.could_reach(rational(length), 2):
            terms //= 2
        return Step(t, t + length, tubes, terms, bits)

    def _tubes(self, t: Fraction, roots: Discs, terms: int, bits: int) -> tuple[Tubes, int]:
        """Tubes that start on the same roots, at a precision that tells them well apart."""
        across, up = int(self.direction.real), int(self.direction.imag)
        origin, coefficients = (
            point(self.real + across * t, self.imag + up * t),
            self.curve.coefficients,
        )
        guesses = roots
        while bits < 1 << 22:
            tubes = Tubes(list(coefficients), origin, self.direction, guesses, self.upper, bits)
            starts = tubes.starts
            if match(starts, roots) == list(range(len(roots))):
                mirrored = [z.conjugate(exact=True) for z in starts] if self.upper else []
                above = not self.upper or all(z.imag > 0 for z in starts)
                if above and not any(discs.crowded(starts + mirrored, _MARGIN_BITS + terms)):
                    return tubes, bits
                guesses = starts
            bits += bits // 2
        raise ArithmeticError("the branches could not be followed")


def _longest_step(tubes: Tubes, longest: Fraction) -> Fraction:
    """A length that the tubes are proven for, within a factor 1.5 or so of the greatest."""

    def length(rung: int) -> Fraction:
        """`longest`, and then lengths of two bits that fall by halves of an octave."""
        octave = Fraction(2) ** (top - (rung + 1) // 2)
        return longest if rung == 0 else octave * 3 / 2 if rung % 2 else octave

    top = longest.numerator.bit_length() - longest.denominator.bit_length()
    failed, held = -1, 0
    while not tubes.hold(rational(length(held))):
        failed, held = held, max(4, 2 * held)
        if held > 1 << 24:
            raise ArithmeticError("the branches could not be followed")
    while held - failed > 1:
        middle = (held + failed) // 2
        failed, held = (failed, middle) if tubes.hold(rational(length(middle))) else (middle, held)
    return length(held)
