"""Ordinary models that are hard on a solver, beside the same call on the example.

Every call has a new model. Scans run over all of [0, k_c], both ends included.
"""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import slowfold as sf
from named_models import EXAMPLE

COUNT, LIMIT = 100_000, 5
KEEPS = ["x1,v1", "x1,x2", "x1", "x2"]
STIFF = {
    "omega/gamma 1e-4": ((1e-4, 1.3e-4), (1, 1.2)),
    "omega/gamma 1e-8": ((1e-8, 1.3e-8), (1, 1.2)),
    "identical, omega/gamma 1e-4": (1e-4, 1),
    "equal frictions, omega/gamma 1e-8": ((1e-8, 2e-8), 1),
    "frictions 1e5 apart": ((0.3, 0.4), (1, 1e5)),
}
IDENTICAL = {"identical": (0.3, 1), "nearly identical": ((0.3, 0.3 + 2e-10), (1, 1 + 9e-10))}


def beside_the_example(race, label, model, call, grid=np.linspace):
    def run(rates):
        end = sf.Oscillators(*rates).critical_coupling()
        k = grid(0, end if end < math.inf else 1, COUNT)
        return lambda: call(sf.Oscillators(*rates), k)

    race(label, run(model), run(EXAMPLE.values()), "the example", COUNT, limit=LIMIT)


@pytest.mark.parametrize("name", [*STIFF, *IDENTICAL])
def test_second_step(race, name):
    beside_the_example(
        race,
        f"x1,x2 then x1: {name}",
        (STIFF | IDENTICAL)[name],
        lambda pair, k: pair.reduce(k, "x1,x2").reduce("x1"),
    )


@pytest.mark.parametrize("name", IDENTICAL)
def test_small_couplings(race, name):
    beside_the_example(
        race,
        f"each reduction from k = 1e-16: {name}",
        IDENTICAL[name],
        lambda pair, k: [pair.reduce(k, keep) for keep in KEEPS],
        lambda _, end, count: np.geomspace(1e-16, end, count),
    )


@pytest.mark.parametrize("keep", KEEPS[:3])
@pytest.mark.parametrize("name", list(STIFF)[1:])
def test_newton(race, name, keep):
    beside_the_example(
        race,
        f"Newton, {keep}: {name}",
        STIFF[name],
        lambda pair, k: pair.reduce(k, keep, method="newton"),
    )


@pytest.mark.parametrize("omega1", ["0.3", Fraction(3, 10), Decimal("0.3")])
def test_exact_parameter(race, omega1):
    omega2 = np.linspace(0.05, 0.55, COUNT)

    def run(first):
        return lambda: (
            sf.critical_coupling(first, omega2, 1, 1.2),
            sf.eigenvalues(first, omega2, 1, 1.2, 0.05),
        )

    label = f"maps with omega1 a {type(omega1).__name__}"
    race(label, run(omega1), run(0.3), "a float", COUNT, limit=LIMIT)
