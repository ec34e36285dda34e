"""The errors of claimed eigenvalues, from det(λ² M + λ C + K) in Python's integers.

The determinant is expanded exactly about each claimed value. Its small roots there are the errors,
which are wanted to two digits only. Nothing here uses slowfold or FLINT.
"""

import math
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

EPS = 2.0**-52


def matrices(model):
    """The equation's matrices, by their powers of λ and of k."""
    terms = [((2, 0), model.get("mass", 1)), ((0, 1), model.get("coupling", 0))]
    for power, name in enumerate(["stiffness", "friction"]):
        value = model[name] if isinstance(model[name], dict) else {0: model[name]}
        terms += [((power, s), term) for s, term in value.items()]
    n, found = max(len(np.atleast_1d(term)) for _, term in terms), defaultdict(int)
    for powers, term in terms:
        square = term if np.ndim(term) == 2 else np.diag(np.broadcast_to(term, n))
        found[powers] = found[powers] + square
    return {powers: term for powers, term in found.items() if term.any()}


def characteristic(model):
    """Integer coefficients [power of λ, power of k], by Laplace's expansion."""
    terms = {
        p: [list(map(Fraction, row)) for row in m.tolist()] for p, m in matrices(model).items()
    }
    common = math.lcm(*(x.denominator for term in terms.values() for row in term for x in row))
    n = len(next(iter(terms.values())))
    shape = n * np.max(list(terms), axis=0) + 1

    @cache
    def minor(columns):
        total = np.zeros(shape, object)
        total[0, 0] = int(not columns)
        for place, column in enumerate(columns):
            for (r, s), term in terms.items():
                if entry := int(term[n - len(columns)][column] * common) * (-1) ** place:
                    rest = minor(columns[:place] + columns[place + 1 :])
                    total[r:, s:] += entry * rest[: shape[0] - r, : shape[1] - s]
        return total

    chi = minor(tuple(range(n)))
    return chi[: 1 + np.flatnonzero(chi.any(axis=1))[-1]]  # a bead without mass lowers the degree


def at_coupling(chi, k):
    top, bottom = float(k).as_integer_ratio()
    powers = [top**s * bottom ** (chi.shape[1] - 1 - s) for s in range(chi.shape[1])]
    return list(chi @ np.array(powers, object))


def _taylor(polynomial, z, count):
    """The first coefficients of p(z + step δ) in doubles, up to a factor, and a step near eps z."""
    (x, x_bottom), (y, y_bottom) = z.real.as_integer_ratio(), z.imag.as_integer_ratio()
    step = math.frexp(abs(z))[1] - 53
    shift = max(max(x_bottom, y_bottom).bit_length() - 1, -step)
    x, y = (x << shift) // x_bottom, (y << shift) // y_bottom
    re = [c << shift * power for power, c in enumerate(reversed(polynomial))]
    im, terms = [0] * len(re), []
    for power in range(count):
        for i in range(1, len(re)):
            re[i] += re[i - 1] * x - im[i - 1] * y
            im[i] += re[i - 1] * y + im[i - 1] * x
        terms.append([part.pop() << (shift + step) * power for part in (re, im)])
    largest = max(abs(part) for term in terms for part in term) or 1
    return np.array([complex(a / largest, b / largest) for a, b in terms]), math.ldexp(1, step)


def _cluster_offsets(polynomial, claimed):
    terms, step = _taylor(polynomial, claimed[0], len(polynomial))
    places = (claimed - claimed[0]) / step
    scale = max(1, *abs(places))
    terms *= scale ** np.arange(len(terms))
    last = np.flatnonzero(abs(terms) > 1e-10 * abs(terms).max())[-1]
    if last < len(claimed):
        return np.inf
    offsets = scale * np.roots(terms[last::-1]) - places[:, None]
    return offsets[linear_sum_assignment(abs(offsets))] * step


def offsets(polynomial, claimed):
    """What each claimed root lacks of a true one of its own. Zeros must be exact."""
    zeros = next(power for power, c in enumerate(polynomial) if c)
    if len(claimed) != len(polynomial) - 1 or (claimed == 0).sum() != zeros:
        return np.full(len(claimed), np.inf + 0j)
    found, moving = np.zeros(len(claimed), complex), np.flatnonzero(claimed)
    polynomial, values = polynomial[zeros:], claimed[moving]
    apart = abs(values[:, None] - values) / abs(values)
    crowded = np.flatnonzero((apart < 2**-30).sum(1) > 1)
    for i in set(range(len(values))) - set(crowded):
        (value, slope), step = _taylor(polynomial, values[i], 2)
        found[moving[i]] = -step * value / slope
    if crowded.size:
        count, labels = connected_components(apart[np.ix_(crowded, crowded)] < 64 * EPS)
        for members in (crowded[labels == label] for label in range(count)):
            found[moving[members]] = _cluster_offsets(polynomial, values[members])
    return found


def _negated_remainder(a, b):
    """Up to a positive factor."""
    while len(a) >= len(b):
        padded, sign = [0] * (len(a) - len(b)) + b, 1 if b[-1] > 0 else -1
        a = [sign * (b[-1] * x - a[-1] * y) for x, y in zip(a, padded, strict=True)]
        while a and not a[-1]:
            a.pop()
    content = math.gcd(*a)
    return [-x // content for x in a]


def real_root_count(polynomial):
    """With multiplicity, by Sturm's theorem on p, gcd(p, p'), and so on."""
    if len(polynomial) < 2:
        return 0
    chain = [polynomial, [power * c for power, c in enumerate(polynomial)][1:]]
    while rest := _negated_remainder(*chain[-2:]):
        chain.append(rest)
    steps = [(a, b) for a, b in pairwise(chain) if (len(a) - len(b)) % 2]
    distinct = sum(1 if (a[-1] > 0) == (b[-1] > 0) else -1 for a, b in steps)
    return distinct + real_root_count(chain[-1])
