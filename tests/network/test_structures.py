"""Rigid modes, beads without mass, and lowest modes."""

import pickle
from contextlib import nullcontext
from functools import partial

import numpy as np
import pytest
from scipy.linalg import eigh, expm, inv, solve_continuous_lyapunov

import slowfold as sf
from network import stress, stress_structures
from network.exact_spectrum import EPS
from network.families import chain, laplacian, swept_damper
from network.large_reference import spring_network
from network.stress_reductions import same_bits
from sweeps import seeds

SPRING = [[1, -1], [-1, 1]]


def assert_near(got, want, eps=16):
    np.testing.assert_allclose(got, want, rtol=0, atol=eps * EPS * np.abs(want).max())


@pytest.mark.parametrize("seed", seeds(10, 100))
def test_structures_meet_the_contract(seed):
    _, errors, _ = stress_structures.trial(seed, 8, beads=(2, 3))
    assert not stress_structures.misses(errors)


@pytest.mark.parametrize("seed", seeds(20, 100))
def test_ranges_agree_with_a_grid(seed):
    _, _, net, request, _ = stress_structures.case_of(seed, 1, beads=(2, 3, 4))
    k = np.linspace(0.0137, 2, 200)
    values = np.linalg.eigvals(net.matrix(k))
    values = np.take_along_axis(values, abs(values).argsort(), -1)[:, net.rigid :]
    growth = values.real.max(axis=1)
    is_clear = (growth < 1e-12) | (growth > 1e-6)
    assert (within(k, net.stable_ranges((0, 2))) == (growth < 1e-12))[is_clear].all()
    keep, modes = request["keep"], request["modes"]
    valid = within(k, ranges := net.valid_ranges((0, 2), keep, modes=modes))
    assert (valid == net.reduce(k, keep, modes=modes).valid).all()
    for low, high in ranges:  # along which no kept mode jumps
        crowded = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, 400)[1:-1]) ** 2
        kept = net.reduce(crowded, keep, modes=modes).eigenvalues
        moves = abs(np.diff([kept.sum(axis=1), abs(kept).sum(axis=1)]))
        assert moves.max() <= 0.03 * abs(values).max()


@pytest.mark.parametrize("seed", seeds(3, 30))
def test_the_branches_of_massless_beads_meet_the_contract(seed):
    def model_of(seed):
        rng = np.random.default_rng(seed)
        model, typical = stress_structures.some_massless(rng, 3)
        del model["rigid"]
        return rng, "some massless", model, typical

    assert not stress.misses(stress.trial(seed, 20, model_of)[1])


def within(k, ranges):
    return sum(((low <= k) & (k <= high) for low, high in ranges), np.zeros(k.shape)) > 0


@pytest.mark.parametrize("modes", ["slowest", "lowest"])
def test_conjugates_that_have_just_turned_real_can_be_parted(modes):
    """The basis of the k before still has them as conjugates."""
    _, _, net, _, k = stress_structures.case_of(1277, 40, family=swept_damper)
    fold = min((point.k for point in net.critical_points()), key=lambda k: abs(k - 0.1526))
    valid, is_near = net.reduce(k, "x1,v1", modes=modes).valid, abs(k - fold) < 1e-8
    assert (valid == (k > fold))[is_near].all()
    assert 0 < valid[is_near].sum() < is_near.sum()


def test_a_free_chain_has_the_pseudo_inverse():
    net = sf.Network.chain(5, 0, 1, mass=0, rigid=1)
    assert net.covariance(1).diagonal().tolist() == [1.2, 0.6, 0.4, 0.6, 1.2]
    assert_near(net.covariance(2), np.linalg.pinv(2 * chain(5), 1e-9), 64)
    assert abs(5 * net.covariance(1, digits=40)[0, 0] - 6) < 1e-15
    assert np.isnan(net.covariance(0)).all()


def test_rigid_leaves_the_spectrum_alone():
    free, rigid = (sf.Network.chain(3, 0, [1, 2, 3], rigid=n) for n in (0, 1))
    for call in "matrix", "diffusion", "eigenvalues", "eigenvectors":
        assert (getattr(free, call)(0.3) == getattr(rigid, call)(0.3)).all()
    assert free.critical_points() == rigid.critical_points()
    assert free != rigid
    assert pickle.loads(pickle.dumps(rigid)) == rigid == eval(repr(rigid), vars(sf))


