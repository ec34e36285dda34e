from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from slowfold._base.types import Array

from .matrices import Polynomial

EIGENVALUES: int
COVARIANCE: int
REDUCTION: int
LABEL: int
GROUP: int
ROLE: int
WAS_REAL: int
FOLDS: int
RADIUS: int
STEP_ROWS: int
STEP_HEAD: int
INDEFINITE: int
UNDECIDED: int
SEMIDEFINITE: int
DEFINITE: int

_Gibbs: TypeAlias = tuple[Polynomial, Polynomial | None, tuple[float, float, float]]

class Request:
    def __init__(
        self,
        state: Polynomial,
        is_velocity: bytes,
        exact: bool,
        rigid: int = 0,
        kind: int = ...,
        kept: tuple[int, ...] = (),
        modes: tuple[int, ...] | None = None,
        noise: Polynomial | None = None,
        gibbs: _Gibbs | None = None,
        projected: bool = False,
        continuation: bool = False,
        closure_is_drift: bool = False,
        by_modulus: bool = False,
    ) -> None: ...
    @property
    def size(self) -> int: ...
    @property
    def rigid(self) -> int: ...

class Rows:
    done: Array
    def __init__(
        self,
        count: int,
        matrices: Sequence[Array | None],
        valid: Array | None = None,
        realizable: Array | None = None,
    ) -> None: ...

class Fit:
    bytes: int

class Panel:
    fit: Fit
    low: float
    high: float
    is_decided: bool
    bytes: int

class Panels:
    panels: tuple[Panel, ...]
    def __init__(self, panels: Iterable[Panel]) -> None: ...

class Work:
    def __init__(
        self,
        given: Request | None = None,
        facts: tuple[int, ...] | None = None,
        path: tuple[Array, Array] | None = None,
        last: float = ...,
        remainder: Polynomial | None = None,
    ) -> None: ...
    @property
    def width(self) -> int: ...
    def points(self, k: Array, listed: Array | None, rows: Rows, cautious: bool) -> bool: ...
    def evaluate(self, table: Panels, k: Array, rows: Rows) -> bool: ...
    def fit(self, low: float, high: float) -> Fit | int: ...
    def panel(self, fit: Fit, low: float, high: float) -> Panel: ...
    def vectors(self, k: Array, values: Array, out: Array) -> Array: ...
    def subspace(self, k: float) -> Array | None: ...
    def decompose(self, hi: float, lo: float) -> tuple[Any, ...] | None: ...
    def round(self, values: Array, rate: float) -> Array: ...
    def track(self, previous: Array, limit: float, most: int) -> tuple[list[Array], bool]: ...
    def label(self, hi: float, lo: float, eigenvalues: Array) -> Array | None: ...
    def survey(
        self, count: int, by_height: bool, k: float, length: float
    ) -> tuple[int, float, float]: ...
    def divide(self, a: Array, b: Array) -> Array | None: ...
    def sign(self, a: Array) -> int: ...
