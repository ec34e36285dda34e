"""Covariances, reductions and suggestions, by the rules for more than 32 variables."""

import math
from fractions import Fraction
from unittest import mock

import mpmath
import numpy as np
import pytest

from network import large_reference as reference
from network.large_reference import EPS, chain, chain_modes, matrix_error, network, number
from slowfold._network.system import System, chain_coupling
from slowfold._network.system.bath import Bath

WELLS, DRAGS = [0.09, 0.16, 0.1225], [1, 1.2, 1.1]
FULL = np.array([[2, 0.5, 0.25], [0.5, 1.5, 0.125], [0.25, 0.125, 1]])
SKEW = np.array([[0, 0.3, 0], [-0.3, 0, 0.1], [0, -0.1, 0]])
MODELS = {  # K(0), C, M, the temperatures, k
    "unlike": (np.diag(WELLS), np.diag(DRAGS), np.eye(3), [1] * 3, 0.02),
    "two baths": (np.diag(WELLS), np.diag(DRAGS), np.diag([1, 0.5, 0.7]), [2, 1, 0.5], 0.02),
    "full": (FULL / 7, 3 * FULL @ FULL + SKEW, FULL, [0.25] * 3, 0.1),
    "nonreciprocal": (FULL / 9 + SKEW / 99, 2 * np.eye(3), np.eye(3), [1] * 3, 0.1),
    "SI": (np.diag(WELLS) * 1e-3, np.diag(DRAGS) * 1e-8, np.eye(3) * 1e-18, [2.0**-68] * 3, 1e-5),
    "stiff": (np.diag(WELLS), np.diag(DRAGS) * 1e9, np.eye(3), [1, 2, 4], 0.3),
    "nearly free": (np.diag(WELLS) * 1e-19, np.diag(DRAGS), np.eye(3), [1, 1, 2], 0.02),
    "nearly equal": (np.eye(3) * 0.09, np.eye(3), np.eye(3), [1] * 3, 1e-13),
}


@pytest.fixture(autouse=True)
def precision():
    with mpmath.workdps(80):
        yield


def reduce(system, k, keep, noise="covariance", digits=None):
    return system.reduce(k, keep, modes="slowest", noise=noise, digits=digits)


def check(stiffness, friction, mass, temperatures, k, keep, digits=None):
    """Three beads, which mpmath can afford, are passed off as a large network."""
    beta = [1 / Fraction(x) for x in temperatures]
    with mock.patch("slowfold._network.system.equation.MAX_EXACT_VARIABLES", 0):
        system = network(stiffness, friction, chain_coupling(3), mass, beta)
    springs = mpmath.matrix(stiffness) + number(k) * mpmath.matrix(chain_coupling(3))
    c = mpmath.matrix(friction)
    bath = mpmath.diag(temperatures) * (c + c.T) / 2
    kept = [system.variables.index(name) for name in keep]
    q, d = reference.state_equation(springs, c, mpmath.matrix(mass), bath)
    want, rate = reference.reduction(q, d, kept)
    papers, projected = (reduce(system, k, keep, x, digits) for x in ("covariance", "projected"))
    units = np.array([1, 1 / rate] * 3)
    own, rest = units[kept], np.delete(units, kept)
    for name, got, scale in [
        ("closure", papers.closure, np.outer(rest, 1 / own)),
        ("drift", papers.drift, np.outer(own, 1 / own)),
        ("diffusion", papers.diffusion, np.outer(own, own)),
        ("projected diffusion", projected.diffusion, np.outer(own, own)),
        ("projected covariance", projected.covariance, np.outer(own, own)),
        (
            "full covariance",
            system.covariance(k, digits=digits),
            np.outer(units, units),
        ),
    ]:
        bound = 10.0 ** (1 - digits) if digits else 16 * EPS
        assert matrix_error(got, want[name], scale) <= bound, name
    least = min(mpmath.eigsy(mpmath.matrix(want["diffusion"].tolist()), eigvals_only=True))
    assert (papers.valid, papers.realizable, projected.realizable) == (True, least > 0, True)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("keep", [("x3", "x1"), ("x1", "v1")])
def test_against_mpmath(name, keep):
    check(*MODELS[name], keep)


