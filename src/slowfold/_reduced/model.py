"""All that a reduction, a plot or a command knows of a model."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

from slowfold._base.results import public
from slowfold._base.types import (
    Array,
    Complexes,
    Floats,
    Modes,
    Names,
    Noise,
    Number,
    Numbers,
    Order,
    Reduced,
)
from slowfold._stochastic.dynamics import Dynamics

from .critical_point import CriticalPoint
from .ranges import Ranges


@public
@runtime_checkable
class Model(Protocol[Reduced]):
    """What `Oscillators` and `Network` both are, for a program that serves either.

    It is for annotations and `isinstance`. It may gain members, so do not implement it yourself.
    """

    @property
    def variables(self) -> tuple[str, ...]: ...

    @property
    def branches(self) -> tuple[str, ...]: ...

    @property
    def rigid(self) -> int: ...

    def default_modes(self, keep: Names) -> Modes: ...

    def eigenvalues(self, k: Numbers, *, order: Order = ..., digits: int | None = ...) -> Array: ...

    def eigenvectors(self, k: Numbers, *, order: Order = ...) -> Complexes: ...

    def matrix(self, k: Numbers) -> Floats: ...

    def diffusion(self, k: Numbers) -> Floats: ...

    def covariance(
        self, k: Numbers, variables: Names | None = ..., *, digits: int | None = ...
    ) -> Array: ...

    def critical_coupling(
        self, keep: Names | None = ..., *, modes: Names | None = ...
    ) -> float: ...

    def stable_ranges(self, k_range: Numbers) -> Ranges[float]: ...

    def valid_ranges(
        self, k_range: Numbers, keep: Names, *, modes: Names | None = ...
    ) -> Ranges[float]: ...

    def critical_points(self) -> tuple[CriticalPoint[float, complex], ...]: ...

    def exceptional_points(self) -> Complexes: ...

    def dynamics(self, k: Number) -> Dynamics: ...

    def reduce(
        self,
        k: Numbers,
        keep: Names,
        *,
        modes: Names | None = ...,
        continuation: bool = ...,
        noise: Noise = ...,
        digits: int | None = ...,
    ) -> Reduced: ...
