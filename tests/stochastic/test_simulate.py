"""Sample paths."""

import numpy as np
import pytest

import slowfold as sf
from named_models import EXAMPLE, PAIR
from slowfold._stochastic import sampling as _sampling

TRAPS = sf.Oscillators(omega=(7e4, 1.4e5), gamma=(2.2e6, 2.3e6), beta=2.4e20, mass=8.4e-15)
FULL, START = PAIR.dynamics(0.05), [1, 0, -1, 0.5]


def assert_sampled_from(samples, mean, covariance):
    """Within 4.5 standard errors."""
    deviations = np.sqrt(covariance.diagonal())
    scaled, bound = (samples - mean) / deviations, 4.5 / np.sqrt(len(samples))
    correlation = covariance / np.outer(deviations, deviations)
    assert np.all(abs(scaled.mean(axis=0)) < bound)
    spread = scaled.T @ scaled / len(samples)
    assert np.all(abs(spread - correlation) < bound * np.sqrt(1 + correlation**2))


@pytest.mark.parametrize(
    ("dynamics", "t"),
    [
        (FULL, [1e-6, 0.1, 0.1, 1, 7, 1e6]),
        (PAIR.dynamics(PAIR.critical_coupling()), np.linspace(0.7, 7, 10)),
        (PAIR.reduce(0.05, "x1").dynamics(), [1, 2, 30]),
        (PAIR.reduce(0.05, "x1,x2").dynamics(), [1, 2, 30]),
        (PAIR.reduce(0.05, "x1,v1", noise="position").dynamics(), [1e-5, 2, 30]),
        (TRAPS.dynamics(3e9), np.geomspace(1e-12, 1, 9)),
    ],
)
def test_samples_match_the_moments(dynamics, t):
    start = np.sqrt(dynamics.covariance.diagonal())
    paths = dynamics.simulate(t, start, paths=20_000, rng=1)
    assert paths.shape == (20_000, len(t), len(start))
    for i, (mean, covariance) in enumerate(zip(*dynamics.moments(t, start), strict=True)):
        assert_sampled_from(paths[:, i], mean, covariance)


def test_a_long_path_has_the_stationary_autocorrelation():
    path = FULL.simulate(np.arange(1_200_000) * 0.7, START, rng=2)[0]
    for lag in (0, 1, 10):
        measured = path[lag:].T @ path[: len(path) - lag] / len(path)
        np.testing.assert_allclose(measured, FULL.autocorrelation(0.7 * lag), atol=0.01, rtol=0.03)


def test_euler_maruyama_converges_to_the_moments():
    """The equations of motion, stepped with no code from slowfold, at two step sizes."""
    omega, gamma = np.reshape([*EXAMPLE.values()], (2, 2, 1))
    pair, k, count = sf.Oscillators(**EXAMPLE, beta=4, mass=0.5), 0.05, 20_000
    rng = np.random.default_rng(3)

    def run(steps):
        dt = 2 / steps
        x, v = np.tile([[1.0], [-1.0]], count), np.tile([[0.0], [0.5]], count)
        for _ in range(steps):
            kick = np.sqrt(2 * gamma * dt / (4 * 0.5)) * rng.standard_normal((2, count))
            x, v = x + v * dt, v + (-(omega**2) * x + k * (x[::-1] - x) - gamma * v) * dt + kick
        return np.array([x[0], v[0], x[1], v[1]]).T

    moments = pair.dynamics(k).moments(2, START)
    assert_sampled_from(run(400), *moments)
    with pytest.raises(AssertionError):
        assert_sampled_from(run(5), *moments)