@pytest.mark.parametrize("name", ["unlike", "two baths", "full"])
def test_digits(name):
    check(*MODELS[name][:-1], Fraction(1, 50), ("x3", "x1"), digits=45)


def test_up_to_the_last_double_before_a_fold():
    """The third mode meets the fourth at k = 1/16, where the projector is infinite."""
    model, keep = (np.eye(3) / 16, np.eye(3), np.eye(3), [1] * 3), ("x1", "x2", "x3")
    for k in (1 / 16 - 1e-9, math.nextafter(1 / 16, 0)):
        check(*model, k, keep)
    past = reduce(chain(3, 1 / 16, 1), [1 / 16, math.nextafter(1 / 16, 1)], keep)
    assert not (past.valid | past.realizable).any()
    assert np.isnan([past.closure, past.diffusion]).all()


def rouse_shapes(n, count):
    return mpmath.matrix(
        [
            [mpmath.cospi(number(Fraction(j * (2 * i + 1), 2 * n))) for j in range(count)]
            for i in range(n)
        ]
    )


def test_a_free_rouse_chain():
    n, kept = 40, [0, 19, 39]
    shapes = rouse_shapes(n, 3)
    own = reference.block(shapes, kept, range(3))
    drift = -own * mpmath.diag(chain_modes(n, "free")[:3]) * own**-1
    noise = own * mpmath.diag([1, 2, 2]) * own.T / n
    system, keep = chain(n, 0, 1, mass=0), ("x1", "x20", "x40")
    papers, projected = reduce(system, 1.0, keep), reduce(system, 1.0, keep, "projected")
    closure = np.delete(np.array((shapes * own**-1).tolist()), kept, axis=0)
    assert matrix_error(papers.closure, closure) <= 16 * EPS
    assert matrix_error(papers.drift, np.array(drift.tolist())) <= 16 * EPS
    assert matrix_error(projected.diffusion, np.array(noise.tolist())) <= 16 * EPS
    assert (papers.valid, papers.realizable, projected.realizable) == (True, False, True)
    assert np.isnan([papers.diffusion, projected.covariance]).all()
    assert np.isnan(system.covariance(1.0)).all()
    centre = reduce(system, 1.0, ("x7",), "projected")
    assert (centre.drift, centre.diffusion, set(centre.closure.flat)) == (0, 1 / n, {1})


def test_a_stiff_chain_whose_slow_modes_are_one_large_cluster():
    n = 70
    found = reduce(chain(n, 1, 1e9), 1.0, ("x1", "x70"))
    slow = [reference.oscillator_roots(1 + x, number(1e9))[0] for x in chain_modes(n, "free")[:2]]
    own = reference.block(rouse_shapes(n, 2), [0, n - 1], range(2))
    drift = own * mpmath.diag(slow) * own**-1
    assert matrix_error(found.drift, np.array(drift.tolist())) <= 16 * EPS


def test_what_is_not_valid():
    ring = chain(18, "0.01", 3, "ring")
    assert not reduce(ring, 0.1, ("x1", "x5")).valid  # one of two copies
    assert reduce(ring, 0.1, ("x1", "x5", "x9")).valid
    assert not reduce(chain(18, 1, "0.1"), 0.1, ("x1",)).valid  # one of a conjugate pair
    assert not reduce(chain(34, 0.25, 1), 0.0, ("x1", "v1")).valid  # 68 equal eigenvalues
    at_node = reduce(chain(17, "0.01", 3), 0.1, ("x9", "v9"))
    assert not at_node.valid
    assert np.isnan(at_node.drift).all()


def test_uncoupled_beads_have_a_closure_of_exactly_zero():
    system = chain(18, [0.25, *[4] * 17], ["0.3", *[2] * 17])
    found = reduce(system, 0.0, ("x1", "v1"))
    assert not found.closure.any()
    assert found.drift.tolist() == [[0, 1], [-0.25, -0.3]]
    assert found.diffusion.tolist() == [[0, 0], [0, 0.3]]
    assert found.realizable


