"""What every result shares: it cannot be changed, and it pickles."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np


def frozen(value: Any) -> Any:
    """An array made read-only, or its one element if it has no axes. Anything else as it is."""
    if not isinstance(value, np.ndarray):
        return value
    if value.ndim == 0:
        return value[()]
    value.flags.writeable = False
    return value


class Immutable:
    """Fields are set once, through `__setstate__`. `functools.cached_property` may add more."""

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update({name: frozen(value) for name, value in fields.items()})

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")
