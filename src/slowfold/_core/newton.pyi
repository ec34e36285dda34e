from collections.abc import Sequence

from slowfold._base.types import Array

_Wide = tuple[float, float]

class Equations:
    def __init__(
        self,
        uncoupled: Sequence[Sequence[_Wide]],
        spring: Sequence[Sequence[float]],
        omega_sq: Sequence[_Wide],
        kept: Sequence[int],
    ) -> None: ...
    def march(self, k: Array, eliminated: Array, closure: Array) -> int: ...
    def scan(
        self,
        k: Array,
        eliminated: Array,
        nodes: Array,
        seeds: Array,
        closure: Array,
        drift: Array,
        diffusion: Array,
        verdict: Array,
    ) -> None: ...
    def solve(self, k: float, closure: Array, limit: int) -> int: ...
