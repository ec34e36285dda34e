"""Results at k = 0, where most scans start, in closed form."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from slowfold._exact.rounding import not_a_number
from slowfold._pair.exact.names import has_own_modes
from slowfold._pair.exact.parameters import Parameters
from slowfold._reduced.request import Request
from slowfold._reduced.selection import Selection


def eigenvalues(parameters: Parameters) -> tuple[complex, ...]:
    return parameters.uncoupled_roots(0) + parameters.uncoupled_roots(1)


def constant_ratio(parameters: Parameters, selection: Selection) -> int:
    """Identical beads move together in bead 1's modes (1) and apart in bead 2's (-1). Else 0."""
    if not parameters.are_identical:
        return 0
    beads = {branch // 2 for branch in selection.branches}
    return 1 - 2 * beads.pop() if len(beads) == 1 else 0


def reduction(parameters: Parameters, request: Request) -> dict[str, Any] | None:
    """A row of a Table, for beads that are identical or share no root.

    None for identical beads in mixed modes, where the limit from k > 0 has no such form.
    """
    selection = request.selection
    branches, beads = sorted(selection.branches), [index // 2 for index in selection.kept]
    if selection.ranking and _splits(parameters, selection):
        return _no_reduction(request)
    if _is_mixed(parameters, selection):
        return None
    if not has_own_modes(selection):  # a kept mode moves none of the kept variables
        return _no_reduction(request)

    ratio, bead = constant_ratio(parameters, selection), beads[0]
    if beads == [bead, bead]:
        gamma = parameters.gamma[bead]
        return {
            "valid": True,
            "realizable": True,
            "closure": [[ratio, 0], [0, ratio]],
            "drift": [[0, 1], [-parameters.omega_sq(bead), -float(gamma)]],
            "diffusion": [[0, 0], [0, parameters.temperature(gamma)]],
        }

    roots = [parameters.uncoupled_roots(branch // 2)[branch % 2] for branch in branches]
    valid = not any(root.imag for root in roots)
    if not (valid or request.continuation):
        return _no_reduction(request)
    temperature = parameters.temperature()
    noises = [
        -root * (temperature / parameters.omega_sq(bead))
        for root, bead in zip(roots, beads, strict=True)
    ]
    if len(roots) == 2:
        closure = drift = [[roots[0], 0], [0, roots[1]]]
        diffusion = [[noises[0], 0], [0, noises[1]]]
    else:
        drift, diffusion = [roots], [noises]
        other: list[list[complex]] = [[ratio], [ratio * roots[0] + 0]]
        closure = other + drift if bead else drift + other
    matrices = {"closure": closure, "drift": drift, "diffusion": diffusion}
    return {"valid": valid, "realizable": valid, **matrices}


def projection(parameters: Parameters, request: Request) -> dict[str, Any] | None:
    """The projected noise and its covariance, where `reduction` finds a drift."""
    selection = request.selection
    if _is_mixed(parameters, selection):
        return None
    branches, bead = sorted(selection.branches), selection.kept[0] // 2
    share = 0.5 if constant_ratio(parameters, selection) else 1.0  # the other bead takes half
    if branches == [2 * bead, 2 * bead + 1]:
        temperature = share * parameters.temperature()
        noises: list[complex] = [0, share * parameters.temperature(parameters.gamma[bead])]
        variances: list[complex] = [temperature / parameters.omega_sq(bead), temperature]
    elif any(parameters.is_critical(branch // 2) for branch in branches):
        return dict.fromkeys(("diffusion", "covariance"), not_a_number(None, request.continuation))
    else:
        noises, variances = [], []
        for bead, speed in (divmod(branch, 2) for branch in branches):
            omega, gamma = Fraction(parameters.omega[bead]), Fraction(parameters.gamma[bead])
            noises.append(share * parameters.temperature(gamma / (gamma**2 - 4 * omega**2)))
            variances.append(-noises[-1] / parameters.uncoupled_roots(bead)[speed])
    return {"diffusion": np.diag(noises), "covariance": np.diag(variances)}


def _is_mixed(parameters: Parameters, selection: Selection) -> bool:
    if not parameters.are_identical:
        return False
    two_speeds = selection.keep == ("x1", "x2") and sum(selection.branches) % 2 == 1
    return two_speeds or not has_own_modes(selection)


def _splits(parameters: Parameters, selection: Selection) -> bool:
    """Whether a kept eigenvalue equals an eliminated one."""
    kept = selection.branches
    return any(
        (parameters.is_critical(branch // 2) and branch ^ 1 not in kept)
        or (parameters.are_identical and branch ^ 2 not in kept)
        for branch in kept
    )


def _no_reduction(request: Request) -> dict[str, Any]:
    nan = not_a_number(None, request.continuation)
    return {"valid": False, "realizable": False, "closure": nan, "drift": nan, "diffusion": nan}
