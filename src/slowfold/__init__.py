"""Reduced Langevin models of two coupled Brownian oscillators, accurate to the last digit."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from . import quartic
from ._critical import CriticalPoint
from ._discriminant import Discriminant
from ._dynamics import Dynamics
from ._fold import Fold
from ._invariance import InvarianceSolution
from ._oscillators import Oscillators
from ._phase_diagram import critical_coupling
from ._reduction import Reduction
from ._selection import BRANCHES
from ._series import Series

__version__ = "0.1.0"

__all__ = [
    "BRANCHES",
    "CriticalPoint",
    "Discriminant",
    "Dynamics",
    "Fold",
    "InvarianceSolution",
    "Oscillators",
    "Reduction",
    "Series",
    "critical_coupling",
    "quartic",
]


def __getattr__(name: str) -> _ModuleType:
    if name == "plot":  # loaded on first use
        return _import_module(".plot", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
