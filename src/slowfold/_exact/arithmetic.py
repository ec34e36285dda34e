"""Lets one array formula serve both doubles and `digits=`."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
from mpmath import libmp

from slowfold._base.types import Array

from .ball import bits_for

_GUARD_BITS = 64


class Doubles:
    """NumPy's own arithmetic."""

    eps: Any = 2.0**-52

    def load(self, values: Any) -> Array:
        return np.asarray(values)

    def store(self, values: Array, defined: Any, complex_type: bool) -> Array:
        """A result as the API gives it, with NaN at each point that is not `defined`."""
        if complex_type:
            return np.where(_widened(defined, values), values, complex(math.nan, math.nan))
        return np.where(_widened(defined, values), values.real, math.nan)

    def real(self, values: Array) -> Array:
        return values.real

    def is_real(self, values: Array) -> Array:
        return np.asarray(values.imag == 0)

    def is_finite(self, values: Array) -> Array:
        return np.asarray(np.isfinite(values))

    def sqrt(self, values: Array) -> Array:
        return np.asarray(np.sqrt(values.astype(complex)))

    def divide(self, top: Array, bottom: Array) -> Array:
        return np.asarray(top / bottom)


class Digits(Doubles):
    """Object arrays of the numbers of a private mpmath context."""

    def __init__(self, digits: int) -> None:
        self._bits = bits_for(digits)
        self._context = mpmath.ctx_mp.MPContext()
        self._context.prec = self._bits + _GUARD_BITS
        self.eps = self._context.ldexp(1, -self._bits)

    def load(self, values: Any) -> Array:
        def private(x: Any) -> Any:
            if isinstance(x, Fraction):
                return self._context.mpf(x.numerator) / x.denominator
            return self._context.convert(x)

        return _each(private, values)

    def store(self, values: Array, defined: Any, complex_type: bool) -> Array:
        def public(x: Any, wanted: bool) -> Any:
            x = self._context.mpc(x) if wanted else self._context.mpc(math.nan, math.nan)
            re, im = (libmp.mpf_pos(part, self._bits, "n") for part in x._mpc_)
            return mpmath.mp.make_mpc((re, im)) if complex_type else mpmath.mp.make_mpf(re)

        return _each(public, values, _widened(defined, values))

    def real(self, values: Array) -> Array:
        return _each(self._context.re, values)

    def is_real(self, values: Array) -> Array:
        return _each(lambda x: x.imag == 0, values).astype(bool)

    def is_finite(self, values: Array) -> Array:
        return _each(self._context.isfinite, values).astype(bool)

    def sqrt(self, values: Array) -> Array:
        return _each(self._context.sqrt, values)

    def divide(self, top: Array, bottom: Array) -> Array:
        return _each(lambda x, y: x / y if y else self._context.nan, top, bottom)


def arithmetic_for(digits: int | None) -> Doubles:
    return Doubles() if digits is None else Digits(digits)


def _each(function: Any, *arrays: Any) -> Array:
    with np.errstate(invalid="ignore"):  # NumPy would blame a NaN on the loop
        return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), object)


def _widened(flags: Any, values: Array) -> Array:
    """Flags for the leading axes of `values`, made to broadcast against it."""
    return np.reshape(flags, np.shape(flags) + (1,) * (values.ndim - np.ndim(flags)))
