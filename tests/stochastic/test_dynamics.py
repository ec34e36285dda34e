"""Moments, autocorrelations and spectra."""

import pickle

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad

import langevin_reference as exact
import slowfold as sf
from named_models import PAIR

EPS = np.finfo(float).eps
TRAPS = sf.Oscillators(omega=(7e4, 1.4e5), gamma=(2.2e6, 2.3e6), beta=2.4e20, mass=8.4e-15)
SYSTEMS = {
    "example": (PAIR, 0.05),
    "uncoupled": (PAIR, 0.0),
    "defective": (PAIR, PAIR.critical_coupling()),
    "critically damped": (sf.Oscillators(omega=1, gamma=2), 0.0),
    "underdamped": (sf.Oscillators(omega=(1, 1.5), gamma=(0.2, 0.3)), 0.4),
    "SI": (TRAPS, 3e9),
    "stiff": (sf.Oscillators(omega=(1, 2), gamma=(1e9, 3e9)), 0.7),
    "lopsided": (sf.Oscillators(omega=(1e-3, 2e3), gamma=(1, 1e4)), 1e-6),
    "minute": (sf.Oscillators(omega=(1e-40, 2e-40), gamma=5e-40, beta=1e-60, mass=1e-60), 1e-80),
    "vast": (sf.Oscillators(omega=(1e39, 2e39), gamma=5e39, beta=1e60, mass=1e60), 1e78),
}
each_system = pytest.mark.parametrize(("pair", "k"), SYSTEMS.values(), ids=SYSTEMS)


def outer_deviations(covariance):
    deviations = np.sqrt(np.diagonal(covariance))
    return np.outer(deviations, deviations)


@each_system
def test_moments_and_autocorrelation_match_ball_arithmetic(pair, k):
    dynamics, rates = pair.dynamics(k), np.abs(pair.eigenvalues(k))
    t = np.r_[1e-30 / rates.max(), np.geomspace(1e-6 / rates.max(), 30 / rates.min(), 25)]
    spread = np.sqrt(dynamics.covariance.diagonal())
    start = spread * [1, -0.5, 0.3, 2]
    (mean, covariance), lagged = dynamics.moments(t, start), dynamics.autocorrelation(t)
    with exact.precise():
        system = exact.full_system(pair, k)
        for i, time in enumerate(t):
            propagator, grown = exact.transition(*system, time)
            expected = exact.doubles(propagator * exact.balls(start[:, None]))[:, 0]
            assert np.all(abs(mean[i] - expected) <= 64 * EPS * spread)
            expected = exact.doubles(grown)
            assert np.all(abs(covariance[i] - expected) <= 64 * EPS * outer_deviations(expected))
            expected = exact.doubles(propagator * exact.stationary(*system))
            assert np.all(abs(lagged[i] - expected) <= 64 * EPS * np.outer(spread, spread))


def test_the_stated_bound_holds_for_random_models():
    rng = np.random.default_rng(0)
    for _ in range(40):
        pair = sf.Oscillators(*10 ** rng.uniform(-2, 2, (2, 2)))
        k = 10 ** rng.uniform(-4, 3)
        dynamics, roots = pair.dynamics(k), pair.eigenvalues(k)
        correlation = dynamics.covariance / outer_deviations(dynamics.covariance)
        sensitivity = max(abs(roots) / -roots.real) / (1 - correlation[0, 2])
        t = 10 ** rng.uniform(-2, 1) / min(-roots.real)
        with exact.precise():
            expected = exact.doubles(exact.transition(*exact.full_system(pair, k), t)[1])
        error = abs(dynamics.moments(t, np.zeros(4)).covariance - expected)
        assert np.all(error <= 64 * EPS * sensitivity * outer_deviations(expected))


def test_what_doubles_cannot_resolve_is_refused():
    ringing = sf.Oscillators(omega=(1, 2), gamma=1e-20)
    for call in (
        lambda: PAIR.dynamics(1e17),
        lambda: PAIR.dynamics(1e308),
        lambda: ringing.dynamics(0),
        ringing.reduce(0.1, "x1,v1").dynamics,
    ):
        with pytest.raises(ValueError, match="past double precision"):
            call()
    assert PAIR.reduce(1e17, "x1").dynamics().moments(1e4, 1).covariance == pytest.approx(
        4, rel=1e-15, abs=0
    )