@pytest.mark.parametrize(
    "t",
    [
        np.linspace(0, 30, 301),
        1e6 + np.arange(300) * 0.1,
        np.repeat(np.random.default_rng(4).exponential(0.5, 100).cumsum(), 2),
    ],
    ids=["linspace", "offset", "uneven"],
)
def test_paths_follow_the_recurrence_however_the_work_is_cut(t, monkeypatch):
    whole = FULL.simulate(t, START, paths=3, rng=5)
    normals = np.random.default_rng(5).standard_normal(whole.shape)
    steps = np.diff(t, prepend=0)
    columns = [FULL.moments(steps, unit).mean for unit in np.eye(4)]
    covariances, state = FULL.moments(steps, START).covariance, np.tile(START, (3, 1))
    for i, step in enumerate(steps):
        state = state @ np.array([column[i] for column in columns])
        if step:
            state += normals[:, i] @ np.linalg.cholesky(covariances[i]).T
        np.testing.assert_allclose(whole[:, i], state, rtol=0, atol=1e-12)
    monkeypatch.setattr(_sampling, "_PIECE", 200)
    monkeypatch.setattr(_sampling, "_TABLE", 16 * 20)
    np.testing.assert_array_equal(FULL.simulate(t, START, paths=3, rng=5), whole)


def test_no_time_means_no_motion():
    path = FULL.simulate([0, 0, 1e-300, 1, 1], START, rng=0)[0]
    np.testing.assert_array_equal(path[:2], [START, START])
    np.testing.assert_allclose(path[2], START, rtol=0, atol=1e-140)
    np.testing.assert_array_equal(path[3], path[4])
    assert FULL.simulate([], START, paths=2).shape == (2, 0, 4)


def test_a_singular_transition_keeps_its_variances():
    """Near t = 1e-105 a position's variance, 2t³/3, is subnormal and has few digits."""
    for t in np.geomspace(1e-110, 1e-100, 12):
        velocities = FULL.simulate([t], np.zeros(4), paths=5000, rng=6)[:, 0, 1]
        assert velocities.var() / (2 * t) == pytest.approx(1, rel=0, abs=0.08)


def test_seeds_and_generators():
    t, rng = np.arange(5), np.random.default_rng(7)
    first = FULL.simulate(t, START, rng=rng)
    np.testing.assert_array_equal(first, FULL.simulate(t, START, paths=3, rng=7)[:1])
    assert not np.array_equal(first, FULL.simulate(t, START, rng=rng))
    assert not np.array_equal(FULL.simulate(t, START), FULL.simulate(t, START))


def test_each_path_may_have_its_own_start():
    starts = np.arange(12.0).reshape(4, 3).T
    np.testing.assert_array_equal(FULL.simulate([0, 1], starts, paths=3)[:, 0], starts)


def test_a_model_with_no_real_noise_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match='noise="position" or noise="velocity"'):
        PAIR.reduce(0.05, "x1,v1").dynamics().simulate([1], [1, 0])
    with pytest.raises(ValueError, match="other modes, or keep one position"):
        PAIR.reduce(0.05, "x1,x2", modes="slow1,fast2").dynamics().simulate([1], [1, 0])


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"t": [0, 2, 1]}, ValueError, r"increasing order, but t\[2\] = 1.0"),
        ({"t": [-1, 2]}, ValueError, "t must be 0 or later"),
        ({"t": 5}, ValueError, "one-dimensional"),
        ({"start": [1, 2]}, ValueError, "start must hold"),
        ({"start": np.zeros((2, 4))}, ValueError, r"one for each path with shape \(1, 4\)"),
        ({"paths": 0}, ValueError, "paths must be"),
        ({"paths": 2.0}, TypeError, "paths must be an integer"),
        ({"paths": 10**18}, ValueError, "paths must be"),
        ({"rng": -1}, ValueError, "rng must be"),
        ({"rng": "seed"}, TypeError, "rng must be"),
    ],
)
def test_bad_input_is_refused_before_any_number_is_drawn(arguments, error, message):
    rng = np.random.default_rng(8)
    with pytest.raises(error, match=message):
        FULL.simulate(**{"t": [1], "start": START, "rng": rng} | arguments)
    assert rng.random() == np.random.default_rng(8).random()
