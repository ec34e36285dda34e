"""A map of the critical coupling, against bisection on LAPACK's eigenvalues."""

import numpy as np
import pytest

import slowfold as sf
from peers import state_matrix
from slowfold._core import kernels

STEPS = 55
EPS = np.finfo(float).eps


def has_complex_eigenvalues(w1, w2, g1, g2, k):
    return np.linalg.eigvals(state_matrix(w1, w2, g1, g2, k)).imag.any(axis=-1)


def bisect(w1, w2, g1, g2):
    """For overdamped beads, one model or a batch. It can step over a window."""
    low, width = 0 * w1, np.minimum(g1, g2) ** 2 / 4
    for _ in range(STEPS):
        width = width / 2
        low = low + width * ~has_complex_eigenvalues(w1, w2, g1, g2, low + width)
    return low


@pytest.mark.parametrize("batched", [False, True])
def test_map(race, batched):
    omega2, gamma2 = np.linspace(0.05, 0.45, 1000)[:, None], np.linspace(1, 3, 1000)
    rates = np.stack(np.broadcast_arrays(0.3, omega2, 1.0, gamma2)).reshape(4, -1)
    sample = rates[:, :: 1009 if batched else 10007]

    def peer():
        return bisect(*sample) if batched else [bisect(*model) for model in sample.T]

    exact = np.array([sf.Oscillators(m[:2], m[2:]).critical_coupling() for m in sample.T])
    errors = [np.max(np.abs(k / exact - 1)) / EPS for k in (sf.critical_coupling(*sample), peer())]
    race(
        "Map of k_c, per model",
        lambda: sf.critical_coupling(0.3, omega2, 1.0, gamma2),
        peer,
        peer_name=f"{STEPS} bisections on eigvals" + ", batched" * batched,
        count=rates.shape[1],
        peer_count=sample.shape[1],
        target=None if batched else 1000,
        errors=errors,
        fallback=kernels.critical_coupling(None, list(rates), np.empty(rates.shape[1])).size / 1e6,
    )