@pytest.mark.parametrize("atoms", [4, 12])
def test_a_molecule_whose_zeros_are_round_off(atoms):
    stiffness = spring_network(atoms)
    net = sf.Network(0, 1, coupling=stiffness, mass=0, beta=2, rigid=6)
    rates = eigh(stiffness, eigvals_only=True)
    assert abs(net.eigenvalues(1, order="lowest")[:6]).min() > 0
    assert_near(net.covariance(1), np.linalg.pinv(stiffness, 1e-9) / 2, 1e3)
    reduced = net.reduce(1, net.suggest(1, 2))
    assert reduced.modes == net.default_modes(reduced.keep) == "slowest"
    assert_near(reduced.eigenvalues, -rates[6:8], 1e3)
    assert_near(np.sort(-np.linalg.eigvals(reduced.drift)), rates[6:8], 1e3)
    assert net.stable_ranges((0.5, 2)) == net.valid_ranges((0.5, 2), reduced.keep) == ((0.5, 2),)
    assert net.stable_ranges((0, 2)) == ((0, 2),)
    paths = net.dynamics(1).simulate([0, 1, 1e6], np.arange(3.0 * atoms), paths=5, rng=0)
    assert abs(paths.reshape(-1, atoms, 3).sum(axis=1)).max() < 1e-10


@pytest.mark.parametrize("noise", ["covariance", "projected"])
def test_the_fallback_gives_a_large_molecule_the_same_bits(noise):
    net = sf.Network(0, np.arange(1.0, 34), coupling=spring_network(11), mass=0, rigid=6)

    def results():
        reduced = net.reduce(1, "x1,x5", modes="lowest", noise=noise)
        return reduced.closure, reduced.diffusion, reduced.covariance

    with stress.counting_fallbacks() as slow:
        first = results()
    with stress.without_the_engine():
        assert all(map(np.array_equal, first, results()))
    assert not slow


def test_friction_that_is_in_proportion_to_mass_but_for_round_off():
    """The flight and its decay are then both rigid, and the rest is as Gibbs has it."""
    mass = np.linspace(1, 2, 4).repeat(3)
    net = sf.Network(0, 0.03 * mass, coupling=spring_network(4), mass=mass, rigid=12)
    with stress.counting_fallbacks() as slow:
        covariance = net.covariance(1)
    assert not slow
    assert abs(covariance[::2, 1::2]).max() < 1e-14
    assert covariance.diagonal()[1::2] @ mass == pytest.approx(6, rel=1e-14, abs=0)
    with stress.without_the_engine():
        assert (net.covariance(1) == covariance).all()


def test_a_molecule_without_friction_has_twelve_rigid_modes():
    stiffness = spring_network(6)
    net = sf.Network(0, 0, coupling=stiffness, rigid=12)
    lowest = eigh(stiffness, eigvals_only=True)[6]
    reduced = net.reduce(1, "x1,v1", modes="lowest")
    assert_near(reduced.omega_sq, lowest, 1e3)
    assert not net.dynamics(1).stationary
    assert net.stable_ranges((0.5, 2)) == ((0.5, 2),)


def test_the_internal_dynamics_are_the_projected_ones():
    friction, mass, t = np.array([1, 2, 0.5]), np.array([1, 3, 2]), 1.7
    net = sf.Network.chain(3, 0, friction, mass=mass, beta=[1, 2, 3], rigid=1)
    state, noise = net.matrix(0.8), net.diffusion(0.8)
    # The friction-weighted centre, plus the momentum, is what the mean conserves.
    rigid = np.outer([1, 0] * 3, np.c_[friction, mass].ravel()) / friction.sum()
    internal = np.eye(6) - rigid
    noise, step = internal @ noise @ internal.T, expm(state * t) @ internal
    covariance = solve_continuous_lyapunov(state - rigid, -2 * noise)
    system = pickle.loads(pickle.dumps(net.dynamics(0.8)))
    start, gain = np.arange(6.0), np.linalg.inv(0.3j * np.eye(6) - state) @ internal
    for got, want in [
        (system.covariance, covariance),
        (system.diffusion, noise),
        (system.transition(t).matrix, step),
        (system.transition(t).covariance, covariance - step @ covariance @ step.T),
        (system.moments(t, start).mean, step @ start),
        (system.autocorrelation(t), step @ covariance),
        (system.spectrum(0.3), 2 * gain @ noise @ gain.conj().T),
        (system.memory(0, "x1,v1").instant, (state @ covariance)[:2, :2] @ inv(covariance[:2, :2])),
    ]:
        assert_near(got, want, 300)
    assert abs(system.moments(1e30, start).mean).max() == 0
    drawn = system.simulate([0, 5], "stationary", paths=20_000, rng=0)[:, 1]
    np.testing.assert_allclose(np.cov(drawn.T), covariance, rtol=0, atol=0.04 * covariance.max())
    assert abs(drawn @ rigid.T).max() < 1e-12


