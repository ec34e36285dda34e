"""Every public call of the pair and of `quartic` has the same bits in any environment."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import slowfold as sf
from floating_point import flushing, needs_x86, rounding_down

K = np.array([0, 5e-324, 1e-310, 3e-308, 1e-160, 1e-80, 0.05, 0.3])
MANY = np.resize([1e-3, 0.05, 0.3], 70_000)  # enough for a second thread
MANY[-1] = K[2]
TINY, TIMES = float(K[2]), np.array([0, 1e-310, 1e-150, 1, 1e4])
MODELS = [((0.3, 0.4), (1, 1.2)), ((3e-39, "4e-39"), (1e-38, 1.2e-38), 1e59, 1e59)]
QUARTICS = np.array(
    [
        [1, 0, 0, 0, -5e-324],
        [1e-310, 0, -2e-310, 1e-320, 3e-310],
        [1e-60, 1e-60, 0, 0, 1e-60],
        [1e300, 1, 1e-300, 1e-310, 0],
        [1, -2, 2, -2, 1],
    ]
)
START, GUESS = [1, TINY, 0, 0], np.full((2, 2), TINY)

OF_A_PAIR = {
    "matrix": lambda pair: pair.matrix(K),
    "diffusion": lambda pair: pair.diffusion(K),
    "covariance": lambda pair: (pair.covariance(K), pair.covariance(TINY, digits=20)),
    "eigenvalues": lambda pair: (
        pair.eigenvalues(K),
        pair.eigenvalues(TINY),
        pair.eigenvalues(K, order="slowest", digits=20),
        pair.eigenvalues(MANY, order="slowest", workers=2),
    ),
    "eigenvectors": lambda pair: pair.eigenvectors(K),
    "discriminant": lambda pair: (pair.discriminant(K), pair.discriminant(TINY)),
    "default_modes": lambda pair: pair.default_modes("x1"),
    "critical_coupling": lambda pair: (pair.critical_coupling(), pair.critical_coupling(digits=20)),
    "stable_ranges": lambda pair: pair.stable_ranges((TINY, 1)),
    "valid_ranges": lambda pair: pair.valid_ranges((TINY, 1), "x1,x2"),
    "critical_points": lambda pair: pair.critical_points(),
    "critical_decimals": lambda pair: pair.critical_decimals(),
    "exceptional_points": lambda pair: pair.exceptional_points(),
    "solve_invariance": lambda pair: pair.solve_invariance(TINY, "x1,v1", GUESS),
    "locate_fold": lambda pair: pair.locate_fold("x1,x2"),
    "series": lambda pair: (series := pair.series("x1,x2", 2), series(K[:4]).reduce("x1")),
    "network": lambda pair: repr(pair.network),
    "reduce": lambda pair: (
        pair.reduce(K, "x1,v1", continuation=True),
        pair.reduce(TINY, "x1,v1", noise="position"),
        pair.reduce(K, "x1,x2", modes="slowest", noise="projected").reduce("x1"),
        pair.reduce(K[[2, -2]], "x1", method="newton"),
        pair.reduce(K, "x2").lift(TINY),
        pair.reduce(K, "x2").columns(),
        pair.reduce(K[:3], "x1").error(TIMES, TINY),
    ),
    "dynamics": lambda pair: (
        full := pair.dynamics(TINY),
        full.moments(TIMES, START),
        full.autocorrelation(TIMES),
        full.spectrum([0, TINY, 1e80, 1e160]),
        full.simulate(TIMES, START, rng=0),
    ),
}
OF_ARRAYS = {
    "sf.critical_coupling": lambda: sf.critical_coupling([1e-39, 0.3], "0.4", [[1], [1e39]], 1.2),
    "sf.eigenvalues": lambda: sf.eigenvalues([[1e-39], [0.3]], "0.4", 1, 1.2, K),
    "quartic.roots": lambda: (
        sf.quartic.roots(QUARTICS),
        sf.quartic.roots(QUARTICS, lower_degree=True),
        sf.quartic.roots(QUARTICS, digits=20),
    ),
    "quartic.discriminant": lambda: [sf.quartic.discriminant(x) for x in (QUARTICS, *QUARTICS)],
}
NAMES = [*OF_A_PAIR, *OF_ARRAYS]


def contents(value):
    """Every public field, the lazy ones too, in a form that compares by bits."""
    if isinstance(value, dict):
        return contents(list(value.items()))
    if isinstance(value, tuple | list):
        return list(map(contents, value))
    if isinstance(value, np.ndarray | np.generic | float | complex):
        array = np.asarray(value)
        return contents(array.ravel().tolist()) if array.dtype == object else array.tobytes()
    if type(value).__module__ == "slowfold" and not isinstance(value, sf.Oscillators):
        fields = [getattr(value, name, None) for name in dir(value) if not name.startswith("_")]
        return repr(value), contents([field for field in fields if not callable(field)])
    return getattr(value, "_mpc_", None) or getattr(value, "_mpf_", None) or repr(value)


def result(name):
    if name in OF_ARRAYS:
        return contents(OF_ARRAYS[name]())
    return [contents(OF_A_PAIR[name](sf.Oscillators(*model))) for model in MODELS]


usual_result = cache(result)


def test_no_method_is_left_out():
    public = {name for name in vars(sf.Oscillators) if not name.startswith("_")}
    assert public - {"variables", "branches", "rigid"} == set(OF_A_PAIR)


@pytest.mark.parametrize("name", NAMES)
def test_numpy_may_raise_on_any_error(name):
    with np.errstate(all="raise"):
        got = result(name)
    assert got == usual_result(name)


@needs_x86
@pytest.mark.parametrize("environment", [flushing, rounding_down])
@pytest.mark.parametrize("name", NAMES)
def test_another_environment(name, environment):
    with environment():
        got = result(name)
    assert got == usual_result(name)


@needs_x86
def test_flush_to_zero_from_before_the_import():
    program = """
import sys
from floating_point import flushing
with flushing():
    import slowfold as sf
    found = sf.quartic.discriminant(["1e-60", "1e-60", 0, 0, "1e-60"])
sys.stdout.buffer.write(found.delta.tobytes())
"""
    command, tests = [sys.executable, "-c", program], Path(__file__).parents[1]
    run = subprocess.run(command, cwd=tests, capture_output=True, check=True)
    assert np.frombuffer(run.stdout).tolist() == [5e-324]
