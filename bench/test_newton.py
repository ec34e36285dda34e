"""`reduce(method="newton")` from k = 0 to k_c, beside eigenvectors and beside fsolve."""

import numpy as np
import pytest

import slowfold as sf
from named_models import EXAMPLE
from peers import by_eigenvectors, by_fsolve, errors_in_eps

COUNT = 100_000


def example():
    return sf.Oscillators(**EXAMPLE)


def grid(count):
    return np.linspace(0, example().critical_coupling("x1,v1"), count)


def worst_errors(pair, k, theirs):
    """At a sample that includes the last k."""
    sample = slice(None, 0, -(k.size // 100))
    ours = pair.reduce(k, "x1,v1", method="newton").closure
    return [errors_in_eps(pair, k[sample], x[sample]).max() for x in (ours, theirs)]


@pytest.mark.parametrize("new_model", [False, True])
def test_beside_eigenvectors(race, new_model):
    pair, k, fewer = example(), grid(COUNT), grid(COUNT // 5)
    matrices = pair.matrix(fewer)
    race(
        "Newton scan, (x1, v1)" + ", from a new model" * new_model,
        lambda: (example() if new_model else pair).reduce(k, "x1,v1", method="newton"),
        lambda: by_eigenvectors(matrices),
        peer_name="numpy eig + solve",
        count=k.size,
        peer_count=fewer.size,
        target=5,
        errors=worst_errors(pair, fewer, by_eigenvectors(matrices)),
    )


def test_beside_fsolve(race):
    pair, k, fewer = example(), grid(COUNT), grid(2000)
    race(
        "Newton scan, (x1, v1)",
        lambda: pair.reduce(k, "x1,v1", method="newton"),
        lambda: by_fsolve(pair, fewer),
        peer_name="fsolve, continued",
        count=k.size,
        peer_count=fewer.size,
        target=50,
        errors=worst_errors(pair, fewer, by_fsolve(pair, fewer)),
    )
