"""What every model and result shares: it cannot be changed, and it copies and pickles whole.

A pickle names only public classes, so that private modules are free to move.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, NoReturn, Self, TypeVar, cast, overload

import mpmath
import numpy as np

PICKLE_FORMAT = 2

Value = TypeVar("Value")
Fields = dict[str, Any]


def public(thing: Value) -> Value:
    """Make pickles and reprs name a class or function as `slowfold.NAME`."""
    thing.__module__ = "slowfold"
    return thing


def frozen(value: Value) -> Value:
    """An array made read-only, or its one element if it has no axes. Anything else as it is."""
    if not isinstance(value, np.ndarray):
        return value
    if value.ndim == 0:
        return cast(Value, value[()])
    value.setflags(write=False)
    return value


class lazy(Generic[Value]):
    """A field computed on first use. Threads may each compute it, but all get the first result.

    `functools.cached_property` holds a lock on Python 3.11, which a fork can inherit locked.
    """

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type | None = None) -> Value: ...
    def __get__(self, instance: object, owner: type | None = None) -> Any:
        if instance is None:
            return self
        return vars(instance).setdefault(self._name, self._compute(instance))


class Picklable:
    """Its state is (format, plain fields, fields of mpmath numbers written as integers).

    mpmath 1.4 rounds its numbers to the global precision as it unpickles them.
    """

    def _set(self, **fields: object) -> None:
        own = vars(self)
        for name, value in fields.items():
            own[name] = frozen(value) if isinstance(value, np.ndarray) else value

    def __getstate__(self) -> tuple[int, Fields, Fields]:
        plain: Fields = {}
        precise: Fields = {}
        for name, value in vars(self).copy().items():  # another thread may add a lazy field
            if name.startswith("_") and isinstance(getattr(type(self), name, None), lazy):
                continue
            if _is_precise(value):
                precise[name] = np.shape(value), list(map(_integers, np.ravel(value)))
            else:
                plain[name] = value
        return PICKLE_FORMAT, plain, precise

    def __setstate__(self, state: tuple[int, Fields, Fields] | Fields) -> None:
        if isinstance(state, dict):
            self._set(**self._from_format_1(state))
            return
        if state[0] != PICKLE_FORMAT:
            raise ValueError(f"this pickle has format {state[0]}: it needs a later slowfold")
        _, plain, precise = state
        self._set(**plain)
        for name, (shape, numbers) in precise.items():
            self._set(**{name: np.array(list(map(mp_number, numbers)), object).reshape(shape)})

    @staticmethod
    def _from_format_1(fields: Fields) -> Fields:
        """Format 1 is the bare dictionary of fields, under the names that they then had."""
        return fields


class Immutable(Picklable):
    """Fields are set once, through `_set`. `lazy` may add more."""

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")


def _is_precise(value: object) -> bool:
    if isinstance(value, np.ndarray) and value.dtype == object and value.size:
        value = value.flat[0]
    return isinstance(value, mpmath.mpf | mpmath.mpc)


def _integers(number: Any) -> list[tuple[int, ...]]:
    parts = number._mpc_ if isinstance(number, mpmath.mpc) else [number._mpf_]
    return [tuple(map(int, part)) for part in parts]


def mp_number(parts: list[tuple[int, ...]]) -> Any:
    """An mpf of one (sign, mantissa, exponent, length), or an mpc of two, with no rounding."""
    raw = tuple((sign, mpmath.libmp.MPZ(mantissa), *rest) for sign, mantissa, *rest in parts)
    return mpmath.mp.make_mpc(raw) if len(raw) == 2 else mpmath.mp.make_mpf(raw[0])


def matrix_text(matrix: Any, entry: Callable[[Any], str] = lambda x: f"{float(x):.8g}") -> str:
    """A matrix on one line, for a repr; or only its size, if that would be too long to read."""
    rows, columns = np.shape(matrix)
    if rows * columns > 25:
        return f"<{rows}×{columns}>"
    return "[[" + "], [".join(", ".join(map(entry, row)) for row in matrix) + "]]"


def names_text(names: tuple[str, ...] | str) -> str:
    """Names for a repr, without the middle of a long list."""
    if isinstance(names, str) or len(names) <= 12:
        return repr(names)
    return f"({', '.join(map(repr, names[:4]))}, ..., {names[-1]!r})"
