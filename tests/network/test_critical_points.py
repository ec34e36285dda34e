"""Critical points and their kinds, against closed forms, published values and the pair."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import slowfold as sf
from network.exact_spectrum import EPS
from sweeps import seeds

SPRING = [[1, -1], [-1, 1]]


def summary(net):
    return [(p.k, p.kind, " ".join(p.branches), p.eigenvalue) for p in net.critical_points()]


def overdamped(*terms):
    """The network whose Q(k) has these terms, by power of k."""
    return sf.Network({power: -np.array(x) for power, x in enumerate(terms)}, 1, mass=0)


def rounded_down(x):
    return float(x) if float(x) <= x else math.nextafter(float(x), 0)


def test_five_unlike_beads():
    wells, friction = (
        ["0.09", "0.16", "0.1225", "0.2025", "0.0625"],
        [1, "1.2", "1.1", "1.4", "0.9"],
    )
    net = sf.Network.chain(5, wells, friction)
    assert net.critical_coupling() == net.critical_points()[0].k == 0.05410473142188062


def test_a_long_overdamped_chain_keeps_its_order():
    """Its Q is similar to a Jacobi matrix, whose eigenvalues are real and distinct."""
    wells, friction = np.random.default_rng(0).uniform(0.5, 1.5, (2, 20))
    net, k = sf.Network.chain(20, wells, friction, mass=0), np.array([1e-3, 0.3, 40])
    assert net.critical_points() == ()
    scale = np.outer(friction**0.5, friction**-0.5)
    want = np.linalg.eigvalsh(net.matrix(k) * scale)[:, np.argsort(np.argsort(-wells / friction))]
    assert (abs(net.eigenvalues(k) - want) < 100 * EPS * abs(want).max(axis=1, keepdims=True)).all()


def test_real_roots_of_one_factor_may_still_cross():
    """At k = 1 the matrix is diag(1, 1, 3), and its polynomial does not factor."""
    slope = np.array([[1, 1, 1], [1, 0, 2], [1, 2, 0]])
    net = sf.Network(np.diag([1, 1, 3]) - slope, 1, coupling=slope, mass=0)
    assert [(p.k, p.kind, p.eigenvalue) for p in net.critical_points()] == [(1, "crossing", -1)]
    before, after = net.eigenvalues([0.999, 1.001]).real
    assert np.argsort(before).tolist() != np.argsort(after).tolist()


def test_nlevps_spring_is_critical_at_25_times_its_eigenvalues():
    """Betcke, Higham, Mehrmann, Schröder and Tisseur's problem. Some modes also cross."""
    matrix = 3 * np.eye(5) - np.eye(5, k=1) - np.eye(5, k=-1)
    net = sf.Network({1: matrix}, 10 * matrix)
    folds = [p for p in net.critical_points(digits=60) if p.kind != "crossing"]
    with mpmath.workdps(80):
        rates = [3 - 2 * mpmath.cospi(mpmath.mpf(j) / 6) for j in range(1, 6)]
        for point, rate in zip(folds, rates, strict=True):
            assert point.kind == "to_complex"
            assert 0 <= 1 - point.k / (25 * rate) < 1e-59
            assert abs(point.eigenvalue / (-5 * rate) - 1) < 1e-59
            assert abs(point.amplitude**2 / rate - 1) < 1e-59
        assert net.critical_coupling() == rounded_down(25 * rates[0])


