"""Q and a closure as they are found without slowfold: by eigenvectors, or by fsolve."""

import numpy as np
from scipy.optimize import fsolve

# In the paper's example slow1 > slow2 > fast1 > fast2, up to k_c.
RANKS = {"x1,v1": [0, 2], "x1,x2": [0, 1]}
ROWS = {"x1,v1": (slice(0, 2), slice(2, 4)), "x1,x2": (slice(0, 4, 2), slice(1, 4, 2))}


def state_matrix(w1, w2, g1, g2, k):
    matrix = np.zeros((*np.shape(k), 4, 4))
    matrix[..., 0, 1] = matrix[..., 2, 3] = 1
    matrix[..., 1, 2] = matrix[..., 3, 0] = k
    matrix[..., 1, 0], matrix[..., 1, 1] = -w1 * w1 - k, -g1
    matrix[..., 3, 2], matrix[..., 3, 3] = -w2 * w2 - k, -g2
    return matrix


def by_eigenvectors(matrices, keep="x1,v1"):
    values, vectors = np.linalg.eig(matrices)
    order = np.argsort(-values.real, axis=-1)[:, None, RANKS[keep]]
    modes = np.take_along_axis(vectors, order, axis=-1).swapaxes(1, 2)
    return np.linalg.solve(*(modes[:, :, rows] for rows in ROWS[keep])).swapaxes(1, 2).real


def by_fsolve(pair, k, xtol=1e-14):
    """Along ascending k, each solution seeding the next."""
    (w1, w2), (g1, g2) = (float(w) ** 2 for w in pair.omega), map(float, pair.gamma)

    def equations(x, k):
        a, b, c, d = x.tolist()
        omega_sq, friction = w1 + k - k * a, g1 - k * b
        return [
            c + b * omega_sq,
            d - a + b * friction,
            k - (w2 + k) * a - g2 * c + d * omega_sq,
            -(w2 + k) * b - g2 * d - c + d * friction,
        ]

    closures, x = [], np.zeros(4)
    for value in k.tolist():
        x = fsolve(equations, x, args=(value,), xtol=xtol, full_output=True)[0]
        closures.append(x.reshape(2, 2))
    return np.array(closures)


def errors_in_eps(pair, k, closures):
    """Against 30 digits, relative to the largest entry, with velocities in the fastest rate."""
    exact = pair.reduce(k, "x1,v1", digits=30).closure
    rate = float(max(*pair.omega, *pair.gamma))
    units = np.array([[1, rate], [1 / rate, 1]])
    miss = abs((exact - closures).astype(float) * units).max(axis=(1, 2))
    return miss / abs(exact.astype(float) * units).max(axis=(1, 2)) / np.finfo(float).eps