def test_the_error_of_a_reduction_ignores_a_rigid_shift():
    reduced = sf.Network.chain(4, 0, [1, 2, 3, 4], mass=0, rigid=1).reduce(1, "x1")
    start = reduced.lift([2])
    assert_near(reduced.error([0, 1], start + 10), reduced.error([0, 1], start), 1e4)


def test_the_fallback_finds_the_internal_state_too():
    from slowfold._network.fallback.answers import internal_map

    net = sf.Network.chain(3, 0, [1e-6, 2e-6, 3e-6], mass=1e-12, rigid=1)
    want = net.dynamics(1).transition(0).matrix
    np.testing.assert_allclose(internal_map(net._engine._point(1)), want, rtol=4 * EPS, atol=0)


@pytest.mark.parametrize(
    ("net", "k"),
    [
        (sf.Network.chain(3, 0, 1, mass=0, rigid=1), 0),
        (sf.Network.chain(3, 0, 0, rigid=1), 1),
        (sf.Network.chain(3, 1, "0.1", rigid=1), 1),
        (sf.Network([1, -1, 5], 1, mass=0, rigid=1), 1),
        (sf.Network.chain(40, 0, 1, mass=0, ends="ring", rigid=2), 1),
    ],
    ids=["uncoupled", "too few", "conjugates", "opposites", "copies"],
)
def test_a_tie_leaves_no_internal_state(net, k):
    assert np.isnan(net.covariance(k)).all()
    assert np.isnan(net.covariance(k, "x1", digits=20).astype(float)).all()
    reduced = net.reduce(k, "x1", noise="projected")
    assert not reduced.valid
    assert "no internal state" in reduced.reason
    calls = [net.dynamics, lambda k: net.suggest(k, 1)]
    if len(net.variables) == 3 and k:  # a tie that no symmetry of the spectrum explains
        calls.append(lambda k: net.valid_ranges((0.5, 2), "x1"))
    elif k:
        assert net.valid_ranges((0.5, 2), "x1") == ()
    for call in calls:
        with pytest.raises(ValueError, match="no internal state: with rigid="):
            call(k)


def test_all_calls_agree_at_the_edge_of_a_tie():
    net = sf.Network([0, 1], [1, 3], coupling=[1, 0], mass=0, rigid=1)
    k = (1 + np.arange(-16, 17) * EPS) / 3
    exists = np.isfinite(net.covariance(k)).all(axis=(1, 2))
    assert exists[0] == exists[-1] != exists[16]
    for one, want in zip(k, exists, strict=True):
        assert any(net.reduce(one, x).valid for x in ("x1", "x2")) == want
        with nullcontext() if want else pytest.raises(ValueError, match="no internal state"):
            net.dynamics(one)


def test_a_lightly_damped_free_chain_has_its_spectrum():
    friction, frequency = 1e-5, 0.7
    shares = {1: 1 / 2, 3: 1 / 6}  # of x1 in the mode of each stiffness
    want = sum(
        2 * friction * share / ((h - frequency**2) ** 2 + (friction * frequency) ** 2)
        for h, share in shares.items()
    )
    flight = 2 / 3 / friction / (frequency**2 + friction**2)  # x = -v/γ in the internal state
    for rigid, extra in (1, flight), (2, 0):
        system = sf.Network.chain(3, 0, friction, rigid=rigid).dynamics(1)
        got = system.spectrum(frequency, variables="x1")[0, 0].real
        assert got == pytest.approx(want + extra, rel=1e-10, abs=0)


def test_a_buckled_mode_passes_an_oscillation_in_lowest_order():
    net = sf.Network.chain(3, [-1, 0, 2], 0)
    ((low, high),) = net.valid_ranges((0.1, 4), "x1,v1,x2", modes="lowest")
    moduli = abs(np.linalg.eigvals(net.matrix(high)))
    assert low == 0.1
    assert np.ptp(np.sort(moduli)[:4]) < 1e-13


