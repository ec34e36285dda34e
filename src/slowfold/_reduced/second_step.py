"""A reduction of a reduction: the second step of the paper's diagram.

An invariant subspace of the first step's drift is one of the full model's too. So the full model
gives the second step to full accuracy, where the first step's rounded drift would blur close or
stiff modes. Only a truncated model, which is not invariant, is reduced from its own coefficients.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slowfold._base.inputs import shown
from slowfold._base.ranking import ranking_of
from slowfold._base.types import Array, Names
from slowfold._core.ordering import ranked_places
from slowfold._exact.arithmetic import Doubles, arithmetic_for
from slowfold._exact.rounding import not_a_number

from . import two_modes
from .model import Model
from .request import VELOCITY_NOISES, Request
from .selection import Selection, is_velocity, parse_variables
from .table import Coefficients


def narrowed(model: Model, first: Selection, keep: Names, modes: Names | None) -> Selection:
    """Some of the first step's variables, and as many of its modes."""
    if len(first.keep) == 1:
        raise ValueError(f"a model of {first.keep[0]} alone cannot be reduced further")
    kept = parse_variables(keep, "keep", first.keep, proper=True)
    if first.ranking:
        if modes is not None and ranking_of(modes) != first.ranking:
            raise ValueError(
                f"modes must be {first.ranking!r}, as the first step's are, not {shown(modes)}"
            )
        return Selection.ranked(first.variables, kept, first.ranking)
    if ranking := ranking_of(modes):  # taken afresh at each k, it might leave the first step's
        raise ValueError(
            f"modes must name {len(kept)} of {', '.join(first.modes)}, as the first step's are "
            f"named: for {ranking!r}, take it in both steps"
        )
    if modes is None:
        modes = model.default_modes(kept)
        if not set(modes) <= set(first.modes):
            modes = [name for name in _by_speed(model) if name in first.modes][: len(kept)]
    chosen = Selection.named(first.variables, kept, modes, tuple(first.modes))
    return Selection.named(first.variables, kept, chosen.modes, model.branches)


def _by_speed(model: Model) -> Sequence[str]:
    """The branches in slowest order at k = 0, so that a default does not depend on k."""
    if model.branches[0].startswith("mode"):  # numbered so, even where they are equal at 0
        return model.branches
    return [model.branches[column] for column in ranked_places(model.eigenvalues(0.0))]


def within_first_step(
    first: Coefficients, variances: Array | None, direct: Coefficients, request: Request
) -> Coefficients:
    """The reduction in one step, confined to where the first of two steps exists.

    `variances` is the new covariance, if the first step's noise made it differ from the model's.
    """
    arithmetic = arithmetic_for(request.digits)
    valid = np.asarray(direct.valid & first.valid)
    exists = arithmetic.is_finite(first.drift[..., 0, 0])
    found = replace(direct, valid=valid, realizable=np.asarray(direct.realizable & valid))
    if request.noise in VELOCITY_NOISES and variances is not None:
        diffusion = -arithmetic.load(direct.drift) * arithmetic.load(variances)
        defined = arithmetic.is_finite(diffusion[..., 0, 0])
        diffusion = arithmetic.store(diffusion, defined, request.continuation)
        found = replace(found, covariance=variances, diffusion=diffusion)
    if exists.all():
        return found
    nan = not_a_number(request.digits, request.continuation)
    closure, drift, diffusion = (
        np.where(exists[..., np.newaxis, np.newaxis], matrix, nan)
        for matrix in (found.closure, found.drift, found.diffusion)
    )
    return replace(found, closure=closure, drift=drift, diffusion=diffusion)


def of_truncated(
    first: Selection, found: Coefficients, eigenvalues: Array, variances: Array, request: Request
) -> Coefficients:
    """From two variables to one: the new drift α is an eigenvalue of the old drift."""
    second, arithmetic = request.selection, arithmetic_for(request.digits)
    shape, mode = found.valid.shape, first.branches.index(second.branches[0])
    with np.errstate(all="ignore"):  # points that are NaN stay so
        guide = arithmetic.load(eigenvalues).reshape(-1, 2)[:, :: -1 if mode else 1]
        state = _mode_shape(first, found, second.keep[0], guide, arithmetic)
        alpha = guide[:, 0]
        valid = found.valid.ravel() & arithmetic.is_real(alpha)
        valid &= arithmetic.is_finite(state).all(axis=1)
        diffusion = -alpha * arithmetic.load(variances).ravel()
        realizable = valid & (arithmetic.real(diffusion) >= 0)

    def stored(values: Array, rows: int) -> Array:
        return arithmetic.store(values, valid, False).reshape(*shape, rows, 1)

    return Coefficients(
        valid=valid.reshape(shape),
        realizable=realizable.reshape(shape),
        closure=stored(state[:, second.eliminated], len(second.eliminated)),
        drift=stored(alpha, 1),
        diffusion=stored(diffusion, 1),
        eigenvalues=eigenvalues[..., mode : mode + 1].copy(),
    )


def _mode_shape(
    first: Selection, found: Coefficients, unit: str, guide: Array, arithmetic: Doubles
) -> Array:
    """The whole state in the mode of `guide[:, 0]`, where the variable `unit` is 1."""
    order = slice(None, None, -1 if first.keep.index(unit) else 1)
    drift = arithmetic.load(found.drift).reshape(-1, 2, 2)[:, order, order]
    closure = arithmetic.load(found.closure).reshape(-1, len(first.eliminated), 2)[:, :, order]
    if is_velocity(first.keep[order][1]):
        ratio = guide[:, 0]
    else:
        ratio = two_modes.first_ratio(drift, guide, arithmetic)
    state = np.ones((len(drift), len(first.variables)), ratio.dtype)
    state[:, first.kept[order][1]] = ratio
    state[:, first.eliminated] = closure[:, :, 0] + closure[:, :, 1] * ratio[:, np.newaxis]
    return state
