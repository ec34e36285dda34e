"""The positions that best determine a network's slowest or lowest modes."""

from __future__ import annotations

import numpy as np

from slowfold._base import inputs
from slowfold._base.ranking import what_is_parted
from slowfold._base.types import Array, Ranking
from slowfold._reduced.request import Request
from slowfold._reduced.selection import Selection

from .engine import Engine
from .system import System


def suggest(
    system: System, engine: Engine, k: float, count: int, ranking: Ranking
) -> tuple[str, ...]:
    """Those on which an orthonormal basis of the modes is best conditioned, in state order.

    QR with column pivoting picks them (Drmač and Gugercin 2016).
    """
    from scipy.linalg import qr

    if system.size == 1:
        raise ValueError("a network of one variable has no reduction, so no count works")
    most = min(system.beads, system.size - max(system.rigid, 1))
    count = inputs.integer(count, "count", 1, most)
    values = engine.internal_spectrum(k, ranking)
    if fault := what_is_parted(values, count):
        others = sorted(range(1, most + 1), key=lambda n: abs(n - count))
        whole = next((n for n in others[:16] if not what_is_parted(values, n)), None)
        raise ValueError(
            f"at k = {k!r} the {ranking} {count} modes split {fault}, so no positions determine "
            f"them{f'; count={whole} splits none' if whole else ''}"
        )
    modes, positions = engine.subspace(k, ranking, count), np.array(system.layout.firsts)
    modes[system.layout.kinds == 1] /= abs(values).max() or 1
    orthonormal = qr(modes / abs(modes).max(axis=0), mode="economic")[0]

    def best_among(places: Array) -> Array:
        return np.sort(places[qr(orthonormal[places].T, mode="r", pivoting=True)[1][:count]])

    chosen = best_among(positions)
    keep = tuple(system.variables[place] for place in chosen)
    is_clear = np.linalg.svd(orthonormal[chosen], compute_uv=False)[-1] > 1e-6
    request = Request(Selection.ranked(system.variables, keep, ranking), noise="projected")
    if not (is_clear or engine.reduce(np.array(k), request, 1).valid[0]):
        better = ",".join(system.variables[place] for place in best_among(np.arange(system.size)))
        raise ValueError(
            f"at k = {k!r} no {count} positions determine the {ranking} {count} modes: some of "
            "those differ only in their velocities, as the two of an oscillation do. Keep "
            f"velocities too, as in {better!r}"
        )
    return keep