def test_the_benchmark_bicycles_weave_is_born():
    """Meijaard, Papadopoulos, Ruina and Schwab, 2007. Here k is the speed."""
    mass = [[80.81722, 2.31941332208709], [2.31941332208709, 0.29784188199686]]
    gravity = [[-80.95, -2.59951685249872], [-2.59951685249872, -0.80329488458618]]
    turning = [[0, 76.59734589573222], [0, 2.65431523794604]]
    friction = [[0, 33.86641391492494], [-0.85035641456978, 1.68540397397560]]
    net = sf.Network({0: 9.81 * np.array(gravity), 2: turning}, {1: friction}, mass=mass)
    weave = net.critical_points()[0]
    assert (weave.kind, weave.branches) == ("to_complex", ("mode1", "mode2"))
    assert weave.k == pytest.approx(0.68428307889245, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("net", "want", "amplitude"),
    [
        (sf.Network(0, 2, coupling=1), (1, "to_complex", "slow1 fast1", -1), 1),
        (sf.Network(2, 2, coupling=-1), (1, "to_real", "slow1 fast1", -1), 1j),
        (sf.Network(-4, 0, coupling=4), (1, "to_complex", "slow1 fast1", 0), 2),
        (overdamped([0, -1], [-2, 0]), (0.5, "crossing", "slow1 slow2", -1), None),
        # λ = ± sqrt(-(k - 1)²) and ± (k - 1)² are analytic, though Q is defective there.
        (
            overdamped([[0, 1], [-1, 0]], [[0, 0], [2, 0]], [[0, 0], [-1, 0]]),
            (1, "crossing", "mode1 mode2", 0),
            None,
        ),
        (overdamped([1, -1], [-2, 2], [1, -1]), (1, "crossing", "slow1 slow2", 0), None),
        # A cusp: λ² = (1 - k)³.
        (
            overdamped([[0, 1], [1, 0]], [[0, -1], [-2, 0]], [[0, 0], [1, 0]]),
            (1, "to_complex", "mode1 mode2", 0),
            0,
        ),
        # λ³ = 1 - k, and three lines.
        (
            overdamped(np.eye(3, k=1) + np.eye(3, k=-2), -np.eye(3, k=-2)),
            (1, "multiple", "mode1 mode2 mode3", 0),
            None,
        ),
        (overdamped([1, 2, 3], [-1, -2, -3]), (1, "multiple", "slow1 slow2 slow3", 0), None),
    ],
)
def test_every_kind_of_lone_collision(net, want, amplitude):
    (point,) = net.critical_points()
    assert summary(net) == [want]
    assert point.amplitude == amplitude
    assert point.bracket == (point.k, point.k)
    assert net.critical_coupling() == (math.inf if point.kind == "crossing" else point.k)
    assert net.exceptional_points().tolist() == [point.k]
    at_point = dict(zip(net.branches, net.eigenvalues(point.k, digits=30), strict=True))
    assert [at_point[name] for name in point.branches] == [point.eigenvalue] * len(point.branches)


def test_a_triple_point_turns_the_branches_by_a_sixth_of_a_circle():
    net = overdamped(np.eye(3, k=1) + np.eye(3, k=-2), -np.eye(3, k=-2))
    before, after = net.eigenvalues([0, 2], digits=20).astype(complex)
    np.testing.assert_allclose(after, before * np.exp(1j * np.pi / 3), rtol=4 * EPS, atol=0)


def test_flutter_is_a_collision_of_complex_branches():
    """The squared frequencies are 4 ± sqrt(1 - k²), so λ ≈ 2i ± (i / 4) sqrt(2 (1 - k))."""
    net = sf.Network([3, 5], 0, coupling=[[0, 1], [-1, 0]])
    assert summary(net) == [(1, "complex", "slow1 slow2", 2j), (1, "complex", "fast1 fast2", -2j)]
    for point in net.critical_points():
        assert point.amplitude**2 == pytest.approx(-1 / 8, rel=4 * EPS, abs=0)


def test_several_collisions_at_one_k_are_told_apart():
    """Beads 1 and 2 fold at k = 1. Bead 3's slow root passes through the first of them then."""
    net = sf.Network(["0.5", 1, 2], [2, 4, 8], coupling=["0.5", 3, 5])
    assert [row[1:] for row in summary(net) if row[0] == 1] == [
        ("multiple", "slow1 fast1 slow3", -1),
        ("to_complex", "slow2 fast2", -2),
    ]


@pytest.mark.parametrize("gap", [Fraction(1, 10**5), Fraction(1, 10**50)])
def test_two_folds_closer_than_doubles_are_both_passed_from_below(gap):
    """λ² = (k - 1) (k - 1 - gap): the larger root comes back as the smaller."""
    net = overdamped([[0, 1], [1 + gap, 0]], [[0, 0], [-2 - gap, 0]], [[0, 0], [1, 0]])
    assert [row[:2] for row in summary(net)] == [
        (1, "to_complex"),
        (rounded_down(1 + gap), "to_real"),
    ]
    first = net.eigenvalues([0, 1 + gap / 2, 2], digits=20)[:, 0].astype(complex)
    assert (np.sign(first.real) + 1j * np.sign(first.imag)).tolist() == [1, 1j, -1]