def test_named_modes_must_not_be_rigid():
    net = sf.Network.chain(3, 0, [1, 2, 4], mass=0, rigid=1)
    named, ranked = net.reduce([0, 1], "x1", modes="mode2"), net.reduce([0, 1], "x1")
    assert named.valid.tolist() == [False, True]
    assert (named.diffusion[1] == ranked.diffusion[1]).all()
    ((low, high),) = net.valid_ranges((0, 1), "x1", modes="mode2")
    assert (low, high) == (5e-324, 1)
    for call in (
        lambda: net.reduce(1, "x1", modes="mode1"),
        lambda: net.reduce(1, "x1,x2", modes="mode2,mode1", digits=20),
        lambda: net.critical_coupling("x1", modes="mode1"),
        lambda: net.valid_ranges((0, 1), "x1", modes="mode1"),
    ):
        with pytest.raises(ValueError, match="modes must not name a rigid mode, as mode1"):
            call()
    with pytest.raises(ValueError, match="keep must name at most 1 "):
        sf.Network.chain(3, 0, 1, mass=0, rigid=2).reduce(1, "x1,x2")


def test_a_free_body_buckles_where_an_internal_mode_does():
    springs = laplacian(np.random.default_rng(0).uniform(0.1, 1, (5, 5)))
    load = -np.outer(*[np.eye(5)[0] - np.eye(5)[4]] * 2)
    want = 1 / -np.trace(np.linalg.pinv(springs, 1e-9) @ load)
    for mass in 0, 1:
        net = sf.Network(springs, 1, coupling=load, mass=mass, rigid=1)
        ((low, high),) = net.stable_ranges((0, 5))
        assert (low, high) == pytest.approx((0, want), rel=1e-13, abs=0)


def test_a_free_model_is_pointed_to_rigid():
    net = sf.Network.chain(3, 0, 1, mass=0)
    with pytest.raises(ValueError, match="rigid="):
        net.dynamics(1).spectrum(1)
    with pytest.raises(ValueError, match="rigid="):
        net.reduce(1, "x1,x2").dynamics()


def test_a_bead_without_mass():
    net = sf.Network([1, 0], [0.5, 2], mass=[1, 0], coupling=SPRING)
    assert (net.variables, net.branches) == (("x1", "v1", "x2"), ("slow1", "fast1", "slow2"))
    assert net.matrix(3).tolist() == [[0, 1, 0], [-4, -0.5, 3], [1.5, 0, -1.5]]
    assert net.diffusion(3).tolist() == np.diag([0, 0.5, 0.5]).tolist()
    assert net.covariance(2).tolist() == [[1, 0, 1], [0, 1, 0], [1, 0, 1.5]]
    assert net.reduce(0.1, "x2").modes == ("slow2",)
    assert pickle.loads(pickle.dumps(net)) == net == eval(repr(net), vars(sf))
    t = np.array([0, 0.5, 3])
    want = np.multiply.outer(3 * np.exp(-3 * t / 2), [[0, 0], [0, 1]])
    assert_near(net.dynamics(3).memory(t, "x1,v1").kernel, want, 64)


