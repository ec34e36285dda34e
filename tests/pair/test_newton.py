"""`reduce(method="newton")`, against eigenvectors in flint's ball arithmetic."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from flint import acb_mat, acb_poly

import slowfold as sf
from named_models import EXAMPLE
from named_models import MODELS as NAMED
from reference import MODES, STATE, Reference, is_closed, matrix_errors, rational
from slowfold._core import machine
from slowfold._core.newton import Equations
from slowfold._pair.exact import closures
from slowfold._pair.newton import scanner as _newton
from slowfold._pair.scan.scanner import Scanner

MODELS = {
    "example": tuple(EXAMPLE.values()),
    "identical": ((0.3, 0.3), (1.0, 1.0)),
    "nearly identical": ((0.7, 0.7 + 1e-11), (2.0, 2.0 + 3e-11)),
    "shared root": ((2, 6), (5, 13)),
    "stiff": ((0.003, 0.01), (70.0, 200.0)),
    "critically damped": ((0.75, 0.4), (1.5, 1.2)),
    "underdamped": ((1.0, 2.0), (0.1, 0.3)),
    "three collisions": ((0.15, 1.1), (0.63, 2.7)),
    "triple root": ((62, 18), (146, 46.000000001)),
    "SI units": ((1e5, 3e5), (4e6, 5e6)),
}
FIELDS = ("closure", "drift", "diffusion")


def hard_couplings(pair):
    ends = [point.k for point in pair.critical_points()] or [1.0]
    near = [[c * 1e-14, c / 3, c * (1 - 1e-9), c, math.nextafter(c, math.inf)] for c in ends]
    return np.unique([*np.ravel(near), 100 * ends[-1]])


def assert_within_contract(pair, reference, k, spectra, keep, modes):
    got = pair.reduce(k, keep, modes=modes, method="newton", continuation=True)
    exact = [reference.reduction(x, s[0], keep, modes) for x, s in zip(k, spectra, strict=True)]
    closed = [all(is_closed(spectrum, modes) for spectrum in history) for _, history in spectra]
    assert got.valid.tolist() == closed
    for field in FIELDS:
        wanted = [row[field] for row in exact]
        assert matrix_errors(getattr(got, field), wanted, reference.units(keep, field)).max() <= 2
    plain = pair.reduce(k, keep, modes=modes, method="newton")
    assert np.array_equal(plain.closure[plain.valid], got.closure[plain.valid].real)
    assert np.isnan(plain.closure[~plain.valid]).all()
    assert np.array_equal(plain.realizable, pair.reduce(k, keep, modes=modes).realizable)


@pytest.mark.parametrize("name", MODELS)
def test_every_keep_meets_the_contract(name):
    pair, reference = sf.Oscillators(*MODELS[name], beta=3), Reference(*MODELS[name], beta=3)
    k = hard_couplings(pair)
    spectra = reference.spectra(k)
    for keep, modes in MODES.items():
        assert_within_contract(pair, reference, k, spectra, keep, modes)


def test_every_choice_of_modes_meets_the_contract():
    pair, reference = sf.Oscillators(**EXAMPLE), Reference(**EXAMPLE)
    k = hard_couplings(pair)
    spectra = reference.spectra(k)
    for keep in ("x1,v1", "x1,x2", "x2"):
        for modes in itertools.combinations(sf.BRANCHES, len(MODES[keep])):
            assert_within_contract(pair, reference, k, spectra, keep, modes)


@pytest.mark.parametrize("keep", MODES)
def test_the_closure_is_not_taken_from_the_factors(keep, monkeypatch):
    k = np.linspace(0.001, 0.087, 50)
    wanted = sf.Oscillators(**EXAMPLE).reduce(k, keep).closure
    monkeypatch.delattr(closures, "reduce")
    monkeypatch.delattr(Scanner, "reduction")
    pair = sf.Oscillators(**EXAMPLE)
    assert pair.reduce(k, keep, method="newton").closure == pytest.approx(wanted, rel=1e-13, abs=0)
    precise = pair.reduce(k[-1], keep, method="newton", digits=30).closure
    assert precise.astype(float) == pytest.approx(wanted[-1], rel=1e-13, abs=0)


@pytest.mark.parametrize("name", MODELS)
def test_a_scan_to_the_end_stays_in_compiled_code(name, monkeypatch):
    pair = sf.Oscillators(*MODELS[name])
    monkeypatch.delattr(_newton.NewtonScanner, "solve")
    end = min(pair.critical_coupling("x1,v1"), 10 * max(MODELS[name][1]) ** 2)
    assert pair.reduce(np.linspace(0, end, 2000), "x1,v1", method="newton").valid.all()


@pytest.mark.parametrize("keep", MODES)
@pytest.mark.parametrize(
    "rates",
    [
        ((1e-8, 1.3e-8), (1, 1.2)),
        ((1e-12, 3e-12), (1, 1)),
        (1e-9, (1, 2)),
        (0.3, 1),
        ((0.3, 0.4), (1, 1.2)),
    ],
)
def test_stiff_beads_and_small_couplings_stay_in_compiled_code(rates, keep, monkeypatch):
    pair = sf.Oscillators(*rates)
    monkeypatch.delattr(_newton.NewtonScanner, "solve")
    k = pair.critical_coupling("x1,x2") * np.r_[np.geomspace(1e-20, 0.1, 20), 0.5, 0.9, 1 - 1e-9]
    got, want = pair.reduce(k, keep, method="newton"), pair.reduce(k, keep, digits=20)
    assert np.array_equal(got.realizable, want.realizable)
    for field in FIELDS:
        exact = getattr(want, field).astype(float)
        miss = abs(getattr(got, field) - exact).max(axis=(1, 2))
        assert (miss <= 2**-50 * abs(exact).max(axis=(1, 2))).all()
    if "v" in keep:
        assert got.omega_sq == pytest.approx(want.omega_sq.astype(float), rel=2**-50, abs=0)


def test_a_seed_on_the_other_solution_is_vetoed(monkeypatch):
    pair = sf.Oscillators(**EXAMPLE)
    k = pair.critical_coupling() * (1 - np.geomspace(1e-15, 0.5, 8))
    other = pair.reduce(k[::-1], "x1,v1", modes="slow1,slow2").closure.reshape(-1, 4)
    monkeypatch.setattr(_newton._PathScanner, "seeds", (k[::-1].copy(), other.copy()))
    got = pair.reduce(k, "x1,v1", method="newton").closure
    assert got == pytest.approx(pair.reduce(k, "x1,v1").closure, rel=1e-15, abs=0)


def test_no_bit_depends_on_order_shape_or_workers():
    k = np.linspace(0, 0.12, 10_000)
    options = {"method": "newton", "continuation": True}
    whole = sf.Oscillators(**EXAMPLE).reduce(k, "x1,x2", **options)
    order = np.random.default_rng(0).permutation(k.size).reshape(100, 100).T
    for part, workers in ((order, 3), (order[:3, :2], 1), (7306, 1)):
        some = sf.Oscillators(**EXAMPLE).reduce(k[part], "x1,x2", workers=workers, **options)
        for field in (*FIELDS, "valid", "realizable"):
            assert np.array_equal(getattr(some, field), getattr(whole, field)[part])


@pytest.mark.parametrize("side", [-1, 1])
def test_digits_hold_next_to_the_fold(side):
    pair = sf.Oscillators(**EXAMPLE)
    end = pair.critical_points(digits=230)[0].bracket[0]
    k = end * (1 + Fraction(side, 10**200))
    newton, factor = (
        pair.reduce(k, "x1,v1", method=method, digits=150, continuation=True)
        for method in ("newton", "factor")
    )
    assert newton.valid == (side < 0)
    for field in FIELDS:
        assert abs(getattr(newton, field) - getattr(factor, field)).max() < 1e-149


def test_exactly_at_the_fold():
    # Out of phase, identical beads have λ² + λ + 1/16 + 2k = 0, with a double root at k = 3/32.
    reduced = sf.Oscillators(0.25, 1).reduce(3 / 32, "x2", method="newton")
    assert reduced.valid
    assert reduced.closure.tolist() == [[-1], [0.5], [-0.5]]


def closure_from_remainders(reference, k, roots, keep, modes):
    """None if it is infinite. Unlike eigenvectors, this holds where two kept branches coincide.

    Each entry of a mode is a polynomial in λ. Their remainders by the kept branches' factor of χ
    span the invariant subspace.
    """
    with reference.precision():
        factor = acb_poly.from_roots([roots[sf.BRANCHES.index(mode)] for mode in modes])
        root, ratio = acb_poly([0, 1]), acb_poly(reference.p[0] / rational(k) + 1)
        mode = zip(STATE, (acb_poly([1]), root, ratio, ratio * root), strict=True)
        rows = {name: [(x % factor)[n] for n in range(len(modes))] for name, x in mode}
        kept = acb_mat([rows.pop(name) for name in keep.split(",")])
        if kept.det().contains(0):
            return None
        closure = acb_mat([*rows.values()]) * kept.inv()
        return closure if all(abs(x) < 1e15 for x in closure.entries()) else None


@pytest.mark.parametrize("name", ["zero discriminant", "identical, critically damped", "identical"])
def test_singular_jacobians_and_limits_meet_the_contract(name):
    """Where Newton's method does not apply, and the factors stand in for it."""
    pair, reference = sf.Oscillators(**NAMED[name]), Reference(**NAMED[name], bits=1536)
    k = [0, 0.01, 100, 288, 400]
    positive = [2.0**-200, *k[1:]]
    spectra = reference.spectra(positive)
    for keep, modes in [*MODES.items(), ("x1,x2", ("slow1", "fast1"))]:
        got = pair.reduce(k, keep, modes=modes, method="newton", continuation=True)
        units = reference.units(keep, "closure")
        for n, (roots, history) in enumerate(spectra):
            exact = closure_from_remainders(reference, positive[n], roots, keep, modes)
            if exact is None:
                assert np.isnan(got.closure[n]).all()
                assert not got.valid[n]
                continue
            want = np.array(exact.tolist(), complex) * units
            size = max(abs(want).max(), 1e-9)  # a limit may be 0
            np.testing.assert_allclose(got.closure[n] * units, want, rtol=0, atol=1e-15 * size)
            closed = all(is_closed(spectrum, modes) for spectrum in history)
            assert got.valid[n] == (closed if k[n] else not got.closure[n].imag.any())


@pytest.mark.parametrize("k", [5e-324, 1e-100, 1e100])
def test_couplings_beyond_the_compiled_range(k):
    pair = sf.Oscillators(**EXAMPLE)
    newton, factor = (pair.reduce(k, "x1", method=method) for method in ("newton", "factor"))
    assert newton.closure == pytest.approx(factor.closure, rel=1e-15, abs=0)


def test_bad_arguments():
    with pytest.raises(ValueError, match="method must be 'factor' or 'newton'"):
        sf.Oscillators(**EXAMPLE).reduce(0.05, "x1", method="secant")
    with pytest.raises(ValueError, match="one or two"):
        Equations([], [], [], (0, 1, 2))


@pytest.mark.parametrize("keep", ["x1,v1", "x1,x2", "x2"])
def test_each_variant_gives_the_baselines_bits(keep, variant):
    def scan():
        pair = sf.Oscillators((0.3, 0.4), (1, 1.2))
        found = pair.reduce(np.linspace(0, 0.2, 300), keep, method="newton", continuation=True)
        return np.array([found.drift, found.diffusion]).tobytes()

    got = scan()
    machine.use("baseline")
    assert got == scan()
