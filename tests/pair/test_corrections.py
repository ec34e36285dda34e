"""Each correction in docs/paper.md: the corrected statement holds, and the printed one does not."""

from fractions import Fraction

import flint
import numpy as np
import pytest
from scipy.linalg import expm, solve_continuous_lyapunov

import slowfold as sf
from named_models import EXACT_PAIR

IDENTICAL = sf.Oscillators("0.3", 1)


def stationary_covariance(pair, k):
    """From the full model's Lyapunov equation, with β = m = 1."""
    noise = np.diag([0, float(pair.gamma[0]), 0, float(pair.gamma[1])])
    return solve_continuous_lyapunov(pair.matrix(k), -2 * noise)


def discriminant(pair, k):
    """Of the characteristic polynomial, exactly."""
    w1, w2, g1, g2, k = (
        flint.fmpq(*Fraction(x).as_integer_ratio()) for x in (*pair.omega, *pair.gamma, k)
    )
    p1, p2 = flint.fmpq_poly([w1**2, g1, 1]), flint.fmpq_poly([w2**2, g2, 1])
    chi = p1 * p2 + k * (p1 + p2)
    return chi.resultant(chi.derivative())


@pytest.mark.parametrize("j", [1, 2, 3, 7])
def test_second_and_fourth_recurrences(j):
    (a, b), (c, d) = EXACT_PAIR.series("x1,v1", j + 1).coefficients.transpose(1, 2, 0)
    bb, bd = np.convolve(b, b)[j], np.convolve(b, d)[j]
    tolerance = 1e-13 * abs(b[j + 1])

    assert abs(a[j + 1] - b[j + 1] - d[j + 1] + bb) < tolerance
    assert abs(a[j + 1] - b[j + 1] + bb) > 1e6 * tolerance

    left = 0.16 * b[j + 1] + c[j + 1] + 0.2 * d[j + 1]
    assert abs(left + b[j] + bd) < tolerance
    if j > 1:  # both sums are empty before
        assert abs(left + b[j] + bb) > 1e6 * tolerance


def test_sign_of_the_cross_diffusion():
    for k in (0, 0.05):
        reduced, r = EXACT_PAIR.reduce(k, "x1,v1"), stationary_covariance(EXACT_PAIR, k)
        corrected = (reduced.omega_sq * r[0, 0] - r[1, 1]) / 2
        printed = -(reduced.omega_sq * r[0, 0] + r[1, 1]) / 2
        assert reduced.diffusion[0, 1] == pytest.approx(corrected, rel=0, abs=1e-13)
        assert abs(reduced.diffusion[0, 1] - printed) > 0.5


def test_friction_is_squared_once_in_the_eigenvalues():
    reduced = EXACT_PAIR.reduce(0.05, "x1,v1")
    friction, omega_sq, slow = reduced.friction, reduced.omega_sq, reduced.eigenvalues[0]
    assert (np.sqrt(friction**2 - 4 * omega_sq) - friction) / 2 == pytest.approx(
        slow, rel=1e-14, abs=0
    )
    assert (np.sqrt(friction**4 - 4 * omega_sq) - friction) / 2 != pytest.approx(
        slow, rel=1e-2, abs=0
    )


def test_variance_of_identical_beads_needs_both_roots():
    def term(minus, plus, last):
        return (-1 / minus + 4 / (plus + minus) - 1 / last) / (minus - plus) ** 2 / 2

    lam, phi = (-0.1, -0.9), (-0.3, -0.7)  # at k = 0.06
    variance = stationary_covariance(IDENTICAL, 0.06)[0, 0]
    assert IDENTICAL.covariance(0.06)[0, 0] == pytest.approx(variance, rel=1e-13, abs=0)
    assert term(*lam, lam[1]) + term(*phi, phi[1]) == pytest.approx(variance, rel=1e-13, abs=0)
    assert term(*lam, lam[0]) + term(*phi, phi[0]) > 2 * variance


def test_uncoupled_overdamped_diffusion_is_positive():
    slow = -0.1
    assert IDENTICAL.reduce(0, "x1,x2").diffusion[0, 0] == pytest.approx(
        -slow / 0.09, rel=1e-15, abs=0
    )


def test_four_real_roots_have_a_positive_discriminant():
    for k in (0, 1e-3):
        assert np.isreal(np.linalg.eigvals(EXACT_PAIR.matrix(k))).all()
        assert discriminant(EXACT_PAIR, k) > 0


