"""The proven series of polynomials whose roots are known in closed form."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest

from slowfold._core.expansion import Polynomials

MP = mpmath.MPContext()
MP.prec = 400


def product(*factors):
    """Of polynomials given as rows, by powers of λ, of coefficients by powers of k."""
    total = np.ones((1, 1), object)
    for factor in factors:
        factor = np.array(factor, object)
        longer = np.zeros(np.add(total.shape, factor.shape) - 1, object)
        for (r, s), c in np.ndenumerate(factor):
            longer[r : r + len(total), s : s + total.shape[1]] += Fraction(c) * total
        total = longer
    rows = [list(np.trim_zeros(row, "b")) for row in total]
    return [[Fraction(c).as_integer_ratio() for c in row] for row in rows]


def bead(well, spring, friction):
    return [[well, spring], [friction, 0], [1, 0]]


def roots(beads, k):
    for well, spring, friction in (map(MP.mpf, each) for each in beads):
        yield from (
            -friction / 2 + s * MP.sqrt(friction**2 / 4 - well - spring * k) for s in (1, -1)
        )


BEADS = {
    "plain": [(0.1, 1, 1), (0.2, 3, 1.25), (2, 0.5, 0.5)],
    "beside a fold": [(0.0625 - 2**-12, 1, 1), (3, 1, 1)],
    "crowded": [(1 + j / 64, 1, 1 + j / 128) for j in range(12)],
    "side by side": [(1, 1, 1), (1 + 2**-50, 1, 1), (1 + 2**-49, 1, 1)],
    "stiff": [(1e-30, 1e-30, 1), (1e40, 1, 1e3), (1e-80, 1e-82, 1e-60)],
}


@pytest.mark.parametrize("accuracy", [2.0**-20, 2.0**-57, 2.0**-95])
@pytest.mark.parametrize("beads", BEADS.values(), ids=BEADS)
@pytest.mark.parametrize("centre", [0.1875, 0.1875 - 0.03125j])
def test_each_root_is_within_its_radius(beads, accuracy, centre, variant):
    polynomials, half = Polynomials([product(*(bead(*b) for b in beads))]), 0.125
    while not (series := polynomials.expand(centre, half, None, accuracy, 16, 1)).proven:
        half /= 2
        assert half > 2**-20
    for t in (-1, 0.375 + 0.875j, 1):
        true = list(roots(beads, MP.mpmathify(centre) + half * t))
        for hi, lo, radius in zip(series.hi.T, series.lo.T, series.radius, strict=True):
            got = MP.fsum(
                (MP.mpc(a) + b) * MP.mpmathify(t) ** n
                for n, (a, b) in enumerate(zip(hi, lo, strict=True))
            )
            nearest = true.pop(min(range(len(true)), key=lambda i: abs(true[i] - got)))
            assert abs(nearest - got) <= radius <= 1.1 * accuracy * abs(nearest)
            assert centre.imag or t.imag or (nearest.imag == 0) == (got.imag == 0)


@pytest.mark.parametrize(
    "polynomial",
    [
        product(bead(0, 1, 1)),  # a fold at 1/4
        product([[-0.25, 1], [1, 0]]),  # a zero at 1/4
        product([[1, 1e-9], [1, 0]], [[1 + 5e-10, -1e-9], [1, 0]]),  # a crossing, hardly seen
    ],
)
def test_no_series_is_proven_across_a_singularity(polynomial, variant):
    assert not Polynomials([polynomial]).expand(0.26, 2**-6, None, 2.0**-20, 16, 1).proven


def test_roots_of_different_factors_may_cross():
    lines = Polynomials([product([[1, 0.125], [1, 0]]), product([[1.25, -0.125], [1, 0]])])
    series = lines.expand(1, 0.5, None, 2.0**-57, 16, 2.0**-55)
    np.testing.assert_allclose(
        series.hi[:2], [[-1.125, -1.125], [-0.0625, 0.0625]], rtol=0, atol=2.0**-57
    )


def test_roots_that_meet_at_the_centre_are_unresolved():
    assert Polynomials([product(bead(0, 1, 1))]).expand(0.25, 0, None, 2.0**-57, 16, 1) is None


@pytest.mark.parametrize(
    "polynomials", [[], [[[(1, 1)], [(2, 1)]]], [[[(1, 1)]] * 34], [[[(1, 1)] * 66, [(1, 1)]]]]
)
def test_what_the_kernel_cannot_hold_is_refused(polynomials):
    with pytest.raises(ValueError, match=r"monic|cannot be expanded"):
        Polynomials(polynomials)
