"""Checks what only a plot is given, and warns its caller. The models check the rest."""

from __future__ import annotations

import functools
import sys
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from slowfold import Network, Oscillators
from slowfold._base import inputs
from slowfold._base.types import Array, Names

Plot = TypeVar("Plot", bound=Callable[..., Any])


def alias(old: str, name: str) -> Callable[[Plot], Plot]:
    """Lets the first argument, `name`, be passed under the name that it was released with."""

    def decorate(plot: Plot) -> Plot:
        @functools.wraps(plot)
        def aliased(*args: Any, **kwargs: Any) -> Any:
            if old in kwargs:
                if args or name in kwargs:
                    raise TypeError(f"{old} is another name for {name}: give only one")
                args = (kwargs.pop(old),)
            return plot(*args, **kwargs)

        return cast(Plot, aliased)

    return decorate


def doubles(value: object, name: str) -> Array:
    with np.errstate(over="ignore"):
        array = inputs.real_array(value, name).astype(float)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, not {inputs.shown(value)}")
    return array


def spelled(names: Names) -> list[str]:
    """Names that a model has accepted, as it spells them."""
    return [name.lower() for name in inputs.words(names, "names")]


def require_model(value: object) -> None:
    if not isinstance(value, Oscillators | Network):
        raise TypeError(f"model must be an Oscillators or a Network, not {type(value).__name__}")


def warn(message: str, category: type[Warning]) -> None:
    """At the first line outside this package."""
    level = 1
    while sys._getframe(level).f_globals.get("__package__") == __package__:
        level += 1
    warnings.warn(message, category, stacklevel=level + 1)
