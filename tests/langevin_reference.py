"""Linear Langevin systems in ball arithmetic, by the textbook formulas and many digits."""

from fractions import Fraction

import flint
import numpy as np
from flint import arb, arb_mat

BITS = 900


def precise():
    return flint.ctx.workprec(BITS)


def ball(value):
    value = Fraction(value)
    return arb(value.numerator) / value.denominator


def balls(array):
    return arb_mat([[ball(x) for x in row] for row in array])


def doubles(matrix):
    return np.array([[float(x) for x in row] for row in matrix.tolist()])


def block(matrix, indices):
    return arb_mat([[matrix[i, j] for j in indices] for i in indices])


def full_system(pair, k):
    """The drift and diffusion of the equations of motion."""
    (w1, w2), (g1, g2) = map(ball, pair.omega), map(ball, pair.gamma)
    k, temperature = ball(k), 1 / (ball(pair.beta) * ball(pair.mass))
    drift = arb_mat(
        [[0, 1, 0, 0], [-w1 * w1 - k, -g1, k, 0], [0, 0, 0, 1], [k, 0, -w2 * w2 - k, -g2]]
    )
    diffusion = arb_mat(4, 4)
    diffusion[1, 1], diffusion[3, 3] = g1 * temperature, g2 * temperature
    return drift, diffusion


def stationary(drift, diffusion):
    """The R with A R + R Aᵀ + 2Σ = 0."""
    n = drift.nrows()
    operator = arb_mat(n * n, n * n)
    for i, j, m in np.ndindex(n, n, n):
        operator[i * n + j, m * n + j] += drift[i, m]
        operator[i * n + j, i * n + m] += drift[j, m]
    return arb_mat(n, n, operator.solve(arb_mat(n * n, 1, (-2 * diffusion).entries())).entries())


def transition(drift, diffusion, t):
    """exp(A t), and R - exp(A t) R exp(A t)ᵀ."""
    propagator, limit = (drift * ball(t)).exp(), stationary(drift, diffusion)
    return propagator, limit - propagator * limit * propagator.transpose()


def wasserstein(shift, first, second):
    """Between Gaussians of one or two variables, whose means differ by `shift`."""
    product = first * second
    determinant = product.det().sqrt() if first.nrows() == 2 else 0
    overlap = (product.trace() + 2 * determinant).sqrt()
    square = sum(x * x for x in shift) + first.trace() + second.trace() - 2 * overlap
    return float(square.mid().sqrt())
