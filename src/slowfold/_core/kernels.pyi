from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from numpy.typing import NDArray

from .machine import use as use
from .machine import variant as variant
from .machine import variants as variants
from .quartics import classify_quartics as classify_quartics
from .quartics import quartic_roots as quartic_roots

_Array: TypeAlias = NDArray[Any]

def critical_coupling(
    kept: tuple[str, ...] | None,
    out: _Array,
    omega1: _Array,
    omega2: _Array,
    gamma1: _Array,
    gamma2: _Array,
) -> _Array: ...

class Plan:
    def __init__(
        self, spans: Sequence[tuple[float, int, Sequence[int], str]], skew_is_negative: bool
    ) -> None: ...

class Model:
    def __init__(self, fields: Mapping[str, Any]) -> None: ...
    def eigenvalues_at(self, spans: Plan, k: float) -> _Array | None: ...
    def eigenvalues(self, spans: Plan, k: _Array, out: _Array) -> _Array: ...
    def reduce(
        self,
        spans: Plan,
        kept: Sequence[int],
        is_complex: bool,
        k: _Array,
        closure: _Array,
        drift: _Array,
        diffusion: _Array,
        valid: _Array,
        realizable: _Array,
    ) -> _Array: ...
    def discriminant(self, k: _Array, delta: _Array, p: _Array, d: _Array) -> _Array: ...
