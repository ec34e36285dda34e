"""Networks and their reductions as Langevin systems, against closed forms and each other."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm

import slowfold as sf

EPS = 2.0**-52
CHAIN = sf.Network.chain(3, ["0.09", "0.16", "0.1225"], [1, "1.2", "1.1"])
ROUSE = sf.Network.chain(5, 0, 1, mass=0)
LARGE = sf.Network.chain(20, np.linspace(0.01, 0.2, 20), np.linspace(4, 6, 20))


def between_baths(n):
    ends = [1, *[0] * (n - 2), 1]
    return sf.Network.chain(n, 0, ends, ends="fixed", beta=[0.5, *[1] * (n - 1)])


def test_a_chain_between_two_baths():
    """Rieder, Lebowitz and Lieb, J. Math. Phys. 8, 1073 (1967)."""
    want = [Fraction(*x) for x in [(199, 110), (81, 55), (3, 2), (84, 55), (131, 110)]]
    found = between_baths(5).covariance(1).diagonal()[1::2]
    assert_allclose(found, np.array(want, float), rtol=2 * EPS, atol=0)
    assert_array_equal(between_baths(5).dynamics(1).covariance.diagonal()[1::2], found)


def test_a_long_chain_between_two_baths_is_flat_in_the_middle():
    """The profile is antisymmetric about the mean temperature, and decays by (3 - √5)/2 squared."""
    excess = between_baths(21).covariance(1).diagonal()[1::2] - 1.5
    assert_allclose(excess, -excess[::-1], rtol=0, atol=64 * EPS)
    assert_allclose(excess[2:5] / excess[1:4], (3 - 5**0.5) ** 2 / 4, rtol=1e-9, atol=0)


def test_a_free_rouse_chain_diffuses():
    free = ROUSE.dynamics(1)
    covariance = free.moments(0.5, 0).covariance
    stretch, centre = np.array([0, 1, 0, -1, 0]), np.full(5, 0.2)
    assert stretch @ covariance @ stretch == pytest.approx(0.97192667671832, rel=0, abs=1e-14)
    assert centre @ covariance @ centre == pytest.approx(0.2, rel=8 * EPS, abs=0)
    assert not free.stationary
    assert np.isnan(ROUSE.covariance(1)).all()
    for refused in (free.autocorrelation, free.spectrum):
        with pytest.raises(ValueError, match="needs a stationary state"):
            refused(1)


def test_a_free_chain_reduces_to_its_centre():
    reduced = ROUSE.reduce(1, "x3", noise="projected")
    assert (reduced.drift.tolist(), reduced.closure.tolist()) == ([[0]], [[1]] * 4)
    assert reduced.diffusion[0, 0] == pytest.approx(0.2, rel=2 * EPS, abs=0)
    full = ROUSE.dynamics(1).moments([1, 50], np.ones(5)).covariance[:, 2, 2]
    want = np.sqrt(full) - np.sqrt(0.4 * np.array([1, 50]))
    assert_allclose(reduced.error([1, 50], 1), want, rtol=1e-11, atol=0)
    with pytest.raises(ValueError, match=r'no stationary state.*noise="projected"'):
        ROUSE.reduce(1, "x3").dynamics()


def test_an_unstable_network_grows():
    net = sf.Network.chain(3, [-1, 1, 2], 2)
    start = np.arange(6.0)
    want = expm(net.matrix(0.25) * 10) @ start
    assert_allclose(net.dynamics(0.25).moments(10, start).mean, want, rtol=1e-12, atol=0)


@pytest.mark.parametrize("n", [3, 20])
def test_a_bath_that_is_not_semidefinite_has_no_paths(n):
    def network(bath):
        return sf.Network.chain(n, 1, {0: [1] * n, 1: [bath, *[0] * (n - 1)]})

    assert network(-1).dynamics(1).realizable
    lawless = network(-1).dynamics(np.nextafter(1, 2))
    assert not lawless.realizable
    with pytest.raises(ValueError, match=r"cannot be simulated.*friction"):
        lawless.simulate([1], np.zeros(2 * n))


@pytest.mark.parametrize(
    ("model", "k", "keep", "options"),
    [
        (CHAIN, 0.02, "x3,x1", {}),
        (CHAIN, 0.02, "x2,v2", {"noise": "position"}),
        (CHAIN, 0.02, "v2,x2", {"noise": "velocity"}),
        (CHAIN, 0.02, "x1,v1,x2", {"noise": "projected"}),
        (ROUSE, 1, "x1,x5", {"noise": "projected"}),
        (LARGE, 0.1, "x1,x4", {"noise": "projected", "modes": "slowest"}),
    ],
)
def test_paths_agree_with_their_own_moments(model, k, keep, options):
    system, count = model.reduce(k, keep, **options).dynamics(), 20_000
    start, t = np.arange(1.0, len(system.variables) + 1), [0.5, 3, 20]
    paths, (mean, covariance) = system.simulate(t, start, count, rng=0), system.moments(t, start)
    spread = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
    assert (abs(paths.mean(axis=0) - mean) < 4.5 * spread / count**0.5).all()
    sampled = np.einsum("pti,ptj->tij", paths - mean, paths - mean) / count
    scale = spread[:, :, None] * spread[:, None, :] * (2 / count) ** 0.5
    assert (abs(sampled - covariance) < 4.5 * scale).all()


@pytest.mark.parametrize("model", [CHAIN, LARGE], ids=["small", "large"])
def test_the_reduced_mean_is_the_full_one_on_the_manifold(model):
    keep = model.suggest(0.05, 2)
    reduced = model.reduce(0.05, keep, modes="slowest")
    start = reduced.lift([1, -2])
    want = reduced.lift(expm(reduced.drift * 3) @ [1, -2])
    assert_allclose(expm(model.matrix(0.05) * 3) @ start, want, rtol=0, atol=1e-13)


def test_noise_on_a_velocity_needs_equilibrium():
    for noise, place in [("position", 0), ("velocity", 1)]:
        reduced, full = CHAIN.reduce(0.02, "x2,v2", noise=noise), CHAIN.covariance(0.02, "x2,v2")
        assert reduced.covariance[place, place] == full[place, place]
        assert reduced.realizable
        with pytest.raises(ValueError, match=f"noise='{noise}' needs a network in equilibrium"):
            between_baths(3).reduce(1, "x1,v1", noise=noise)


@pytest.mark.parametrize("noise", ["covariance", "projected"])
@pytest.mark.parametrize(
    ("model", "first", "second", "modes"),
    [
        (CHAIN, "x1,x2,x3", "x3,x1", None),
        (CHAIN, "x1,v1,x2,v2", "v2,x2", None),
        (CHAIN, "x1,x2,x3", "x1", "slowest"),
        (LARGE, "x1,x3,x6", "x3,x1", "slowest"),
    ],
)
def test_two_steps_agree_with_one(model, first, second, modes, noise):
    """The second step is checked on the first one's own drift, where it must be invariant."""
    k = np.array([0.01, 0.03])
    outer = model.reduce(k, first, modes=modes, noise=noise)
    inner, direct = outer.reduce(second), model.reduce(k, second, modes=modes, noise=noise)
    assert inner.valid.all()
    for field in ("closure", "drift", "diffusion", "covariance"):
        assert_array_equal(getattr(inner, field), getattr(direct, field))
    rows = [(inner.keep + inner.eliminated).index(name) for name in outer.keep]
    identity = np.broadcast_to(np.eye(len(inner.keep)), inner.drift.shape)
    basis = np.concatenate([identity, inner.closure], axis=1)[:, rows]
    assert_allclose(outer.drift @ basis, basis @ inner.drift, rtol=0, atol=1e-13)


