from collections.abc import Iterable

from slowfold._base.types import Array

class Lookup:
    def __init__(self, keys: Array) -> None: ...
    def fill(
        self, k: Array, done: Array, sources: Iterable[Array], targets: Iterable[Array]
    ) -> bool: ...
