from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeAlias

from numpy.typing import NDArray

from .machine import use as use
from .machine import variant as variant
from .machine import variants as variants
from .quartics import classify_quartics as classify_quartics
from .quartics import quartic_roots as quartic_roots

_Array: TypeAlias = NDArray[Any]

_Labels: TypeAlias = tuple[int, tuple[int, ...]]

ACTIONS: tuple[int, int, int, int]

def double_double(number: Fraction | int) -> tuple[float, float]: ...
def critical_coupling(
    kept: tuple[str, ...] | None, columns: list[_Array], out: _Array
) -> _Array: ...
def eigenvalues(k: _Array, columns: list[_Array], out: _Array) -> _Array: ...

class Plan:
    def __init__(
        self, beads: Model, rules: list[tuple[float, int, tuple[int, ...], int]]
    ) -> None: ...

class Model:
    def __init__(self, exact: tuple[float | Fraction, ...], temperature: float) -> None: ...
    @property
    def has_lasting_double_root(self) -> bool: ...
    def chart(self) -> tuple[list[_Labels], list[tuple[float, float]]] | None: ...
    def eigenvalues_at(self, rules: Plan, k: float) -> _Array | None: ...
    def eigenvalues(self, rules: Plan, k: _Array, out: _Array) -> _Array: ...
    def reduce(
        self,
        rules: Plan,
        kept: Sequence[int],
        ratio: float,
        is_complex: bool,
        k: _Array,
        closure: _Array,
        drift: _Array,
        diffusion: _Array,
        valid: _Array,
        realizable: _Array,
    ) -> _Array: ...
    def project(
        self,
        rules: Plan,
        kept: Sequence[int],
        ratio: float,
        is_complex: bool,
        k: _Array,
        diffusion: _Array,
        covariance: _Array,
    ) -> _Array: ...
    def discriminant(self, k: _Array, delta: _Array, p: _Array, d: _Array) -> _Array: ...
