"""Each clause of a small network's reductions, in doubles and with `digits`."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import slowfold as sf
from network.exact_reduction import MATRICES, Reference
from network.families import chain, laplacian
from network.stress_reductions import scan_error

DIGITS = 40
BOUNDS = {None: 16, DIGITS: 10.0**-DIGITS * 2**52}  # in eps

UNLIKE = {"stiffness": [0.09, 0.16, 0.3], "friction": [1, 1.2, 1.7], "coupling": chain(3)}
TWO = {"stiffness": [0.09, 0.16], "friction": [1, 1.2], "coupling": chain(2)}
ALIKE = {"stiffness": [0.125] * 3, "friction": [1] * 3, "coupling": chain(3)}
ROUSE = {"stiffness": [0] * 3, "friction": [1, 2, 3], "coupling": chain(3), "mass": 0}
RING = {
    "stiffness": [1] * 4,
    "friction": [1] * 4,
    "coupling": laplacian(np.eye(4, k=1) + np.eye(4, k=3)),
    "mass": 0,
}
# Its rates are 1 + k and 2, along (1, 1) and (1, -3).
CROSSING = {
    "stiffness": [[1.25, -0.25], [-0.75, 1.75]],
    "coupling": [[0.75, 0.25], [0.75, 0.25]],
    "friction": [1, 1],
    "mass": 0,
}


@pytest.fixture(params=[None, DIGITS])
def digits(request):
    return request.param


def network(model):
    return sf.Network(**model)


def is_nan(array):
    return np.isnan(np.asarray(array, complex)).all()


def checked(model, k, keep, digits, limit=False, **options):
    """The reduction, once its matrices and `realizable` are seen to be the reference's."""
    net = network(model)
    got, reference = net.reduce(k, keep, digits=digits, **options), Reference(model, k, limit)
    precise = net.reduce(reference.k, keep, digits=500 if limit else 30, **options)
    want, realizable = reference.reduction(
        got.keep, reference.places(precise.eigenvalues), got.noise
    )
    assert want
    for name in MATRICES:
        error = reference.error(getattr(got, name), want.get(name), name, got.keep)
        assert error <= BOUNDS[digits], name
    assert got.realizable == (realizable and got.valid)
    return got


@pytest.mark.parametrize("noise", ["covariance", "projected"])
@pytest.mark.parametrize(
    ("model", "keep", "modes"),
    [
        (UNLIKE, "x3,x1,x2", None),
        (UNLIKE | {"beta": [0.5, 1, 3]}, "v2,x2", None),
        (TWO | {"mass": [[2, 0.5], [0.25, 1]]}, "x2", "slowest"),
        (TWO | {"bath": [[1, 1], [1, 1]]}, "v1,x2,v2", "slow1,fast1,slow2"),
    ],
)
def test_it_is_what_the_eigenvectors_give(model, keep, modes, noise, digits):
    assert checked(model, 0.01, keep, digits, modes=modes, noise=noise).valid


@pytest.mark.parametrize("keep", ["x1", "x2", "x1,x2", "x1,v1", "x2,v2"])
@pytest.mark.parametrize(
    "options", [{}, {"continuation": True}, {"noise": "projected"}, {"modes": "slowest"}], ids=str
)
def test_a_pairs_network_agrees_with_the_pair(keep, options):
    pair = sf.Oscillators((0.3, 0.4), (1, 1.2), beta=2, mass=3)
    end = pair.critical_coupling(keep)
    k = np.array([0, 0.01, 0.3, *[end, math.nextafter(end, math.inf)] * (end < math.inf)])
    got, want = pair.network.reduce(k, keep, **options), pair.reduce(k, keep, digits=20, **options)
    assert scan_error(got, want, abs(pair.eigenvalues(k)).max(axis=1)) <= 16
    assert (got.valid == want.valid).all()
    assert (got.realizable == want.realizable).all()


@pytest.mark.parametrize("noise", ["covariance", "projected"])
def test_continuation_is_complex_past_the_end(noise, digits):
    got = checked(TWO, 0.5, "x1,x2", digits, continuation=True, noise=noise)
    assert not got.valid
    assert got.closure[0, 0].imag


