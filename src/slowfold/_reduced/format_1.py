"""Opens a Reduction that was pickled in format 1."""

from __future__ import annotations

import numpy as np

from slowfold._base import inputs
from slowfold._base.results import Fields

from .noise import with_noise
from .request import VELOCITY_NOISES, Request
from .selection import Selection
from .table import Coefficients


def reduction_fields(old: Fields) -> Fields:
    """Format 1 held, for each field not yet read, a recipe: `partial(function, model, k, ...)`."""
    model, digits = old["_model"], old["_digits"]
    new = {name: value for name, value in old.items() if not name.startswith("_")}
    new.setdefault("noise", "covariance")
    recipes = [old[name] for name in ("_make_covariance", "_make_eigenvalues") if name in old]
    k = next((recipe.args[1] for recipe in recipes if recipe.args[0] is model), old["k"])
    k = np.asarray(k) if digits is None else inputs.exact_couplings(k)
    if new["noise"] in VELOCITY_NOISES and "covariance" not in new:
        selection = Selection.named(model.variables, new["keep"], new["modes"], model.branches)
        drift = new["drift"]
        continuation = drift.dtype == complex or any(hasattr(x, "_mpc_") for x in drift.flat[:1])
        found = Coefficients(
            new["valid"], new["realizable"], new["closure"], drift, new["diffusion"]
        )
        request = Request(selection, continuation, digits, new["noise"])
        new["covariance"] = with_noise(model, k, request, found).covariance
    truncated = old.get("_truncated", False)
    return new | {
        "model": model,
        "digits": digits,
        "_exact_k": None if digits is None else k,
        "_truncated": truncated,
        "_known_reason": old["_why_invalid"] if truncated or not recipes else "",
    }