def test_a_decayed_mean_keeps_its_relative_accuracy():
    mean = PAIR.dynamics(0.05).moments(2000.1, [1, 0, 0, 0]).mean
    with exact.precise():
        propagator, _ = exact.transition(*exact.full_system(PAIR, 0.05), 2000.1)
    np.testing.assert_allclose(mean, exact.doubles(propagator)[:, 0], rtol=1e-12, atol=0)
    assert 0 < mean[0] < 1e-100


@each_system
def test_extreme_times(pair, k):
    dynamics, start = pair.dynamics(k), np.array([1.0, 2, 3, 4])
    mean, covariance = dynamics.moments([0, 5e-324, np.finfo(float).max], start)
    np.testing.assert_array_equal(mean, [start, start, 0 * start])
    assert not covariance[0].any()
    bound = 64 * EPS * outer_deviations(dynamics.covariance)
    assert np.all(abs(covariance[2] - dynamics.covariance) <= bound)


def test_a_time_gives_the_same_bits_in_any_company():
    dynamics, start = PAIR.dynamics(0.05), [1, 0, 0, 0]
    t = np.random.default_rng(0).exponential(5, (150, 200))[::-1, ::2]
    covariance = dynamics.moments(t, start).covariance
    assert covariance.shape == (150, 100, 4, 4)
    for index in [(0, 0), (90, 3), (149, 99)]:
        np.testing.assert_array_equal(dynamics.moments(t[index], start)[1], covariance[index])
    assert dynamics.moments([], start).mean.shape == (0, 4)
    assert dynamics.autocorrelation([]).shape == dynamics.spectrum([]).shape == (0, 4, 4)


def test_the_indefinite_covariance_of_the_papers_noise_is_not_hidden():
    dynamics = PAIR.reduce(0.05, "x1,v1").dynamics()
    lowest = np.linalg.eigvalsh(dynamics.moments(0.3, [1, 0]).covariance)[0]
    assert lowest == pytest.approx(-0.0059, rel=0, abs=5e-5)
    assert "not realizable" in repr(dynamics)


def test_a_negative_lag_transposes():
    dynamics = PAIR.dynamics(0.05)
    before, now, after = dynamics.autocorrelation([-2, 0, 2])
    np.testing.assert_array_equal(before, after.T)
    np.testing.assert_array_equal(now, dynamics.covariance)
    assert after[0, 1] > 0  # a bead that is moving right will be to the right


@each_system
def test_spectrum_matches_the_susceptibility(pair, k):
    rates = np.abs(pair.eigenvalues(k))
    w = np.r_[0, np.geomspace(rates.min() / 1e6, rates.max() * 1e6, 60)]
    p1, p2 = (o**2 + k - w**2 + 1j * g * w for o, g in zip(pair.omega, pair.gamma, strict=True))
    response = np.array([p2, k + 0 * w]) / (p1 * p2 - k * k)
    position = 2 / (pair.beta * pair.mass) * (np.array(pair.gamma) @ abs(response) ** 2)
    density = pair.dynamics(k).spectrum(w)
    np.testing.assert_allclose(density[:, 0, 0], position, rtol=1e-13, atol=0)
    np.testing.assert_allclose(density[1:, 1, 1], (w**2 * position)[1:], rtol=1e-13, atol=0)
    np.testing.assert_array_equal(density, density.conj().swapaxes(1, 2))


@pytest.mark.parametrize("keep", [None, "x1", "x1,x2", "x1,v1"])
def test_spectrum_integrates_to_the_covariance(keep):
    dynamics = PAIR.reduce(0.05, keep).dynamics() if keep else PAIR.dynamics(0.05)
    nodes, weights = np.polynomial.legendre.leggauss(400)
    angle = nodes * np.pi / 2  # ω = tan(angle)
    total = np.tensordot(weights / np.cos(angle) ** 2 / 4, dynamics.spectrum(np.tan(angle)), 1)
    np.testing.assert_allclose(total, dynamics.covariance, rtol=0, atol=1e-9)


def test_spectrum_is_the_stated_transform_of_the_autocorrelation():
    dynamics = PAIR.reduce(0.05, "x1,v1", noise="velocity").dynamics()
    nodes, weights = np.polynomial.legendre.leggauss(300)
    t, weights = 150 * np.r_[nodes - 1, nodes + 1], 150 * np.r_[weights, weights]
    transform = np.tensordot(weights * np.exp(-0.3j * t), dynamics.autocorrelation(t), 1)
    np.testing.assert_allclose(dynamics.spectrum(0.3), transform, rtol=1e-9, atol=0)