def test_a_bath_that_is_not_positive():
    drags = 2 * np.eye(18) + np.eye(18, k=1) / 4
    for bath, realizable in [(chain_coupling(18), True), (chain_coupling(18) - 2.0**-50, False)]:
        system = network(0.01, drags, chain_coupling(18), bath=bath)
        assert system.dynamics(1.0).realizable == realizable
        assert reduce(system, 1.0, ("x1",), "projected").realizable == realizable


def test_gibbs_for_a_long_chain():
    n, k = 150, 0.3
    got = chain(n, 0, 1, "fixed", mass=2, beta="1/3").covariance(k)
    i = np.arange(1, n + 1)
    positions = 3 * np.minimum.outer(i, i) * (n + 1 - np.maximum.outer(i, i)) / (n + 1) / k
    np.testing.assert_allclose(got[::2, ::2], positions, rtol=4 * EPS, atol=0)
    assert np.array_equal(got[1::2], 1.5 * np.eye(2 * n)[1::2])


def test_a_chain_between_two_baths():
    """Rieder, Lebowitz and Lieb's. In a long one the same heat flows through every spring."""

    def covariance(n):
        drags, beta = [1, *[0] * (n - 2), 1], [0.5, *[1] * (n - 1)]
        return chain(n, 0, drags, "fixed", beta=beta).covariance(1.0)

    want = [199 / 110, 81 / 55, 3 / 2, 84 / 55, 131 / 110]
    np.testing.assert_allclose(covariance(5).diagonal()[1::2], want, rtol=2 * EPS, atol=0)
    long = covariance(40)
    flows = long[::2, 1::2].diagonal(1)
    np.testing.assert_allclose(flows, (3 - math.sqrt(5)) / 4, rtol=4 * EPS, atol=0)


def test_the_covariance_of_a_cascade():
    """Q is one Jordan block. Lyapunov's equation is then a recurrence."""
    n, want = 33, np.zeros((34, 34), object)
    for i, j in np.ndindex(n, n):
        want[i, j] = Fraction(want[i - 1, j] + want[i, j - 1] + 2 * (i == j), 4)
    system = network(1, 1, np.eye(n) - np.eye(n, k=-1), mass=0)
    got = system.covariance(1.0)
    assert matrix_error(got, want[:n, :n]) <= 16 * EPS


def test_suggestions():
    assert chain(40, 0, 1, mass=0).suggest(1.0, 2) == ("x1", "x40")
    protein = network("0.01", 10, reference.contact_graph(40))
    keep = protein.suggest(1.0, 5)
    assert abs(reduce(protein, 1.0, keep).closure).max() < 2
    assert chain(3, WELLS, DRAGS).suggest(0.0, 1) == ("x1",)


@pytest.mark.parametrize(
    ("model", "count", "message"),
    [
        ((18, "0.01", 3, "ring"), 2, "split equal eigenvalues.*count=1 splits none"),
        ((18, 1, "0.1"), 3, "split a conjugate pair"),
        ((18, 1, "0.1"), 2, "no 2 positions determine.*Keep velocities"),
        ((18, 1, 1), 19, "count must be between 1 and 18"),
    ],
)
def test_no_suggestion(model, count, message):
    with pytest.raises(ValueError, match=message):
        chain(*model).suggest(0.1, count)


@pytest.mark.parametrize(
    ("friction", "noise", "temperature"),
    [
        (FULL, {"bath": 3 * FULL}, 3),
        ({0: FULL, 1: SKEW}, {"bath": FULL / 4}, 0.25),
        ({0: FULL, 1: FULL}, {"bath": FULL}, None),
        (DRAGS, {"bath": FULL}, None),
        (DRAGS, {"bath": 0}, 0),
        ([1, 0, 2], {"beta": [2, 5, 2]}, 0.5),
        ([1, 0, 2], {"beta": [2, 2, 5]}, None),
    ],
)
def test_the_temperature_of_a_network_in_equilibrium(friction, noise, temperature):
    assert Bath(System.of(1, friction, **noise)).temperature == temperature


@pytest.mark.parametrize("bath", [0, 3])
def test_a_bath_in_proportion_to_the_friction(bath):
    system = network(2, 0.5, chain_coupling(17), bath=bath)
    got = system.covariance(0.0)
    assert np.array_equal(got, np.diag([bath, 2 * bath] * 17))
