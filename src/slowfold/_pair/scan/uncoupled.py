"""Results at k = 0, where most scans start, in closed form."""

from __future__ import annotations

from typing import Any

from slowfold._exact.rounding import not_a_number
from slowfold._pair.exact.parameters import Parameters
from slowfold._reduced.request import Request
from slowfold._reduced.selection import Selection


def eigenvalues(parameters: Parameters) -> tuple[complex, ...]:
    return parameters.uncoupled_roots(0) + parameters.uncoupled_roots(1)


def constant_ratio(parameters: Parameters, selection: Selection) -> int:
    """Identical beads move together in bead 1's modes (1) and apart in bead 2's (-1). Else 0."""
    beads = {branch // 2 for branch in selection.branches}
    return 1 - 2 * beads.pop() if len(beads) == 1 and parameters.are_identical else 0


def reduction(parameters: Parameters, request: Request) -> dict[str, Any] | None:
    """A row of a Table, for beads that are identical or share no root.

    None for identical beads in mixed modes, where the limit from k > 0 has no such form.
    """
    selection = request.selection
    branches, beads = sorted(selection.branches), [index // 2 for index in selection.kept]
    own_modes = [branch // 2 for branch in branches] == beads
    two_speeds = beads == [0, 1] and (branches[0] + branches[1]) % 2
    if parameters.are_identical and (two_speeds or not own_modes):
        return None
    if not own_modes:  # a kept mode moves none of the kept variables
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
    noises = [
        -root * (parameters.temperature() / parameters.omega_sq(bead))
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


def _no_reduction(request: Request) -> dict[str, Any]:
    nan = not_a_number(None, request.continuation)
    return {"valid": False, "realizable": False, "closure": nan, "drift": nan, "diffusion": nan}
