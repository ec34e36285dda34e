"""The critical coupling and the eigenvalues over arrays of parameters."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from slowfold._base import inputs
from slowfold._base.results import public
from slowfold._base.types import Array, Complexes, Floats, Names, Numbers
from slowfold._core import kernels
from slowfold._core.machine import in_ieee
from slowfold._pair.exact.names import BRANCHES, select
from slowfold._pair.scan.scanner import Scanner

from .ensemble import Ensemble

_REMEMBERED = 1 << 10  # models that a kernel left unsettled


@public
@in_ieee
def critical_coupling(
    omega1: Numbers,
    omega2: Numbers,
    gamma1: Numbers,
    gamma2: Numbers,
    keep: Names | None = None,
    *,
    workers: int = 1,
) -> Floats:
    """`Oscillators.critical_coupling` for each model in the broadcast parameters.

    Each value is the same as that method's or the double just below it, so it never exceeds the
    true coupling. 0 (the reduction ends at once) and inf (it never does) are exact.

    Args:
        omega1, omega2, gamma1, gamma2: The beads' rates, as numbers or arrays, taken exactly.
        keep: "x1,v1", "x2,v2", "x1,x2", "x1" or "x2". Without it, the first collision of any
            two branches at k > 0.
        workers: Threads to use; -1 for all cores.

    >>> critical_coupling(0.3, [0.2, 0.4, 0.7], 1.0, 1.2, "x1,x2")
    array([0.10577059, 0.08768269, 0.        ])
    """
    selection = None if keep is None else select(keep)
    kept = None if selection is None else selection.keep
    workers = inputs.worker_count(workers)
    models, scanner = Ensemble((omega1, omega2, gamma1, gamma2)), lru_cache(_REMEMBERED)(Scanner)
    out = models.allocate(float)
    flat = out.reshape(-1)

    def settle(index: int) -> None:
        flat[index] = scanner(models.model(index)).end(selection)

    models.run(
        lambda rates, rows: kernels.critical_coupling(kept, rates, flat[rows]), settle, workers
    )
    return out[()]


@public
@in_ieee
def eigenvalues(
    omega1: Numbers,
    omega2: Numbers,
    gamma1: Numbers,
    gamma2: Numbers,
    k: Numbers,
    *,
    workers: int = 1,
) -> Complexes:
    """`Oscillators.eigenvalues` for each model and coupling in the broadcast arguments.

    The result has their shape, then the four `BRANCHES`. It has the same labels and error bound as
    that method, which is several times faster for many couplings of one model.

    Args:
        omega1, omega2, gamma1, gamma2: The beads' rates, as numbers or arrays, taken exactly.
        k: The couplings.
        workers: Threads to use; -1 for all cores.

    >>> eigenvalues(0.3, 0.3, 1, 1, [0, 0.06]).real
    array([[-0.1, -0.9, -0.1, -0.9],
           [-0.1, -0.9, -0.3, -0.7]])
    """
    k, workers = inputs.couplings(k), inputs.worker_count(workers)
    models = Ensemble((omega1, omega2, gamma1, gamma2), k=k)
    scanner = lru_cache(_REMEMBERED)(Scanner)
    out = models.allocate(complex, len(BRANCHES))
    flat = out.reshape(-1, len(BRANCHES))

    def kernel(columns: list[Array], rows: slice) -> Array:
        return kernels.eigenvalues(columns[0], columns[1:], flat[rows])

    def settle(index: int) -> None:
        coupling = np.broadcast_to(k, models.shape).flat[index : index + 1]
        scanner(models.model(index)).eigenvalues(coupling, flat[index], 1)

    models.run(kernel, settle, workers)
    return out