def test_critical_coupling_of_the_example():
    kc, step = Fraction("0.087682691821724732037006610274419368755096399517239"), Fraction("1e-51")
    assert discriminant(EXACT_PAIR, kc - step) > 0 > discriminant(EXACT_PAIR, kc + step)
    mantissa, exponent = EXACT_PAIR.critical_coupling(digits=55).man_exp
    assert abs(int(mantissa) * Fraction(2) ** int(exponent) - kc) < step
    assert round(EXACT_PAIR.critical_coupling(), 4) == 0.0877


def test_single_oscillator_has_no_real_noise():
    reduced = EXACT_PAIR.reduce(0.05, "x1,v1")
    assert reduced.valid
    assert not reduced.realizable
    assert reduced.diffusion[0] == pytest.approx([0, -0.118161979468], rel=0, abs=1e-12)
    decay = expm(0.3 * reduced.drift)
    grown = reduced.covariance - decay @ reduced.covariance @ decay.T
    assert np.linalg.eigvalsh(grown)[0] == pytest.approx(-0.0059, rel=0, abs=5e-5)
    assert EXACT_PAIR.reduce(0.05, "x1,v1", noise="position").realizable


def test_each_reduction_has_its_own_end():
    (point,) = EXACT_PAIR.critical_points()
    assert point.branches == ("fast1", "slow2")
    ends = [EXACT_PAIR.critical_coupling(keep) for keep in ("x1,v1", "x1,x2", "x1")]
    assert ends == [point.k, point.k, np.inf]

    other = sf.Oscillators((0.3, 0.2), (1, 2))
    point = other.critical_points()[0]
    assert point.branches == ("slow1", "fast1")
    assert other.critical_coupling("x1,v1") == np.inf
    beyond = other.reduce(2 * point.k, "x1,v1")
    assert beyond.valid
    assert beyond.friction**2 < 4 * beyond.omega_sq


def test_several_critical_points():
    pair = sf.Oscillators((0.15, 1.1), (0.63, 2.7))
    found = [(round(point.k, 6), point.kind) for point in pair.critical_points()]
    assert found == [(0.005255, "to_complex"), (0.062136, "to_real"), (0.093789, "to_complex")]
    real = np.isreal(np.linalg.eigvals(pair.matrix([0.004, 0.03, 0.08, 0.1]))).all(axis=-1)
    assert real.tolist() == [True, False, True, False]


def test_identical_beads_have_four_closures():
    frictions = {}
    for modes in ("slow1,fast1", "slow1,fast2", "slow2,fast1", "slow2,fast2"):
        reduced = IDENTICAL.reduce([1e-20, 0.05], "x1,v1", modes=modes)
        assert np.sort(np.linalg.eigvals(reduced.drift[0])) == pytest.approx(
            [-0.9, -0.1], rel=1e-14, abs=0
        )
        lift = np.vstack([np.eye(2), reduced.closure[1]])
        assert IDENTICAL.matrix(0.05) @ lift == pytest.approx(
            lift @ reduced.drift[1], rel=0, abs=1e-15
        )
        frictions[modes] = reduced.diffusion[1, 1, 1]  # Σ22 = Γ
    assert list(frictions.values()) == pytest.approx(
        [1, 0.844948974278, 1.155051025722, 1], rel=1e-11, abs=0
    )
    with pytest.raises(ValueError, match="P is 0"):
        IDENTICAL.series("x1,v1", 1)


def test_series_can_diverge_long_before_the_critical_coupling():
    exact = EXACT_PAIR.reduce(0.04, "x1,v1")
    assert exact.valid
    with pytest.warns(RuntimeWarning, match="radius"):
        errors = [
            abs(EXACT_PAIR.series("x1,v1", n)(0.04).closure - exact.closure).max() for n in (5, 40)
        ]
    assert errors[1] > 1e6 * errors[0]
    assert EXACT_PAIR.series("x1,v1", 1).radius == 0.022213369346451888
    assert EXACT_PAIR.series("x1,x2", 1).radius == EXACT_PAIR.critical_coupling()


def test_stationary_law_is_gibbs_for_any_beads():
    gibbs = np.eye(4)
    gibbs[::2, ::2] = np.linalg.inv([[0.09 + 0.05, -0.05], [-0.05, 0.16 + 0.05]])
    np.testing.assert_allclose(stationary_covariance(EXACT_PAIR, 0.05), gibbs, rtol=0, atol=1e-13)
    np.testing.assert_allclose(EXACT_PAIR.covariance(0.05), gibbs, rtol=0, atol=1e-14)