@pytest.mark.parametrize("n", [5, 6, 16])
def test_copies_count_as_one_and_are_all_listed(n):
    net = sf.Network.chain(n, "0.09", 1, ends="ring")
    points = net.critical_points()
    for point, wave in zip(points, range(n // 2, 0, -1), strict=True):
        with mpmath.workdps(40):
            assert point.k == rounded_down(
                mpmath.mpf("0.04") / mpmath.sinpi(mpmath.mpf(wave) / n) ** 2
            )
        slow = {2 * wave, min(2 * wave + 1, n)}
        numbers = sorted(slow | {2 * n + 1 - number for number in slow})
        assert point.branches == tuple(f"mode{number}" for number in numbers)
        assert (point.kind, point.eigenvalue) == ("to_complex", -0.5)


def test_the_doubles_beside_a_critical_point_are_on_either_side_of_it():
    net = sf.Network.chain(4, "0.09", 1)
    for point in net.critical_points():
        columns = [net.branches.index(name) for name in point.branches]
        beside = [point.k, math.nextafter(point.k, 1)]
        below, above = net.eigenvalues(beside, digits=20)[:, columns].astype(complex)
        assert below[0].real > below[1].real
        assert not below.imag.any()
        assert above[0].imag == -above[1].imag > 0


def test_a_reduction_ends_at_a_fold_of_its_own_modes_and_not_at_a_crossing():
    net = sf.Network([1, 2], [4, 6], coupling=[1, "0.5"])
    assert net.critical_points()[0].kind == "crossing"
    assert net.critical_coupling() == net.critical_coupling(["x1"]) == 3
    assert net.critical_coupling(["x2"]) == 14
    assert net.critical_coupling(["x1", "v1"]) == math.inf
    assert sf.Network([1, 2], 1, coupling=SPRING).critical_coupling(["x1"]) == 0


@pytest.mark.parametrize("seed", seeds(6, 60))
def test_two_beads_agree_with_the_pair(seed):
    rng = np.random.default_rng(seed)
    omega = [Fraction(int(x), 997) for x in rng.integers(50, 900, 2)]
    gamma = [Fraction(int(x), 499) for x in rng.integers(100, 1500, 2)]
    pair, net = (
        sf.Oscillators(omega, gamma),
        sf.Network([x * x for x in omega], gamma, coupling=SPRING),
    )
    assert net.branches == pair.branches
    for got, want in zip(net.critical_points(), pair.critical_points(), strict=True):
        assert (got.k, got.kind, set(got.branches)) == (want.k, want.kind, set(want.branches))
        assert got.eigenvalue == pytest.approx(want.eigenvalue, rel=4 * EPS, abs=0)
        assert got.amplitude == pytest.approx(want.amplitude, rel=4 * EPS, abs=0)
    for keep in ["x1", "x2"], ["x1", "v1"]:
        assert net.critical_coupling(keep) == pair.critical_coupling(keep)
    beside = [x for p in pair.critical_points() for x in (p.k, math.nextafter(p.k, math.inf))]
    k = [0, 5e-324, 0.01, 0.3, 7, 1e300, *beside]
    got, want = (x.eigenvalues(k, digits=20).astype(complex) for x in (net, pair))
    np.testing.assert_allclose(got, want, rtol=4 * EPS, atol=0)


def test_exceptional_points_of_equal_modulus_put_im_above_zero_first():
    """λ² = k⁴ - 16."""
    net = overdamped([[0, 4], [-4, 0]], [[0, 0], [0, 0]], [[0, 1], [1, 0]])
    assert net.exceptional_points().tolist() == [2j, 2, -2, -2j]


def test_exceptional_points_to_many_digits():
    """Without inertia the discriminant is (k + 1)² + 4 k²."""
    net = overdamped([0, -1], [[1, 1], [1, 0]])
    with mpmath.workdps(320):
        want = [mpmath.mpc(-1, 2) / 5, mpmath.mpc(-1, -2) / 5]
        assert max(abs(net.exceptional_points(digits=300) - want)) < mpmath.mpf("1e-300")
