"""The weak-coupling series, against the paper's closed forms and FLINT's series reversion."""

import functools
import math
import pickle
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest

import slowfold as sf
from named_models import EXACT_EXAMPLE, EXACT_PAIR, EXAMPLE
from sweeps import stress

EPS = 2.0**-52
KEEPS = ("x1,v1", "x2,v2", "x1,x2", "x1", "x2")

# name: (omega, gamma, the keeps that have a series)
MODELS = {
    "example": (*EXACT_EXAMPLE.values(), KEEPS),
    "underdamped": ((1, 1.7), (0.3, 0.5), KEEPS[:2]),
    "one bead underdamped": ((0.3, 2), (1, 0.5), ("x1,v1", "x2,v2", "x1")),
    "equal frictions": ((0.125, 0.45), 1, KEEPS),
    "equal frictions, one bead near critical": ((0.49, 0.125), 1, KEEPS),
    "nearly equal frictions": ((0.3, 0.4), (1, 1 + EPS), KEEPS),
    "equal frequencies": (0.3, (1, 2), KEEPS),
    "equal overdamping": ((3, Fraction(15, 2)), (10, 17), KEEPS),
    "equal underdamping": ((5, Fraction(17, 2)), (6, 15), KEEPS[:2]),
    "triple root": ((62, 18), (146, 46), KEEPS),
    "triple root at negative k": ((817, 265), (2482, 482), ("x1,v1", "x1")),
    "window": ((0.15, 1.1), (0.63, 2.7), KEEPS),
    "nearly identical": ((0.3, 0.3 + EPS), (1, 1 + 2 * EPS), KEEPS),
    "stiff": ((1e-6, 3e-5), (1, 40), KEEPS),
    "slow clock": ((3e-21, 4e-21), (1e-20, 1.3e-20), KEEPS),
}
# The example has every keep in the quick run. The other models take turns with them.
CASES = [
    (pytest.param if name == "example" or keep == keeps[turn % len(keeps)] else stress)(
        sf.Oscillators(omega, gamma), keep, id=f"{name}-{keep}"
    )
    for turn, (name, (omega, gamma, keeps)) in enumerate(MODELS.items())
    for keep in keeps
]
# Roots at k = 0 that are multiple, where the reference by reversion does not apply.
DEGENERATE = [
    pytest.param(sf.Oscillators(omega, gamma), keep, id=f"{name}-{keep}")
    for name, omega, gamma, keeps in [
        ("identical", 0.3, 1, ["x1,x2"]),
        ("critically damped", (0.5, 0.4), (1, 1.25), ["x1,v1", "x2,v2", "x2"]),
        ("both critically damped", (0.5, 1), (1, 2), ["x1,v1"]),
        ("shared slow root", (2, 3), (5, 10), ["x1,x2"]),
        ("shared fast root", (3, 6), (10, 13), ["x1,x2", "x1", "x2"]),
        ("no discriminant", (5, 35), (26, 74), ["x1"]),
        ("three roots together", (2, 4), (5, 8), ["x1"]),
    ]
    for keep in keeps
]


@pytest.fixture(autouse=True)
def _flint_context():
    saved = flint.ctx.prec, flint.ctx.cap
    flint.ctx.prec, flint.ctx.cap = 2500, 200
    yield
    flint.ctx.prec, flint.ctx.cap = saved


def rational(x):
    return flint.fmpq(*Fraction(x).as_integer_ratio())


def ball(x):
    negative, mantissa, exponent, _ = x._mpf_
    return flint.arb((-1) ** negative * int(mantissa)) * flint.arb(2) ** int(exponent)


