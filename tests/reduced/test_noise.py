"""Noise on the velocity alone."""

import pickle
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest

import langevin_reference as exact
import slowfold as sf
from named_models import EXAMPLE

EPS = np.finfo(float).eps
PAIR = sf.Oscillators(**EXAMPLE, beta=3, mass=0.7)
TRAPS = sf.Oscillators(omega=(7e4, 1.4e5), gamma=(2.2e6, 2.3e6), beta=2.4e20, mass=8.4e-15)
each_noise = pytest.mark.parametrize("noise", ["position", "velocity"])


def as_ball(value):
    if isinstance(value, mpmath.mpf):
        value = Fraction(*map(int, mpmath.libmp.to_rational(value._mpf_)))
    return exact.ball(value)


def expected_matrices(pair, k, keep, noise):
    """The diffusion and covariance, from the roots of χ that lie nearest the kept eigenvalues."""
    drift, diffusion = exact.full_system(pair, k)
    roots = flint.acb_poly(drift.charpoly()).roots(tol=1e-80, maxprec=4 * exact.BITS)
    first, second = (
        min(roots, key=lambda root: abs(complex(root) - near))
        for near in pair.reduce(k, keep).eigenvalues
    )
    omega_sq, friction = (first * second).real.mid(), -(first + second).real.mid()
    own_drift = flint.arb_mat([[0, 1], [-omega_sq, -friction]])
    unit_noise = flint.arb_mat([[0, 0], [0, 1]])
    unit_covariance = exact.stationary(own_drift, unit_noise)
    matched, offset = int(noise == "velocity"), 2 * (keep == "x2,v2")
    variance = exact.stationary(drift, diffusion)[offset + matched, offset + matched]
    strength = variance / unit_covariance[matched, matched]
    return unit_noise * strength, unit_covariance * strength


@each_noise
@pytest.mark.parametrize("keep", ["x1,v1", "x2,v2"])
@pytest.mark.parametrize(("digits", "bound"), [(None, 16 * EPS), (40, 1e-39)])
@pytest.mark.parametrize(
    ("pair", "k"),
    [(PAIR, [1e-12, 0.05, PAIR.critical_coupling()]), (TRAPS, [1.0, 3e9])],
    ids=["example", "SI"],
)
def test_each_entry_meets_the_accuracy_contract(pair, k, digits, bound, keep, noise):
    with mpmath.workprec(8):
        reduced = pair.reduce(k, keep, noise=noise, digits=digits)
        results = reduced.diffusion, reduced.covariance
    assert reduced.realizable.all()
    with exact.precise():
        for i, coupling in enumerate(k):
            matrices = expected_matrices(pair, coupling, keep, noise)
            for ours, expected in zip(results, matrices, strict=True):
                assert ours[i, 0, 1] == ours[i, 1, 0] == 0
                for j in (0, 1):
                    assert abs(as_ball(ours[i, j, j]) - expected[j, j]) <= bound * expected[j, j]


@each_noise
def test_only_the_noise_changes(noise):
    paper, ours = PAIR.reduce(0.05, "x1,v1"), PAIR.reduce(0.05, "x1,v1", noise=noise)
    for name in ("k", "closure", "drift", "eigenvalues", "omega_sq", "friction", "valid"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(paper, name))
    matched = int(noise == "velocity")
    assert ours.covariance[matched, matched] == paper.covariance[matched, matched]
    assert ours.realizable
    assert not paper.realizable
    assert not ours.diffusion.flags.writeable
    assert not ours.covariance.flags.writeable


@each_noise
def test_uncoupled_beads_have_only_one_noise(noise):
    paper, ours = PAIR.reduce(0, "x1,v1"), PAIR.reduce(0, "x1,v1", noise=noise)
    np.testing.assert_allclose(ours.diffusion, paper.diffusion, rtol=4 * EPS, atol=0)


@each_noise
@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize("continuation", [False, True])
def test_past_the_end(continuation, digits, noise):
    options = {"noise": noise, "digits": digits, "continuation": continuation}
    reduced = pickle.loads(pickle.dumps(PAIR.reduce([[0.05, 0.1]], "x1,v1", **options)))
    assert reduced.realizable.tolist() == reduced.valid.tolist() == [[True, False]]
    matrices = reduced.drift, reduced.diffusion, reduced.covariance
    assert len({type(x) for matrix in matrices for x in matrix.flat}) == 1
    with np.errstate(invalid="ignore"):  # NumPy 1.26 warns as it casts mpmath's NaN
        drift, diffusion, covariance = (matrix[0, 1].astype(complex) for matrix in matrices)
    if continuation:
        balance = drift @ covariance + covariance @ drift.T
        np.testing.assert_allclose(balance, -2 * diffusion, rtol=0, atol=1e-15)
        assert diffusion[1, 1].imag
    else:
        assert np.isnan([diffusion, covariance]).all()
    assert PAIR.reduce([], "x1,v1", **options).covariance.shape == (0, 2, 2)
    assert PAIR.reduce(0.1, "x1,v1", **options).covariance.shape == (2, 2)


def test_bad_noise():
    for keep in ("x1", "x1,x2"):
        with pytest.raises(ValueError, match="needs keep to be a position and its velocity"):
            PAIR.reduce(0.05, keep, noise="position")
    for noise in ("white", None):
        with pytest.raises(ValueError, match="noise must be 'covariance' or 'position' or"):
            PAIR.reduce(0.05, "x1,v1", noise=noise)
