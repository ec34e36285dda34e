"""Why a reduction is not valid or not realizable, for a person to read."""

from __future__ import annotations

import math

import numpy as np

from slowfold._base.types import Array, Noise
from slowfold._stochastic.gaussians import is_semidefinite

from .model import Model
from .selection import SLOWEST, Selection, oscillator

_INFINITE = "the kept variables do not determine these modes, so the closure is infinite"


def why_invalid(model: Model, selection: Selection, k: Array) -> str:
    """`k` holds the couplings at which it is not valid."""
    if selection.modes == SLOWEST:
        return _why_slowest_fail(model, len(selection.keep), k.flat[0])
    end = model.critical_coupling(selection.keep, modes=selection.modes)
    if end == 0:
        return "it ends at k = 0, as a kept branch is complex and its conjugate is eliminated"
    if not k.any():
        return f"at k = 0 {_INFINITE}"
    if end == math.inf or k.max() <= end:
        return _INFINITE
    kept = set(selection.modes)
    points = [p for p in model.critical_points() if p.k == end and kept & set(p.branches)]
    # Of several collisions within one double, the end is the first to part kept from eliminated.
    point = min(points, key=lambda p: p.kind == "crossing" or kept >= set(p.branches))
    first, *others = point.branches
    return f"it ends at k = {end!r}, where {first} meets {' and '.join(others)}"


def _why_slowest_fail(model: Model, count: int, k: object) -> str:
    at = np.asarray(k).astype(float)
    last, following = model.eigenvalues(at, order=SLOWEST)[count - 1 : count + 1]
    if last.imag and following == last.conjugate():
        split = "a conjugate pair"
    elif abs(last - following) <= 8 * np.finfo(float).eps * abs(last):
        split = "equal eigenvalues"
    else:
        return f"at k = {float(at)!r} {_INFINITE}"
    return (
        f"at k = {float(at)!r} the {count} slowest modes would split {split}; "
        "keep more variables or fewer"
    )


def why_unrealizable(
    model: Model, k: float, keep: tuple[str, ...], noise: Noise, diffusion: Array
) -> tuple[str, str]:
    """The cause and its remedy, for a reduction that is valid."""
    if not is_semidefinite(model.diffusion(k)):
        return "the full model has no real noise", "Give it a bath that is positive semidefinite."
    if not np.isnan(diffusion).any():
        others = 'noise="position" or noise="velocity" to reduce, or noise="projected"'
        if not oscillator(keep):
            others = 'noise="projected" to reduce, choose other modes, or keep one position'
        return "indefinite diffusion", f"Pass {others}."
    if noise == "projected":
        return "a kept mode merges with an eliminated one", "Take another k, or other modes."
    return "the full model has no stationary state", 'Pass noise="projected" to reduce.'