def closure_by_reversion(pair, keep, order):
    """Each branch by reverting k = -p1 p2/(p1 + p2), and the closure from the eigenvectors."""
    length = order + 4
    w = [flint.acb(rational(x) ** 2) for x in pair.omega]
    g = [flint.acb(rational(x)) for x in pair.gamma]
    k = flint.acb_series([0, 1], prec=length)

    def mode(bead, sign):
        start = (-g[bead] + sign * (g[bead] ** 2 - 4 * w[bead]).sqrt()) / 2
        own = flint.acb_series([0, 2 * start + g[bead], 1], prec=length)
        other = (start + k) * (start + k + g[1 - bead]) + w[1 - bead]
        shift = (-own * other / (own + other)).reversion()
        root = start + shift
        ratio = k / (root * (root + g[1 - bead]) + w[1 - bead] + k)
        near, far = [1 + 0 * k, root], [ratio, ratio * root]
        return dict(zip(["x1", "v1", "x2", "v2"], far + near if bead else near + far, strict=True))

    names = keep.split(",")
    modes = [mode(int(name[1]) - 1, 1 if name[0] == "x" else -1) for name in names]
    rows = [name for name in modes[0] if name not in names]
    if len(names) == 1:
        matrix = [[modes[0][row]] for row in rows]
    else:
        (a, b), (c, d) = ([m[name] for m in modes] for name in names)
        inverse = 1 / (a * d - b * c)
        matrix = [
            [(u * d - v * c) * inverse, (v * a - u * b) * inverse]
            for u, v in ([m[row] for m in modes] for row in rows)
        ]
    return np.array([[[x[n].real for x in row] for row in matrix] for n in range(order + 1)])


def collisions(pair):
    """The roots of Δ(k), from FLINT's resultant. With Δ ≡ 0, those of χ's moving factor."""
    root, k = flint.fmpq_mpoly_ctx.get(("root", "k"), "lex").gens()
    p1, p2 = (
        root**2 + rational(g) * root + rational(w) ** 2
        for w, g in zip(pair.omega, pair.gamma, strict=True)
    )
    factors = [f for f, _ in (p1 * p2 + k * (p1 + p2)).factor()[1]]
    (moving,) = [f for f in factors if f.degrees()[1]]
    terms = moving.resultant(moving.derivative("root"), "root").to_dict()
    delta = flint.fmpq_poly([terms.get((0, n), 0) for n in range(6)])
    return [z for z, _ in delta.complex_roots()]


def random_models(seed, count):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        gamma = 10 ** rng.uniform(-0.5, 0.5, 2)
        omega = gamma / 2 * 10 ** rng.uniform(-0.8, 0.3, 2)
        overdamped = gamma > 2 * omega
        exists = [True, True, all(overdamped), *overdamped]
        yield sf.Oscillators(omega, gamma), str(rng.choice(np.array(KEEPS)[exists]))


def test_first_order_is_the_papers():
    (w1, w2), (g1, g2) = (0.3**2, 0.4**2), (1, 1.2)
    p = g2**2 * w1 + g1**2 * w2 + (w1 - w2) ** 2 - g1 * g2 * (w1 + w2)
    first = np.array([[g1**2 - g1 * g2 - w1 + w2, g1 - g2], [(g2 - g1) * w1, w2 - w1]]) / p
    np.testing.assert_allclose(
        EXACT_PAIR.series("x1,v1", 1).coefficients, [0 * first, first], rtol=1e-13, atol=0
    )

    s1, s2 = math.sqrt(g1**2 - 4 * w1), math.sqrt(g2**2 - 4 * w2)
    zeroth = np.diag([(s1 - g1) / 2, (s2 - g2) / 2])
    first = [[-1 / s1, 2 / (g1 - g2 + s1 + s2)], [2 / (g2 - g1 + s1 + s2), -1 / s2]]
    np.testing.assert_allclose(
        EXACT_PAIR.series("x1,x2", 1).coefficients, [zeroth, first], rtol=1e-14, atol=0
    )


def test_the_example():
    single, overdamped = EXACT_PAIR.series("x1,v1", 10), EXACT_PAIR.series("x1,x2", 10)
    assert single.coefficients[10, 0, 0] == 826519430500326.57
    assert overdamped.coefficients[10, 0, 0] == -83394403.108220382
    assert single.radius == 0.022213369346451888
    assert overdamped.radius == EXACT_PAIR.critical_coupling()
    assert EXACT_PAIR.series("x1,x2", 0, digits=60).radius == EXACT_PAIR.critical_coupling(
        digits=60
    )


@functools.cache
def long_series(pair, keep):
    return pair.series(keep, 80, digits=30)


@pytest.mark.parametrize(("pair", "keep"), CASES)
def test_every_coefficient_is_right_to_its_own_last_digit(pair, keep):
    found = long_series(pair, keep).coefficients[:25]
    for ours, exact in zip(found.flat, closure_by_reversion(pair, keep, 24).flat, strict=True):
        if exact.contains(0):
            assert ours == 0
        else:
            assert abs(ball(ours) / exact - 1) < 1e-30


