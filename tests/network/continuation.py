"""Collisions from Python's integers, and branches followed in doubles. No slowfold, no FLINT."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np

from network.exact_spectrum import at_coupling, characteristic, matrices


def _divide(a, b):
    """Quotient and remainder. Polynomials are lists by rising power."""
    quotient, rest = [], list(a)
    while len(rest) >= len(b):
        quotient.insert(0, Fraction(rest.pop(), b[-1]))
        for power, c in enumerate(b[:-1], len(rest) - len(b) + 1):
            rest[power] -= quotient[0] * c
    return quotient, np.trim_zeros(rest, "b")


def _primitive(polynomial):
    common = math.lcm(*(c.denominator for c in polynomial))
    whole = [int(c * common) for c in polynomial]
    content = math.gcd(*whole)
    return [c // content for c in whole]


def _derivative(polynomial):
    return [power * c for power, c in enumerate(polynomial)][1:]


def _resultant(a, b):
    if len(b) < 2:
        return b[0] ** (len(a) - 1) if b else 0
    rest = _divide(a, b)[1]
    sign = (-1) ** ((len(a) - 1) * (len(b) - 1))
    return sign * b[-1] ** (len(a) - len(rest)) * _resultant(b, rest)


def collision_polynomial(model):
    """Its roots are the k but 0 where two eigenvalues meet, each once. None if some always do."""
    chi = characteristic(model)
    size = len(chi) - 1
    terms = [(np.flatnonzero(row).max(), power) for power, row in enumerate(chi[:-1]) if row.any()]
    degree = max((s * size * (size - 1) // (size - power) for s, power in terms), default=0)
    values = [_resultant(p := at_coupling(chi, k), _derivative(p)) for k in range(degree + 1)]
    for done in range(1, degree + 1):  # Newton's divided differences
        values[done:] = [
            Fraction(b - a, done) for a, b in zip(values[done - 1 : -1], values[done:], strict=True)
        ]
    whole = []
    for node in reversed(range(degree + 1)):
        whole = [a - node * b for a, b in zip([values[node], *whole], [*whole, 0], strict=True)]
    if not any(whole):
        return None
    whole = shared = _primitive(np.trim_zeros(whole))
    rest = _derivative(whole)
    while rest:
        shared, rest = rest, _primitive(_divide(shared, rest)[1])
    return _primitive(_divide(whole, shared)[0])


def spectrum_function(model):
    """The eigenvalues at any complex k, by LAPACK."""
    terms = matrices(model)
    order = max(power for power, _ in terms)

    def spectrum(k):
        rows = [0 * terms[order, 0] + 0j for _ in range(order)]
        for (power, s), term in terms.items():
            if power < order:
                rows[power] += term * k**s
        last = -np.linalg.solve(terms[order, 0], np.hstack(rows))
        size = last.shape[1]
        return np.linalg.eigvals(np.vstack([np.eye(size - len(last), size, len(last)), last]))

    return spectrum


def follow(spectrum, values, path, singular):
    """The values carried along a broken line, in steps far shorter than the way to trouble."""
    k, step = path[0], math.inf
    for goal in path[1:]:
        while k != goal:
            step = min(2 * step, abs(k - singular).min() / 4)
            gaps = np.sort(abs(values[:, None] - values), axis=1)[:, 1:].min(1, initial=np.inf)
            while True:
                trial = goal if abs(goal - k) <= step else k + step * (goal - k) / abs(goal - k)
                assert trial != k, "doubles cannot follow these branches"
                found = spectrum(trial)
                found = found[abs(values[:, None] - found).argmin(1)]
                if (abs(found - values) < gaps / 5).all():
                    break
                step /= 2
            k, values = trial, found
    return values


def continued(model, couplings, first, exceptional):
    """The branches along k - i0 at rising couplings, from their values at the first."""
    singular, real = np.append(exceptional, 0), exceptional.real[exceptional.imag == 0]
    heights = abs(exceptional.imag[(exceptional.imag != 0) & (exceptional.real > 0)])
    depth = min([*heights, *abs(real), couplings[0]]) / 2
    spectrum, found = spectrum_function(model), [first]
    for a, b in pairwise(couplings):
        found.append(follow(spectrum, found[-1], [a, a - 1j * depth, b - 1j * depth, b], singular))
    return np.array(found)
