"""Every double is written as Python's repr writes it."""

import numpy as np
import pytest

from slowfold._core import csv_text

RANDOM = np.random.default_rng(8)
COUNT = 20_000


def with_neighbours(values):
    return np.concatenate([np.nextafter(values, 0), values, np.nextafter(values, np.inf)])


SAMPLES = {
    "any bits": np.frombuffer(RANDOM.bytes(8 * COUNT)),
    "ordinary": RANDOM.normal(size=COUNT) * 10 ** RANDOM.uniform(-20, 20, COUNT),
    "short": with_neighbours(
        [
            float(f"{RANDOM.integers(10 ** RANDOM.integers(1, 18))}e{RANDOM.integers(-30, 30)}")
            for _ in range(COUNT)
        ]
    ),
    "ties": RANDOM.integers(2**52, 2**53, COUNT) * 2.0 ** RANDOM.integers(-4, 12, COUNT),
    "powers of ten": with_neighbours([float(f"1e{power}") for power in range(-323, 309)]),
    "powers of two": with_neighbours(np.ldexp(1.0, np.arange(-1074, 1024))),
    "special": np.array([0.0, -0.0, np.inf, -np.inf, np.nan, -np.nan, -2.2250738585072014e-308]),
}


@pytest.mark.parametrize("kind", SAMPLES)
def test_text_is_repr(kind):
    values = SAMPLES[kind]
    lines = csv_text.rows(values[:, np.newaxis], bytes([False])).decode().splitlines()
    wrong = [(x, line) for x, line in zip(values.tolist(), lines, strict=True) if repr(x) != line]
    assert not wrong[:5]


def test_layout_and_flags():
    table = np.array([[0.5, 1, 1], [1e22, 0, 0]])
    assert csv_text.rows(table, bytes([False, True, False])) == b"0.5,1,1.0\n1e+22,0,0.0\n"
    assert csv_text.rows(table[:0], bytes(3)) == b""
    with pytest.raises(ValueError, match="is_flag"):
        csv_text.rows(table, bytes(2))