@pytest.mark.parametrize("keep", ["x1,v1", "x1,x2", "x1"])
def test_doubles_are_correctly_rounded_at_high_order(keep):
    exact = closure_by_reversion(EXACT_PAIR, keep, 150).astype(float)
    np.testing.assert_array_equal(EXACT_PAIR.series(keep, 150).coefficients, exact)


@pytest.mark.parametrize("order", [300, stress(1000)])
def test_a_high_order_for_identical_beads(order):
    """b = (slow1 - slow2)/2, where slow2 = -1/2 + (2/5) sqrt(1 - 25 k/2)."""
    series = sf.Oscillators("0.3", 1).series("x1,x2", order, digits=25)
    binomial = math.prod(Fraction(1 - 2 * n, 2 * n + 2) for n in range(order))
    exact = -binomial * Fraction(25, 2) ** order / 5
    assert abs(ball(series.coefficients[order, 0, 1]) / rational(exact) - 1) < 1e-25
    assert abs(ball(series.radius) - rational("0.08")) < 1e-26


def check_radius(pair, keep):
    series = long_series(pair, keep)
    radius = ball(series.radius)
    assert any(abs(abs(k) / radius - 1) < 1e-30 for k in collisions(pair))
    # With a branch point there, |X_n| radiusⁿ goes as a power of n: n^(-3/2) for a square root.
    sizes = [
        max(float(abs(ball(x)).log() + n * radius.log()) for x in matrix.flat if x)
        + 1.5 * math.log(n)
        for n, matrix in enumerate(series.coefficients)
        if n >= series.order // 2 and matrix.any()
    ]
    half = len(sizes) // 2
    assert abs(max(sizes[half:]) - max(sizes[:half])) / half < 0.03


@pytest.mark.parametrize(("pair", "keep"), CASES + DEGENERATE)
def test_radius_is_a_collision_and_matches_the_growth(pair, keep):
    check_radius(pair, keep)


@pytest.mark.parametrize("count", [5, stress(15)])
def test_radius_on_random_models(count):
    for pair, keep in random_models(1, count):
        check_radius(pair, keep)


def test_radius_at_a_triple_root():
    assert sf.Oscillators((817, 265), (2482, 482)).series("x1", 0).radius == 10976  # k = -10976
    pair = sf.Oscillators((62, 18), (146, 46))
    triple = pair.critical_points()[-1]
    assert (triple.k, triple.kind) == (270, "multiple")
    assert pair.series("x2", 0).radius == 270


def test_radius_can_be_set_by_a_negative_coupling():
    pair = sf.Oscillators((0.09, 0.94), (0.4, 2))
    radius = pair.series("x1,v1", 0).radius
    assert -radius in [complex(k) for k in collisions(pair)]
    check_radius(pair, "x1,v1")


@pytest.mark.parametrize(("pair", "keep"), CASES + DEGENERATE)
def test_sums_converge_to_the_exact_reduction(pair, keep):
    series = long_series(pair, keep)
    k = float(series.radius) / 4
    summed, exact = series([0, k]), pair.reduce([0, k], keep, digits=30)
    for name in ("closure", "drift", "covariance", "diffusion", "eigenvalues"):
        ours, theirs = getattr(summed, name), getattr(exact, name)
        assert abs(ours - theirs).max() <= 1e-18 * abs(theirs).max(), name
    assert summed.valid.all()


@pytest.mark.parametrize("keep", KEEPS)
def test_sums_in_doubles(keep):
    series = EXACT_PAIR.series(keep, 60)
    k = np.linspace(0, series.radius / 2, 6).reshape(3, 2).T
    summed, exact = series(k), EXACT_PAIR.reduce(k, keep)
    assert (summed.keep, summed.modes) == (exact.keep, exact.modes)
    for name in ("k", "closure", "drift", "covariance", "diffusion", "eigenvalues"):
        ours, theirs = getattr(summed, name), getattr(exact, name)
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=16 * EPS * abs(theirs).max())
    np.testing.assert_array_equal(summed.realizable, exact.realizable)
    assert series([]).closure.shape == (0, *exact.closure.shape[2:])