def test_a_second_step_falls_back_on_the_slowest_kept_modes():
    outer = CHAIN.reduce(0.01, "x1,x2", modes="fast3,slow3")
    assert outer.reduce("x1").modes == ("slow3",)
    assert outer.reduce("x1", "fast3").modes == ("fast3",)
    with pytest.raises(ValueError, match="modes must name 1 of fast3, slow3"):
        outer.reduce("x1", "slow1")


def test_of_modes_that_decay_alike_a_second_step_keeps_those_that_turn_slowest():
    chain = sf.Network.chain(3, [5, 3, 1], 0.1)
    outer = chain.reduce(0.1, "x1,v1,x2,v2", modes="slow2,fast2,slow3,fast3")
    assert outer.reduce("x1,v1").modes == ("slow3", "fast3")


def test_names_may_come_in_an_array():
    keep = np.array(CHAIN.variables)[[4, 0]]
    assert CHAIN.reduce(0.01, keep).keep == ("x3", "x1")
    with pytest.raises(TypeError, match="keep must be a string or a sequence of strings"):
        CHAIN.reduce(0.01, {"x1", "x3"})  # which has no order


def test_a_reduction_says_why_it_has_no_noise():
    lawless = sf.Network([1, 2], 4, coupling=[[1, -1], [-1, 1]], bath=[1, "-0.01"])
    cases = {
        "indefinite diffusion": CHAIN.reduce(0.02, "x1,v1"),
        "the full model has no stationary state": ROUSE.reduce(1, "x1"),
        "the full model has no real noise": lawless.reduce(0.1, "x1"),
        "a kept mode merges with an eliminated one": sf.Network(0, 1, coupling=1).reduce(
            0.25, "x1", noise="projected"
        ),
    }
    for cause, reduced in cases.items():
        assert repr(reduced).endswith(f"valid, not realizable ({cause}))")