@pytest.mark.parametrize("beads", [4, 30])
def test_dashpots_between_beads_with_and_without_mass(beads):
    """Each heavy bead carries a Maxwell element. The limit of small masses has the same modes."""
    mass, wells = np.arange(beads) % 2 * np.linspace(1, 2, beads), np.linspace(1, 3, beads)
    friction = 0.1 * np.eye(beads) + np.kron(np.eye(beads // 2), SPRING)
    net, near = (sf.Network.chain(beads, wells, friction, mass=mass + x) for x in (0, 1e-22))
    size, want = len(net.variables), near.eigenvalues(0.7, order="lowest")
    assert size == 3 * beads // 2
    assert_near(values := net.eigenvalues(0.7, order="lowest"), want[:size], 1)
    state, vectors = net.matrix(0.7), net.eigenvectors(0.7, order="lowest")
    assert_near(state @ vectors, vectors * values, 300)
    assert_near(net.covariance(0.7), solve_continuous_lyapunov(state, -2 * net.diffusion(0.7)), 1e4)
    assert_near(net.covariance(0.7, "v2,x3", digits=20).astype(float), net.covariance(0.7, "v2,x3"))


def test_lowest_modes_are_those_of_the_structure_and_not_of_its_mesh():
    """With damping that falls with frequency, the stiffest modes are the slowest to decay."""
    springs = chain(20) + np.diag([1] + [0] * 19)
    net = sf.Network(springs, 0.01 * np.eye(20) - 0.002 * springs)
    squares = eigh(springs, eigvals_only=True)
    assert_near(abs(net.eigenvalues(0, order="lowest")) ** 2, squares.repeat(2), 64)
    for modes, want in ("lowest", squares[0]), ("slowest", squares[-1]):
        reduced = net.reduce(0, "x9,v9", modes=modes)
        assert_near(reduced.omega_sq, want, 1e4)
        assert reduced.modes == modes
        assert f"{modes}40_re" in reduced.columns()


@pytest.mark.parametrize("noise", ["covariance", "projected"])
@pytest.mark.parametrize("beads", [5, 20])
def test_rayleigh_damping_that_was_summed_in_floats(beads, noise):
    springs = 1.3 * beads * (chain(beads) + np.diag(np.eye(beads)[0]))
    mass = (4 * np.eye(beads) + np.eye(beads, k=1) + np.eye(beads, k=-1)) / 6 / beads
    net = sf.Network(springs, 0.01 * mass + 1e-4 * springs, mass=mass)
    reduce = partial(net.reduce, 0, f"x{beads},v{beads}", modes="lowest", noise=noise)
    with stress.counting_fallbacks() as slow:
        got = reduce()
    assert not slow
    squares, shapes = eigh(springs, mass)
    assert_near(got.closure[::2, 0], shapes[:-1, 0] / shapes[-1, 0], 1e3)
    assert_near(got.friction, 0.01 + 1e-4 * squares[0], 64)
    with stress.without_the_engine():
        assert same_bits(got, reduce())


def test_suggest_takes_the_lowest():
    net = sf.Network([1, 1, 50], [10, 20, 0.1], mass=[0, 0, 1])
    assert net.suggest(0, 1, modes="lowest") == ("x2",)
    with pytest.raises(ValueError, match="Keep velocities too, as in 'x2,v2'"):
        sf.Network([9, 1, 4], 0.1).suggest(0, 2, modes="lowest")
    with pytest.raises(ValueError, match="modes must be 'slowest' or 'lowest'"):
        net.suggest(0, 1, modes="slow1")


def test_moduli_that_tie_are_in_slowest_order():
    net = sf.Network([4, 4, 1], [2, 1, 1])
    for digits in None, 30:
        real = net.eigenvalues(0, order="lowest", digits=digits).astype(complex).real
        assert real.tolist() == [-0.5, -0.5, -0.5, -0.5, -1, -1]
    assert net.reduce(0, "x2,v2,x3,v3", modes="lowest").valid
    assert net.valid_ranges((0, 1), "x2,v2,x3,v3", modes="lowest") == ((0, 1),)


@pytest.mark.parametrize("digits", [None, 25])
@pytest.mark.parametrize("gamma", [(0.1, 0.02), (1, 1.2), (0.05, 3)])
def test_a_pair_has_the_lowest_modes_of_its_network(gamma, digits):
    pair, k = sf.Oscillators((0.3, 0.4), gamma), np.linspace(0, 0.5, 12)
    values = pair.eigenvalues(k, order="lowest", digits=digits).astype(complex)
    assert (np.diff(abs(values)) >= 0).all()
    assert_near(values, pair.network.eigenvalues(k, order="lowest"))
    for keep in "x1,v1", "x1,x2", "x2":
        got, want = (x.reduce(k, keep, modes="lowest", digits=digits) for x in (pair, pair.network))
        assert (got.valid == want.valid).all()
        for mine, theirs in zip(got.drift[got.valid], want.drift[got.valid], strict=True):
            assert_near(mine.astype(float), theirs.astype(float), 64)
        assert (within(k, pair.valid_ranges((0, 0.5), keep, modes="lowest")) == got.valid)[1:].all()


def test_a_second_step_keeps_to_the_lowest():
    first = sf.Network.chain(3, [1, 2, 3], 9).reduce(1, "x1,x2", modes="lowest")
    assert first.reduce("x1").modes == "lowest"
    with pytest.raises(ValueError, match="modes must be 'lowest', as the first step's are"):
        first.reduce("x1", "slowest")