def test_sums_keep_all_their_digits_whatever_the_global_precision():
    with mpmath.workdps(5):
        summed = EXACT_PAIR.series("x1,v1", 40, digits=50)("0.001")
    exact = EXACT_PAIR.reduce("0.001", "x1,v1", digits=50)
    assert type(summed.friction) is mpmath.mpf
    assert abs(summed.diffusion - exact.diffusion).max() < 1e-49
    assert abs(summed.eigenvalues - exact.eigenvalues).max() < 1e-49


def test_order_one_is_the_weak_coupling_regime():
    series, k = EXACT_PAIR.series("x1,v1", 1), 0.02
    (a, b), _ = series.coefficients[1]
    assert series(k).omega_sq == pytest.approx(0.09 + k * (1 - k * a), rel=4 * EPS, abs=0)
    assert series(k).friction == pytest.approx(1 - k * k * b, rel=4 * EPS, abs=0)


def test_beyond_the_radius():
    series = EXACT_PAIR.series("x1,v1", 100)
    assert series(series.radius).valid
    with pytest.warns(RuntimeWarning, match="k = 1e\\+09 is beyond .* 0.022213369") as caught:
        summed = series([0.01, 0.1, 1e9])
    assert [warning.filename for warning in caught] == [__file__]
    assert summed.valid.tolist() == [True, True, False]
    assert np.isnan(summed.drift[2]).all()
    assert "overflows" in repr(summed)


@pytest.mark.parametrize(
    ("omega", "gamma", "keep", "message"),
    [
        (0.3, 1, "x1,v1", "P is 0.*reduce"),
        (0.3, 1, "x1", "slow1 and the eliminated slow2"),
        ((5, 35), (26, 74), "x1,x2", "slow2 and the eliminated fast1"),
        ((2, 4), (5, 8), "x2,v2", "P is 0"),
        ((1, 0.3), 1, "x1", "bead 1 is underdamped"),
        ((0.3, 0.5), 1, "x1,x2", "bead 2 is critically damped"),
    ],
)
def test_no_series(omega, gamma, keep, message):
    with pytest.raises(ValueError, match=message):
        sf.Oscillators(omega, gamma).series(keep, 3)


def test_coefficients_outside_the_doubles():
    with pytest.raises(ValueError, match=r"overflow doubles at order 189.*<= 188.*digits="):
        EXACT_PAIR.series("x1,v1", 1000)
    assert np.isfinite(EXACT_PAIR.series("x1,v1", 188).coefficients).all()
    with pytest.raises(ValueError, match="underflow doubles"):
        sf.Oscillators((3e9, 4e9), (1e10, 1.2e10)).series("x1", 5000)


@pytest.mark.parametrize(
    ("order", "error"), [(-1, ValueError), (5001, ValueError), (2.0, TypeError), (True, TypeError)]
)
def test_bad_order(order, error):
    with pytest.raises(error, match="order must be"):
        EXACT_PAIR.series("x1", order)


@pytest.mark.parametrize("digits", [None, 20])
def test_results_are_immutable_and_pickle(digits):
    series = pickle.loads(pickle.dumps(EXACT_PAIR.series("x1,v1", 3, digits=digits)))
    assert "keep=('x1', 'v1'), order=3, radius=0.022213369" in repr(series)
    with pytest.raises(AttributeError, match="immutable"):
        series.radius = 1
    with pytest.raises(ValueError, match="read-only"):
        series.coefficients[0] = 1
    k = np.array([0.01])
    summed = series(k)
    k[0] = 5
    copy = pickle.loads(pickle.dumps(summed))
    assert (copy.covariance == series([0.01]).covariance).all()
    assert (copy.eigenvalues == series([0.01]).eigenvalues).all()


@pytest.mark.parametrize("digits", [None, 17])
@pytest.mark.parametrize("friction", [1e4, 1e10])
def test_a_stiff_series_keeps_its_diffusion(friction, digits):
    pair = sf.Oscillators((1, 2), (friction, 2 * friction))
    series = pair.series("x1,x2", 12, digits=digits)
    k = float(series.radius) / 300
    want = pair.reduce(k, "x1,x2").diffusion
    assert series(k).realizable
    assert abs(series(k).diffusion.astype(float) - want).max() < 1e-14 * want.max()


def test_order_and_digits_have_a_joint_limit():
    with pytest.raises(ValueError, match="order times digits"):
        sf.Oscillators(**EXAMPLE).series("x1", 5000, digits=100_000)
