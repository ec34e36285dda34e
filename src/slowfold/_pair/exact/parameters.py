"""A model's numbers as given, and what can be had from them without forming a Fraction."""

from __future__ import annotations

import math
from decimal import Context, Inexact
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from slowfold._base import inputs
from slowfold._base.types import Number, Numbers

Exact = float | Fraction  # a Fraction only where a float would not be exact


class Parameters(NamedTuple):
    omega: tuple[Exact, Exact]
    gamma: tuple[Exact, Exact]
    beta: Exact = 1.0
    mass: Exact = 1.0

    @staticmethod
    def checked(omega: Numbers, gamma: Numbers, beta: Number = 1, mass: Number = 1) -> Parameters:
        return Parameters(
            _rates(omega, "omega"),
            _rates(gamma, "gamma"),
            _thermal(beta, "beta"),
            _thermal(mass, "mass"),
        )

    def as_arguments(self) -> str:
        """Source text that gives the model back exactly."""
        omega, gamma = (", ".join(map(_typed, pair)) for pair in (self.omega, self.gamma))
        return (
            f"omega=({omega}), gamma=({gamma}), beta={_typed(self.beta)}, mass={_typed(self.mass)}"
        )

    @property
    def are_identical(self) -> bool:
        return self.omega[0] == self.omega[1] and self.gamma[0] == self.gamma[1]

    def is_critical(self, bead: int) -> bool:
        return self.gamma[bead] == 2 * self.omega[bead]

    def omega_sq(self, bead: int) -> float:
        return float(self.omega[bead] * self.omega[bead])

    def temperature(self, factor: Exact = 1.0) -> float:
        """factor/(β m), rounded once."""
        (a, b), (c, d) = self.beta.as_integer_ratio(), self.mass.as_integer_ratio()
        top, bottom = factor.as_integer_ratio()
        return top * b * d / (bottom * a * c)

    def uncoupled_roots(self, bead: int) -> tuple[complex, complex]:
        """The slow and the fast root of one bead."""
        (a, b), (c, d) = self.omega[bead].as_integer_ratio(), self.gamma[bead].as_integer_ratio()
        omega, half_gamma, unit = a * d << 81, c * b << 80, b * d << 81  # 80 bits to spare
        root = math.isqrt(abs(half_gamma**2 - omega**2))
        if half_gamma < omega:
            slow = complex(-half_gamma / unit, root / unit)
            return slow, slow.conjugate()
        return -(omega**2) / ((half_gamma + root) * unit), -(half_gamma + root) / unit


def is_plain(value: object, decades: int) -> bool:
    """A float or a short int that is well within the limits, as nearly every number is."""
    if type(value) is int:
        return 0 < value < 2**53
    return isinstance(value, float) and 10.0 ** (1 - decades) < value < 10.0 ** (decades - 1)


def _typed(value: Exact) -> str:
    if isinstance(value, float):
        return repr(value)
    context = Context(prec=inputs.PARAMETER_DIGITS)
    decimal = context.divide(value.numerator, value.denominator).normalize(context)
    return f"'{value}'" if context.flags[Inexact] else f"'{decimal:g}'"


def _plainest(value: Fraction) -> Exact:
    return float(value) if float(value) == value else value


def _rates(value: Any, name: str) -> tuple[Exact, Exact]:
    is_array = type(value) is np.ndarray and value.shape == (2,)
    is_pair = is_array or (type(value) in (tuple, list) and len(value) == 2)
    first, second = value if is_pair else (value, value)
    if is_plain(first, inputs.RATE_DECADES) and is_plain(second, inputs.RATE_DECADES):
        return float(first), float(second)
    first, second = inputs.rates(value, name)
    return _plainest(first), _plainest(second)


def _thermal(value: Any, name: str) -> Exact:
    if is_plain(value, inputs.THERMAL_DECADES):
        return float(value)
    return _plainest(inputs.parameter(value, name, inputs.THERMAL_DECADES))
