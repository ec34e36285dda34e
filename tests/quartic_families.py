"""Seeded families of quartics, as arrays of shape (count, 5)."""

import numpy as np


def product(first, second):
    """Of two arrays of polynomials."""
    out = np.zeros((len(first), first.shape[1] + second.shape[1] - 1))
    for place, column in enumerate(first.T):
        out[:, place : place + second.shape[1]] += column[:, None] * second
    return out


def factor(centre, square):
    """The quadratic with roots centre ± sqrt(square)."""
    return np.column_stack(np.broadcast_arrays(1.0, -2 * centre, centre * centre - square))


def families(count, seed=0):
    rng = np.random.default_rng(seed)

    def normal(*shape):
        return rng.normal(size=(count, *shape))

    def decades(low, high, *shape):
        return normal(*shape) * 10 ** rng.uniform(low, high, (count, *shape))

    def whole(most, *shape):
        return rng.integers(-most, most + 1, (count, *shape)).astype(float)

    def line(root, lead=1.0):
        return np.column_stack(np.broadcast_arrays(lead, -root))

    def square(polynomial):
        return product(polynomial, polynomial)

    def cubed(polynomial):
        return product(polynomial, square(polynomial))

    def with_column(rows, column, values):
        rows[:, column] = values
        return rows

    x, small, lead = normal(), decades(-30, -3), 1 + np.abs(whole(3))
    sparse = with_column(normal(5) * (normal(5) > 0), 0, normal())
    return {
        "normal": normal(5),
        "times 2^500": normal(5) * 2.0**500,
        "times 2^-500": normal(5) * 2.0**-500,
        "roots times 2^±200": normal(5) * (2.0 ** whole(200, 1)) ** np.arange(5),
        "sparse": sparse,
        "small integers": with_column(whole(4, 5), 0, lead),
        "biquadratic": normal(5) * [1, 0, 1, 0, 1],
        "nearly biquadratic": normal(5) * np.where([0, 1, 0, 1, 0], decades(-40, -3, 5), 1),
        "x⁴ + b x³ + e": with_column(decades(-10, 10, 5) * [1, 1, 0, 0, 1], 0, 1),
        "zero root": normal(5) * [1, 1, 1, 1, 0],
        "two zero roots": normal(5) * [1, 1, 1, 0, 0],
        "tiny root": with_column(normal(5), 4, decades(-100, -5)),
        "tiny leading coefficient": with_column(normal(5), 0, decades(-40, -5)),
        "exact double": product(square(line(whole(9), lead)), factor(whole(9), whole(20))),
        "exact square": square(factor(whole(9) / 2, whole(20))),
        "exact triple": product(cubed(line(whole(9), lead)), line(whole(9))),
        "exact quadruple": square(square(line(whole(9), lead))),
        "rounded double": product(square(line(normal())), normal(3)),
        "rounded triple": product(cubed(line(normal())), normal(2)),
        "rounded quadruple": square(square(normal(2))),
        "nearly a square": square(normal(3)) * (1 + decades(-17, -6, 5)),
        "twenty decades": decades(-10, 10, 5),
        "long exact double": product(square(line(whole(4000))), factor(whole(4000), whole(99))),
        "tight pairs far apart": product(
            factor(x, x * x * decades(-18, -8)), factor(small, small * small * decades(-18, -8))
        ),
        "the whole range": decades(-320, 307, 5),
    }
