"""A field that is computed on first use."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, TypeVar

Field = TypeVar("Field")


class lazy(Generic[Field]):
    def __init__(self, compute: Callable[[Any], Field]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: type) -> Field:
        field: Field = vars(instance).setdefault(self._compute.__name__, self._compute(instance))
        return field
