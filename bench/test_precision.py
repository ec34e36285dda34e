"""Many digits, beside mpmath and python-flint."""

import flint
import mpmath
import pytest
from flint import fmpq_mpoly_ctx, fmpq_poly

import slowfold as sf
from named_models import EXACT_EXAMPLE
from reference import rational


def flint_critical_coupling(digits):
    x, k = fmpq_mpoly_ctx.get(("x", "k")).gens()
    p1, p2 = (
        x * x + rational(g) * x + rational(w) ** 2
        for w, g in zip(*EXACT_EXAMPLE.values(), strict=True)
    )
    terms = (p1 * p2 + k * (p1 + p2)).discriminant("x").to_dict()
    with flint.ctx.workdps(digits):
        roots = fmpq_poly([terms[0, n] for n in range(6)]).complex_roots()
    return min(z.real for z, _ in roots if z.imag == 0 and z.real > 0)


@pytest.mark.parametrize("digits", [1_000, 10_000])
def test_critical_coupling(race, digits):
    race(
        f"k_c to {digits:,} digits, from a new model ({mpmath.libmp.BACKEND} integers)",
        lambda: sf.Oscillators(**EXACT_EXAMPLE).critical_coupling(digits=digits),
        lambda: flint_critical_coupling(digits),
        "flint discriminant + roots",
        target=1,
    )


def test_eigenvalues(race):
    pair = sf.Oscillators(**EXACT_EXAMPLE)
    with mpmath.workdps(50):
        rows = [[0, 1, 0, 0], ["-.14", -1, ".05", 0], [0, 0, 0, 1], [".05", 0, "-.21", "-1.2"]]
        matrix = mpmath.matrix(rows)
        race(
            "eigenvalues to 50 digits",
            lambda: pair.eigenvalues("0.05", digits=50),
            lambda: mpmath.eig(matrix, right=False),
            "mpmath eig",
            target=10,
        )
