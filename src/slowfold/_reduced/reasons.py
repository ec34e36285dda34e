"""Why a reduction is not valid or not realizable, for a person to read."""

from __future__ import annotations

import math

import numpy as np

from slowfold._base.ranking import (
    TIE,
    no_internal_state,
    ties_with_rigid,
    what_is_parted,
    without_rigid,
)
from slowfold._base.types import Array, Noise
from slowfold._stochastic.gaussians import is_semidefinite

from .model import Model
from .selection import Selection, oscillator

_INFINITE = "the kept variables do not determine these modes, so the closure is infinite"


def why_invalid(model: Model, selection: Selection, k: Array) -> str:
    """`k` holds the couplings at which it is not valid."""
    if selection.ranking or model.rigid:
        at = float(k.flat[0])
        values = model.eigenvalues(at, order=selection.order)
        if ties_with_rigid(values, model.rigid):
            return no_internal_state(at, model.rigid)
        if selection.ranking:
            return _why_ranked_fail(selection, without_rigid(values, model.rigid), at)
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


def _why_ranked_fail(selection: Selection, values: Array, k: float) -> str:
    count = len(selection.keep)
    if not (split := what_is_parted(values, count, 0) or what_is_parted(values, count, 2 * TIE)):
        return f"at k = {k!r} {_INFINITE}"
    return (
        f"at k = {k!r} the {count} {selection.modes} modes would split {split}; "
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
    remedy = 'Pass noise="projected" to reduce' + ", or if it is free give it rigid=" * (
        not model.rigid
    )
    return "the full model has no stationary state", f"{remedy}."