def test_the_one_sided_density_per_hertz_integrates_to_the_variance():
    dynamics = PAIR.reduce(0.05, "x1").dynamics()
    total, _ = quad(lambda f: 2 * dynamics.spectrum(2 * np.pi * f)[0, 0].real, 0, np.inf)
    assert total == pytest.approx(dynamics.covariance[0, 0], rel=1e-8, abs=0)


@pytest.mark.parametrize("size", [1, 3, 7])
def test_any_dimension(size):
    rng = np.random.default_rng(size)
    twist, noise = rng.normal(size=(2, size, size))
    drift, diffusion = twist - twist.T - np.eye(size), np.outer(noise[0], noise[0])
    with exact.precise():
        system = exact.balls(drift), exact.balls(diffusion)
        limit = exact.doubles(exact.stationary(*system))
        propagator, grown = map(exact.doubles, exact.transition(*system, 0.7))
    names = tuple(f"y{i}" for i in range(size))
    dynamics = type(PAIR.dynamics(0))(
        variables=names, drift=drift, diffusion=diffusion, covariance=limit, realizable=True
    )
    mean, covariance = dynamics.moments(0.7, np.ones(size))
    np.testing.assert_allclose(mean, propagator.sum(axis=1), atol=1e-14, rtol=0)
    np.testing.assert_allclose(covariance, grown, atol=1e-14, rtol=0)
    ends = dynamics.simulate([1e-3, 0.3, 0.7], np.ones(size), 40_000, rng)[:, -1]
    assert np.all(abs(np.cov(ends.T) - grown) < 0.03 * outer_deviations(grown))


@pytest.mark.parametrize("options", [{"digits": 30}, {"continuation": True}])
def test_precise_and_complex_reductions_run_in_doubles(options):
    plain = PAIR.reduce(0.05, "x1,x2")
    with mpmath.workprec(8):
        other = PAIR.reduce(0.05, "x1,x2", **options)
        dynamics, error = other.dynamics(), other.error(2, [1, 0])
    assert dynamics.drift.dtype == float
    np.testing.assert_allclose(dynamics.diffusion, plain.diffusion, rtol=1e-14, atol=0)
    assert error == pytest.approx(plain.error(2, [1, 0]), rel=1e-13, abs=0)


def test_dynamics_is_immutable_and_pickles():
    dynamics = PAIR.dynamics("0.05")
    moments = dynamics.moments(1, [1, 0, 0, 0])
    copy, moments_copy = pickle.loads(pickle.dumps((dynamics, moments)))
    np.testing.assert_array_equal(copy.moments(1, [1, 0, 0, 0]).mean, moments_copy.mean)
    assert not copy.drift.flags.writeable
    assert "('x1', 'v1', 'x2', 'v2')" in repr(copy)
    with pytest.raises(AttributeError, match="immutable"):
        dynamics.drift = None


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda d: d.moments(-1, [1, 0, 0, 0]), ValueError, "t must be 0 or later"),
        (lambda d: d.moments([1, np.nan], [1, 0, 0, 0]), ValueError, "t must be finite"),
        (lambda d: d.moments(1j, [1, 0, 0, 0]), TypeError, "t must be real"),
        (lambda d: d.moments(1, 1), ValueError, r"start .* \(x1, v1, x2, v2\)"),
        (lambda d: d.moments(1, np.eye(2)), ValueError, "start must hold"),
        (lambda d: d.moments(1, [1, 0, 0, np.inf]), ValueError, "start must be finite"),
        (lambda d: d.autocorrelation(np.inf), ValueError, "t must be finite"),
        (lambda d: d.spectrum(np.nan), ValueError, "angular_frequency must be finite"),
        (lambda _: PAIR.dynamics([0, 1]), ValueError, "k must be one number"),
        (lambda _: PAIR.dynamics(-1), ValueError, "k must be finite and not negative"),
        (lambda _: PAIR.reduce([0.05], "x1").dynamics(), ValueError, "at one k"),
        (lambda _: PAIR.reduce(0.1, "x1,x2").dynamics(), ValueError, "not valid at k = 0.1"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call(PAIR.dynamics(0.05))
