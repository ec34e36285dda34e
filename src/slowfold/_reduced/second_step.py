"""From a model of two variables to one of a single position: the paper's diagram, second step.

The new drift α is an eigenvalue of the old drift, and the new closure follows its eigenvector.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np

from slowfold._base.inputs import MAX_DIGITS, Array
from slowfold._exact.arithmetic import Doubles, arithmetic_for
from slowfold._pair import critical

from . import modes
from .selection import STATE, Names, Selection, is_velocity, select

if TYPE_CHECKING:
    from .reduction import Reduction

# A point whose step magnifies the first model's rounding more than this is done in more digits.
_MAX_CONDITION = 64
_BATCH = 256  # such points at a time


def reduce_further(reduction: Reduction, keep: Names) -> dict[str, Any]:
    """The fields of `reduction.reduce(keep)`."""
    selection = _checked(reduction, keep)
    arithmetic, shape = arithmetic_for(reduction._digits), np.shape(reduction.k)
    truncated = reduction._truncated
    continuation = any(isinstance(x, complex | mpmath.mpc) for x in reduction.drift.flat[:1])
    continuation |= reduction.drift.dtype == complex
    k = np.ravel(reduction.k)
    position = reduction.keep.index(selection.keep[0])
    mode = reduction.modes.index(selection.modes[0])

    with np.errstate(all="ignore"):  # points that are NaN stay so
        state, alpha, condition = _slow_mode(reduction, selection, arithmetic)
        valid = arithmetic.is_real(np.ravel(reduction.eigenvalues[..., mode]))
        valid &= np.ravel(reduction.valid)
        if not truncated:
            # A branch that has been complex has ended, even if it is real again.
            end = reduction._model.critical_coupling(selection.keep, digits=reduction._digits)
            valid &= arithmetic.load(k) <= arithmetic.load([end]) * (1 + 4 * arithmetic.eps)
            given = arithmetic.is_finite(reduction.drift).all(axis=(-2, -1)).ravel()
            doubtful = (valid | continuation) & given & ~(condition <= _MAX_CONDITION)
            for points in _batches(doubtful, k):
                state[points], alpha[points] = _in_more_digits(
                    reduction, selection, k[points], arithmetic
                )
        finite = arithmetic.is_finite(state).all(axis=1)
        valid &= finite
        state = np.where(valid[:, np.newaxis], arithmetic.real(state), state)
        alpha = np.where(valid, arithmetic.real(alpha), alpha)
        variance = reduction.covariance[..., position : position + 1, position : position + 1]
        diffusion = -alpha * arithmetic.load(variance).ravel()
        realizable = valid & (arithmetic.real(diffusion) >= 0)

    def stored(values: Array, rows: int) -> Array:
        defined = valid | (continuation & finite)
        return arithmetic.store(values, defined, continuation).reshape(*shape, rows, 1)

    return {
        "k": reduction.k,
        "keep": selection.keep,
        "modes": selection.modes,
        "valid": valid.reshape(shape),
        "realizable": realizable.reshape(shape),
        "closure": stored(state[:, selection.eliminated], len(selection.eliminated)),
        "drift": stored(alpha, 1),
        "diffusion": stored(diffusion, 1),
        "_model": reduction._model,
        "_digits": reduction._digits,
        "noise": reduction.noise,
        "_truncated": truncated,
        "_why_invalid": _why_invalid(reduction, selection, truncated),
        "covariance": variance.copy(),
        "eigenvalues": reduction.eigenvalues[..., mode : mode + 1].copy(),
    }


def _checked(reduction: Reduction, keep: Names) -> Selection:
    selection = select(keep)
    if len(reduction.keep) == 1:
        raise ValueError(f"a model of {reduction.keep[0]} alone cannot be reduced further")
    if not set(selection.keep) < set(reduction.keep):
        choices = " or ".join(repr(name) for name in reduction.keep if not is_velocity(name))
        raise ValueError(f"keep must be {choices} for a model of {reduction.keep}, not {keep!r}")
    if selection.modes[0] not in reduction.modes:
        raise ValueError(
            f"keep={keep!r} follows {selection.modes[0]}, but this model has only the modes "
            f"{reduction.modes}; call Oscillators.reduce with modes= for another branch"
        )
    return selection


def _slow_mode(
    reduction: Reduction, selection: Selection, arithmetic: Doubles
) -> tuple[Array, Array, Array]:
    """At each k: the whole state per unit of the kept position, α, and their condition number."""
    # The kept position and its mode go first.
    variables = slice(None, None, -1 if reduction.keep.index(selection.keep[0]) else 1)
    order = slice(None, None, -1 if reduction.modes.index(selection.modes[0]) else 1)
    drift = arithmetic.load(reduction.drift).reshape(-1, 2, 2)[:, variables, variables]
    closure = arithmetic.load(reduction.closure).reshape(-1, 2, 2)[:, :, variables]
    guide = arithmetic.load(reduction.eigenvalues).reshape(-1, 2)[:, order]

    gap = modes.half_gap(drift, guide, arithmetic)
    alpha, other = modes.eigenvalues(drift, gap, arithmetic).T
    (a, b), (c, d) = drift.transpose(1, 2, 0)
    # The eigenvector is (1, ratio). Each row of the drift gives it; one of them does not cancel.
    past_a, past_d = gap - (a - d) / 2, gap + (a - d) / 2
    ratio = np.where(
        abs(past_d) >= abs(past_a), arithmetic.divide(c, past_d), arithmetic.divide(past_a, b)
    )
    if is_velocity(reduction.keep[1]):
        ratio = alpha

    first = Selection(reduction.keep, reduction.modes)
    state = np.ones((len(drift), len(STATE)), alpha.dtype)
    state[:, first.kept[variables][1]] = ratio
    state[:, first.eliminated] = closure[:, :, 0] + closure[:, :, 1] * ratio[:, np.newaxis]
    condition = arithmetic.divide(
        (abs(alpha) + abs(other)) * (abs(a * d) + abs(b * c)), abs(2 * gap * alpha * other)
    )
    return state, alpha.copy(), condition


def _batches(chosen: Array, k: Array) -> Iterator[Array]:
    """The indices of the chosen points, in groups of like k, with k = 0 on its own."""
    points = np.flatnonzero(chosen)
    points = points[np.argsort(k[points])]
    zeros = np.count_nonzero(k[points] == 0)
    for group in np.split(points, range(zeros, len(points), _BATCH)):
        if len(group):
            yield group


def _in_more_digits(
    reduction: Reduction, selection: Selection, k: Array, arithmetic: Doubles
) -> tuple[Array, Array]:
    """Both steps again, where the first model's rounding blurs its slow mode. k ascends."""
    model, digits = reduction._model, reduction._digits
    if k[0] == 0:  # the first model may be a multiple of the identity, which hides the limit
        direct = model.reduce(0, selection.keep, continuation=True, digits=digits)
        state = np.insert(direct.closure[:, 0], selection.kept[0], 1)
        return arithmetic.load(state), arithmetic.load(direct.drift[0])
    # A double root costs half the digits, and each disparity of scales costs its own.
    rates = [math.log10(rate) for rate in (*model.omega, *model.gamma)]
    ends = (math.log10(2) * mpmath.frexp(x)[1] if digits else math.log10(x) for x in k[[0, -1]])
    spread = 2 * (max(rates) - min(rates)) + max(abs(end - 2 * max(rates)) for end in ends)
    more = min(2 * ((digits or 17) + math.ceil(spread)), MAX_DIGITS)
    finer = model.reduce(k, reduction.keep, modes=reduction.modes, continuation=True, digits=more)
    state, alpha, _ = _slow_mode(finer, selection, arithmetic_for(more))
    if digits is None:
        return state.astype(complex), alpha.astype(complex)
    return arithmetic.load(state), arithmetic.load(alpha)


def _why_invalid(reduction: Reduction, selection: Selection, truncated: bool) -> str:
    if truncated:
        return "the truncated model that it comes from has no real slow mode there"
    model = reduction._model
    first_end = model.critical_coupling(reduction.keep, modes=reduction.modes)
    if model.critical_coupling(selection.keep) < first_end or np.all(reduction.valid):
        return critical.why_invalid(model._atlas, selection)
    return f"it comes from a model of {reduction.keep}, and {reduction._why_invalid}"
