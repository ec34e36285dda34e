"""What every result shares: it cannot be changed, and it pickles."""

from __future__ import annotations

from functools import partial
from typing import Any, NoReturn

import mpmath
import numpy as np


def frozen(value: Any) -> Any:
    """An array made read-only, or its one element if it has no axes. Anything else as it is."""
    if not isinstance(value, np.ndarray):
        return value
    if value.ndim == 0:
        return value[()]
    value.flags.writeable = False
    return value


class _Rebuilt:
    """Unpickles as `build(*arguments)`."""

    def __init__(self, build: Any, *arguments: Any) -> None:
        self._recipe = build, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe


def _mpf(sign: int, mantissa: int, exponent: int, length: int) -> Any:
    return mpmath.mp.make_mpf((sign, mpmath.libmp.MPZ(mantissa), exponent, length))


def _mpc(real: Any, imag: Any) -> Any:
    return mpmath.mp.make_mpc((real._mpf_, imag._mpf_))


def _picklable(value: Any) -> Any:
    """mpmath 1.4 rounds its numbers to the global precision as it unpickles them; this does not."""
    if isinstance(value, mpmath.mpf):
        return _Rebuilt(_mpf, *map(int, value._mpf_))
    if isinstance(value, mpmath.mpc):
        return _Rebuilt(_mpc, _picklable(value.real), _picklable(value.imag))
    if isinstance(value, np.ndarray) and value.dtype == object:
        return np.array([_picklable(x) for x in value.flat], object).reshape(value.shape)
    if isinstance(value, partial):
        return partial(value.func, *_picklable(value.args), **value.keywords)
    return tuple(map(_picklable, value)) if type(value) is tuple else value


class Picklable:
    """Pickles with every digit of the mpmath numbers in its fields."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: _picklable(value) for name, value in vars(self).items()}


class Immutable(Picklable):
    """Fields are set once, through `__setstate__`. `functools.cached_property` may add more."""

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update({name: frozen(value) for name, value in fields.items()})

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")
