"""The private names that pickles of format 1 hold, and what each means now."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

_NOW_PUBLIC = {
    "_critical": "CriticalPoint",
    "_discriminant": "Discriminant",
    "_dynamics": "Dynamics",
    "_fold": "Fold",
    "_gaussians": "Moments",
    "_invariance": "InvarianceSolution",
    "_oscillators": "Oscillators",
    "_phase_diagram": "critical_coupling",
    "_reduction": "Reduction",
    "_series": "Series",
    "plot._coefficients": "coefficients series",
}


class _Recipe:
    """Stands for how a field not yet read was to be computed. A Reduction now knows that itself."""


def _mpf(*integers: int) -> object:
    from ._base.results import mp_number

    return mp_number([integers])


def _mpc(real: Any, imag: Any) -> object:
    from ._base.results import mp_number

    return mp_number([real._mpf_, imag._mpf_])


_GONE: dict[str, dict[str, object]] = {
    "_noise": {"_covariance": _Recipe},
    "_oscillators": {"_branches": _Recipe},
    "_reduction": {"stationary_covariance": _Recipe},
    "_results": {"_mpf": _mpf, "_mpc": _mpc},
    "_selection": {"Selection": _Recipe},
    "_truncated": {"_eigenvalues": _Recipe},
}


def _public_name(module: str, name: str) -> object:
    if name not in _NOW_PUBLIC.get(module, "").split():
        raise AttributeError(f"module 'slowfold.{module}' has no attribute {name!r}")
    return getattr(import_module(f"slowfold.{module}".rpartition(".")[0]), name)


def keep_old_modules_alive() -> None:
    for name in {*_NOW_PUBLIC, *_GONE}:
        module = ModuleType(f"slowfold.{name}")
        vars(module).update(_GONE.get(name, {}), __getattr__=partial(_public_name, name))
        sys.modules[module.__name__] = module