def test_digits_take_k_exactly_and_leave_mpmath_alone():
    before = mpmath.mp.prec
    got = checked(TWO, Fraction(1, 30), "x1", DIGITS)
    assert isinstance(got.drift[0, 0], mpmath.mpf)
    assert mpmath.mp.prec == before


def test_at_an_end_the_closure_stands_and_the_projector_does_not(digits):
    """λ² + 2 λ + (1 + k) / 2 has the double root -1 at k = 1."""
    net = sf.Network([0.5], 2, coupling=0.5)
    k = [1 - 2.0**-52, 1, 1 + 2.0**-52]
    paper, projected = (
        net.reduce(k, "x1", noise=noise, digits=digits) for noise in ("covariance", "projected")
    )
    assert paper.valid.tolist() == projected.valid.tolist() == [True, True, False]
    assert paper.realizable.tolist() == [True, True, False]
    assert projected.realizable.tolist() == [True, False, False]
    assert paper.closure[1] == projected.closure[1] == -1
    assert paper.diffusion[1] == 1
    assert float(projected.diffusion[0, 0, 0]) == pytest.approx(2.0**52, rel=2.0**-48, abs=0)
    for missing in (paper.closure[2], projected.diffusion[1], projected.covariance[1]):
        assert is_nan(missing)
    assert not net.reduce(1, "x1", modes="slowest", digits=digits).valid


@pytest.mark.parametrize("noise", ["covariance", "projected"])
@pytest.mark.parametrize("k", [1 - 2.0**-53, 1, 1.5])
def test_a_crossing_ends_nothing(k, noise, digits):
    got = checked(CROSSING, k, "x1", digits, limit=k == 1, noise=noise)
    assert got.valid
    assert float(got.closure[0, 0]) == pytest.approx(1, rel=2.0**-48, abs=0)


def test_the_slowest_modes_change_at_a_crossing(digits):
    k = [0.75, 1 - 2.0**-53, 1, 1 + 2.0**-48, 1.25]
    got = network(CROSSING).reduce(k, "x1", modes="slowest", digits=digits)
    assert got.valid.tolist() == [True, True, False, True, True]
    closure = got.closure[[0, 3, 4]].astype(float).ravel()
    assert closure == pytest.approx([1, -3, -3], rel=2.0**-48, abs=0)


def test_the_slowest_modes_do_not_part_conjugates(digits):
    got = sf.Network([0.5], 2, coupling=0.5).reduce([0.5, 3], "x1", modes="slowest", digits=digits)
    assert got.valid.tolist() == got.realizable.tolist() == [True, False]
    assert is_nan(got.drift[1])


@pytest.mark.parametrize("noise", ["covariance", "projected"])
def test_named_modes_at_zero_are_the_limit(noise, digits):
    model = {"stiffness": [1] * 3, "friction": [1] * 3, "coupling": ROUSE["coupling"], "mass": 0}
    assert checked(model, 0, "x1,x2", digits, limit=True, noise=noise).valid
    assert not network(model).reduce(0, "x1,x2", modes="slowest", digits=digits).valid


def test_a_bead_at_a_node_never_determines_its_mode(digits):
    got = network(ALIKE).reduce([0, 1e-9, 0.01], "x2", modes="mode2", digits=digits)
    assert not got.valid.any()
    assert not got.realizable.any()
    assert is_nan(got.closure)
    assert "closure is infinite" in repr(got)


def test_a_pole_is_not_valid_and_its_neighbours_are(digits):
    """The slower mode lies along (1 - k, -2)."""
    model = {"stiffness": [[3, 1], [0, 1]], "coupling": [[0, -1], [0, 0]], "friction": [1, 1]}
    k = np.array([0.5, 1 - 2.0**-53, 1, 1 + 2.0**-52])
    got = sf.Network(**model, mass=0).reduce(k, "x1", digits=digits)
    assert got.valid.tolist() == [True, True, False, True]
    closure = got.closure[got.valid].astype(float).ravel()
    assert closure == pytest.approx(2 / (k[got.valid] - 1), rel=2.0**-48, abs=0)


