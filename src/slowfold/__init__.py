"""Reduced Langevin models of two coupled Brownian oscillators, accurate to the last digit."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from slowfold._pair.critical import CriticalPoint
from slowfold._pair.newton.fold import Fold
from slowfold._pair.newton.invariance import InvarianceSolution
from slowfold._pair.oscillators import Oscillators
from slowfold._pair.phase_diagram import critical_coupling
from slowfold._pair.series.series import Series
from slowfold._quartic.discriminant import Discriminant
from slowfold._reduced.reduction import Reduction
from slowfold._reduced.selection import BRANCHES
from slowfold._stochastic.dynamics import Dynamics

from . import quartic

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