def test_a_reduction_iterates_along_k():
    assert [one.k for one in CHAIN.reduce([0.01, 0.02], "x1")] == [0.01, 0.02]
    with pytest.raises(TypeError, match="at one k"):
        list(CHAIN.reduce(0.01, "x1"))


def test_only_paths_start_from_the_stationary_law():
    with pytest.raises(ValueError, match="is for simulate alone"):
        CHAIN.dynamics(0.01).moments(1, "stationary")


@pytest.mark.parametrize(
    ("barely", "free", "cause"),
    [
        (([1e-17, 0, 0], 1, 0), (0, 1, 0), "k is so strong"),
        (([1e-14, 0, 0], 1, 1), (0, 1, 1), "k is so strong"),
        (([1, 2, 3], 1e-14, 1), ([1, 2, 3], 0, 1), "friction"),
    ],
)
def test_a_network_that_barely_settles_runs_like_one_that_never_does(barely, free, cause):
    nets = [sf.Network.chain(3, wells, drag, mass=mass) for wells, drag, mass in (barely, free)]
    system, start = nets[0].dynamics(1), np.arange(len(nets[0].variables))
    assert system.stationary
    for found, want in zip(*(net.dynamics(1).moments([1, 9], start) for net in nets), strict=True):
        assert_allclose(found, want, rtol=0, atol=1e-11)
    keep = "x1,v1" if cause == "friction" else "x1,x3" if not free[2] else "x1"
    errors = [
        net.reduce(1, keep, modes="slowest", noise="projected").error(2, start) for net in nets
    ]
    assert errors[0] == pytest.approx(errors[1], rel=0, abs=1e-6 if cause == "friction" else 1e-11)
    for call in (system.spectrum, system.autocorrelation):
        with pytest.raises(ValueError, match=f"past double precision: .*{cause}"):
            call(1)
    with pytest.raises(ValueError, match="t must be at most"):
        system.moments(1e20, start)


@pytest.mark.parametrize("noise", ["covariance", "projected", "position", "velocity"])
@pytest.mark.parametrize(("beads", "digits"), [(2, None), (2, 20), (17, None)])
def test_no_noise_is_real_where_the_bath_is_not(noise, beads, digits):
    wells, request = np.linspace(1, 2, beads), {"modes": "slowest", "noise": noise}
    cold = sf.Network(wells, np.linspace(1, 2, beads), bath=-np.linspace(1, 2, beads))
    reduced = cold.reduce(0, "x1,v1", **request, digits=digits)
    assert (reduced.valid, reduced.realizable) == (True, False)
    with pytest.raises(ValueError, match="Give it a bath that is positive semidefinite"):
        reduced.dynamics().simulate([1], 0)


@pytest.mark.parametrize("noise", ["projected", "position", "velocity"])
def test_a_stable_network_loses_its_noise_where_a_friction_turns_negative(noise):
    """Bead 2 is pushed at k > 1, but through the spring bead 1 still drains both."""
    friction = {0: [1, "0.1"], 1: [0, "-0.1"]}
    net = sf.Network([[2, -1], [-1, 3]], friction)
    reduced = net.reduce([0.5, 1, 1.1], "x1,v1", modes="slowest", noise=noise)
    assert reduced.valid.all()
    assert np.isfinite(reduced.diffusion).all()
    assert reduced.realizable.tolist() == [True, True, False]