@pytest.mark.parametrize(
    ("model", "modes", "decays"),
    [
        (ROUSE, "mode1,mode2", False),
        (ROUSE, "mode2,mode3", True),
        (TWO | {"stiffness": [-0.5, 0.16]}, "slowest", False),
        (TWO | {"friction": [0, 0]}, "slowest", False),
    ],
)
def test_without_a_stationary_state_only_the_projected_noise_exists(model, modes, decays, digits):
    keep = "x1,x2" if any(model["friction"]) else "x1,v1"
    paper = checked(model, 0.01, keep, digits, modes=modes)
    assert (paper.valid, paper.realizable) == (True, False)
    assert is_nan(paper.diffusion)
    assert is_nan(paper.covariance)
    projected = checked(model, 0.01, keep, digits, modes=modes, noise="projected")
    assert projected.realizable
    assert is_nan(projected.covariance) != decays


def test_stationarity_is_decided_at_the_last_double(digits):
    net = sf.Network([1, 2], 1, coupling=[[-1, 0], [1, 0]], mass=0)
    k = [1 - 2.0**-53, 1, 1 + 2.0**-52]
    assert net.reduce(k, "x1", digits=digits).realizable.tolist() == [True, False, False]
    variances = net.covariance(k, "x1", digits=digits).astype(float).ravel()
    assert variances[0] == pytest.approx(2.0**53, rel=2.0**-48, abs=0)
    assert is_nan(variances[1:])


def test_copies_are_kept_together(digits):
    for modes in (None, "slowest"):
        assert checked(RING, 0.5, "x1,x2,x3", digits, modes=modes, noise="projected").valid
    assert not network(RING).reduce(0.5, "x1,x2", modes="slowest", digits=digits).valid
    with pytest.raises(ValueError, match="all of mode2 and mode3 or none"):
        network(RING).reduce(0.5, "x1,x2", digits=digits)


@pytest.mark.parametrize("noise", ["covariance", "projected"])
def test_an_indefinite_bath_has_no_noise(noise, digits):
    got = checked(TWO | {"bath": [[1, 0], [0, -(2.0**-70)]]}, 0.01, "x1", digits, noise=noise)
    assert got.diffusion[0, 0] > 0
    assert (got.valid, got.realizable) == (True, False)


def test_a_bath_may_turn_indefinite_with_k(digits):
    net = sf.Network([[2, -1], [-1, 3]], {0: [1, 2], 1: [-1, 0]})
    k = [0.5, 1 - 2.0**-53, 1, 1 + 2.0**-52, 1.25]
    got = net.reduce(k, "x1,v1", modes="slowest", noise="projected", digits=digits)
    assert got.valid.all()
    assert got.realizable.tolist() == [True, True, True, False, False]


def test_realizable_is_decided_at_the_last_double():
    model = TWO | {"beta": [2.0**-6, 1]}
    net = network(model)
    k = [0.001, net.critical_coupling("x1,x2")]
    while k[1] > math.nextafter(k[0], math.inf):
        k = np.linspace(*k, 17)
        (step,) = np.flatnonzero(np.diff(net.reduce(k, "x1,x2").realizable))
        k = k[step : step + 2]
    assert [checked(model, x, "x1,x2", None).realizable for x in k] == [True, False]


def test_a_singular_diffusion_is_realizable(digits):
    """A bead that nothing couples keeps its own equation, with no noise on its position."""
    got = checked(TWO | {"coupling": [1, 0]}, 0.01, "x1,v1", digits)
    assert got.realizable
    assert got.diffusion[0, 0] == 0


@pytest.mark.parametrize("model", [UNLIKE, UNLIKE | {"beta": [1, 2, 3]}, RING, ROUSE])
def test_the_covariance_is_what_the_eigenvectors_give(model, digits):
    net, reference = network(model), Reference(model, 0.3)
    got, want = net.covariance(0.3, digits=digits), reference.covariance()
    assert reference.error(got, want, "covariance", net.variables) <= BOUNDS[digits]
    assert is_nan(got) or (got == got.T).all()
