"""The paper's own results, and the identities that define a reduction."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval
from numpy.testing import assert_allclose
from scipy.linalg import solve_continuous_lyapunov

import slowfold as sf
from named_models import EXACT_PAIR, MODELS
from reference import MODES, STATE


def test_the_examples_polynomials():
    k = np.linspace(0, 0.15, 31)
    printed = {
        "delta": "0.000015488 -0.00039952 0.0384776 -0.568736 9.7808 -90.88",
        "p": "-2.92 16",
        "d": "-0.1408 0.64 -64",
    }
    found = EXACT_PAIR.discriminant(k)
    for name, text in printed.items():
        want = [float(polyval(Fraction(x), list(map(Fraction, text.split())))) for x in k]
        assert_allclose(getattr(found, name), want, rtol=3e-16, atol=0)
    below = k < 0.08768
    assert (found.real_roots == np.where(below, 4, 2)).all()
    assert (found.kind == np.where(below, "four_real", "two_real_one_pair")).all()


def test_proposition_3_1():
    rng = np.random.default_rng(31)
    seen = set()
    for _ in range(60):
        omega = rng.uniform(0.1, 3, 2)
        gamma = 2 * omega * (1 + 10 ** rng.uniform(-3, 0, 2))
        weak, strong = sf.Oscillators(omega, gamma).discriminant([1e-12, 1e12]).kind
        assert weak == "four_real"
        slack = 8 * (omega**2).sum() < gamma.sum() ** 2
        assert strong == ("two_real_one_pair" if slack else "two_pairs")
        seen.add(strong)
    assert len(seen) == 2


def test_identical_beads_at_their_critical_coupling():
    omega, gamma = 0.25, 1.5
    pair, kc = sf.Oscillators(omega, gamma), (gamma**2 - 4 * omega**2) / 8
    assert pair.critical_coupling() == kc
    kinds = pair.discriminant([np.nextafter(kc, 0), kc, np.nextafter(kc, 1)]).kind
    assert list(kinds) == ["four_real", "double_two_real", "two_real_one_pair"]
    assert list(pair.eigenvalues(kc)[2:]) == [-gamma / 2, -gamma / 2]
    assert pair.reduce(kc, "x1,x2").valid


def test_identical_beads_formulas():
    omega, gamma, beta, mass = 0.3, 1.0, 2.0, 3.0
    pair, k = sf.Oscillators(omega, gamma, beta, mass), np.linspace(0, 0.07, 8)
    sigma_sq = 2 * gamma / (beta * mass)
    lam, phi = (
        [(-gamma + sign * np.sqrt(gamma**2 - 4 * (omega**2 + shift))) / 2 for sign in (1, -1)]
        for shift in (0 * k, 2 * k)
    )
    assert_allclose(pair.eigenvalues(k), np.transpose([*lam, *phi]), rtol=1e-14, atol=0)
    together, apart = ((4 / (a + b) - 1 / a - 1 / b) / (a - b) ** 2 for a, b in (lam, phi))
    r11, r12 = sigma_sq / 4 * (together + apart), sigma_sq / 4 * (together - apart)
    r22 = sigma_sq / (2 * gamma) + 0 * k

    def matrices(a, b, c, d):
        return np.transpose([a, b, c, d]).reshape(-1, 2, 2)

    bead = pair.reduce(k, "x1,v1")
    cross = (omega**2 * r11 - r22) / 2
    assert_allclose(bead.covariance, matrices(r11, 0 * k, 0 * k, r22), rtol=1e-13, atol=0)
    assert_allclose(bead.diffusion, matrices(0 * k, cross, cross, gamma * r22), rtol=0, atol=1e-14)
    assert list(bead.realizable) == [True] + [False] * 7

    positions = pair.reduce(k, "x1,x2")
    a, b = (lam[0] + phi[0]) / 2, (lam[0] - phi[0]) / 2
    own, cross = -(a * r11 + b * r12), -(b * r11 + a * r12)
    assert_allclose(positions.closure, matrices(a, b, b, a), rtol=0, atol=1e-15)
    assert_allclose(positions.covariance, matrices(r11, r12, r12, r11), rtol=0, atol=1e-13)
    assert_allclose(positions.diffusion, matrices(own, cross, cross, own), rtol=0, atol=1e-14)
    assert positions.realizable.all()

    single = pair.reduce(k, "x1")
    assert_allclose(single.diffusion[:, 0, 0], -lam[0] * r11, rtol=1e-13, atol=0)


@pytest.mark.parametrize("name", ["example", "underdamped", "stiff"])
def test_the_covariance_solves_the_lyapunov_equation(name):
    pair = sf.Oscillators(**MODELS[name], beta=2, mass=3)
    noise = np.diag([0, pair.gamma[0], 0, pair.gamma[1]]) * 2 / 6
    want = solve_continuous_lyapunov(pair.matrix(0.05), -noise)
    assert_allclose(pair.covariance(0.05), want, rtol=0, atol=1e-7 * want.max())


@pytest.mark.parametrize("name", [name for name in MODELS if name != "SI units"])
@pytest.mark.parametrize("keep", MODES)
def test_invariance_and_lyapunov_residuals(name, keep):
    pair = sf.Oscillators(**MODELS[name])
    k = np.array([0, 1e-3, 0.05, 2, *(point.k for point in pair.critical_points())])
    reduced = pair.reduce(k, keep, continuation=True)
    finite = np.isfinite(reduced.closure).all(axis=(1, 2))
    assert finite[k > 0].all()
    kept = [STATE.index(variable) for variable in reduced.keep]
    rest = [n for n in range(4) if n not in kept]
    for n in np.flatnonzero(finite):
        q, x, m, r = pair.matrix(k[n]), reduced.closure[n], reduced.drift[n], reduced.covariance[n]
        lift = np.zeros((4, len(kept)), complex)
        lift[kept], lift[rest] = np.eye(len(kept)), x
        size = abs(q).max() * abs(lift).max() ** 2
        assert_allclose(q @ lift, lift @ m, rtol=0, atol=1e-14 * size)
        assert np.array_equal(r, pair.covariance(k[n])[np.ix_(kept, kept)])
        size = abs(m).max() * r.max()
        assert_allclose(m @ r + r @ m.T, -2 * reduced.diffusion[n], rtol=0, atol=1e-14 * size)
        assert_allclose(
            np.trace(m), reduced.eigenvalues[n].sum(), rtol=0, atol=1e-14 * abs(m).max()
        )
