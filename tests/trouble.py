"""Seeded models and couplings, weighted toward what breaks solvers, and a check of the contract."""

import math
from collections import defaultdict
from fractions import Fraction
from itertools import combinations

import numpy as np
from flint import acb

import reference
import slowfold as sf
from reference import BRANCHES, MODES, Reference
from slowfold._core import kernels

BOUNDS = {"eigenvalues": 4, "flags": 0} | dict.fromkeys(
    ["closure", "drift", "covariance", "diffusion", "omega_sq", "friction"], 16
)


def spread(rng, decades, size=None):
    return 10.0 ** rng.uniform(-decades, decades, size)


def nudge(rng, x):
    """x itself, or off by a relative amount from 1e-17 to 1e-3."""
    if rng.random() < 0.2:
        return x
    return x * (1 + Fraction(rng.choice([-1, 1]) * 10.0 ** rng.uniform(-17, -3)))


def small_fractions(rng, size):
    """Distinct, and short enough that their squares and sums are exact as doubles."""
    return [Fraction(int(n), 16) for n in rng.choice(np.arange(1, 64), size, replace=False)]


def bead(a, b):
    """ω and γ of the bead whose roots are -a² and -b²."""
    return a * b, a * a + b * b


def generic(rng):
    return spread(rng, 1, 2), spread(rng, 1, 2)


def overdamped(rng):
    omega = spread(rng, 0.5, 2)
    return omega, 2 * omega * (1 + spread(rng, 1, 2))


def stiff(rng):
    return spread(rng, 1, 2), spread(rng, 0.5, 2) * 10 ** rng.uniform(2, 10)


def far_apart(rng):
    return spread(rng, 6, 2), spread(rng, 6, 2)


def lightly_damped(rng):
    return spread(rng, 0.1, 2), spread(rng, 1, 2) * 10 ** rng.uniform(-10, -1)


def nearly_identical(rng):
    omega, gamma = map(Fraction, spread(rng, 1, 2))
    return (omega, nudge(rng, omega)), (gamma, nudge(rng, gamma))


def nearly_equal_frictions(rng):
    gamma = Fraction(spread(rng, 1))
    return spread(rng, 1, 2), (gamma, nudge(rng, gamma))


def nearly_shared_root(rng):
    a, b, shared = small_fractions(rng, 3)
    a = shared if rng.random() < 0.2 else a  # critically damped as well
    (w1, g1), (w2, g2) = bead(a, shared), bead(b, shared)
    return (nudge(rng, w1), w2), (g1, g2)


def nearly_critical_damping(rng):
    w1, w2 = small_fractions(rng, 2)
    w2 = w1 if rng.random() < 0.3 else w2
    return (w1, w2), (nudge(rng, 2 * w1), nudge(rng, 2 * w2) if rng.random() < 0.6 else 3 * w2)


def nearly_colliding_pairs(rng):
    """Equal γ² - 4ω², where two complex pairs or two real ones meet at once."""
    product, *factors = small_fractions(rng, 3)
    sums, differences = ([abs(f + s * product / f) for f in factors] for s in (1, -1))
    if not all(differences):
        return nearly_colliding_pairs(rng)
    omega, half_gamma = (sums, differences) if rng.random() < 0.5 else (differences, sums)
    return (nudge(rng, omega[0]), omega[1]), [2 * g for g in half_gamma]


def near_quadruple_root(rng):
    """Roots -a², -b² and -b², -c² in arithmetic progression make Δ vanish for all k."""
    m = int(rng.integers(2, 9))
    n = int(rng.integers(1, m))
    a, b, c = abs(m * m - 2 * m * n - n * n), m * m + n * n, m * m + 2 * m * n - n * n
    (w1, g1), (w2, g2) = bead(a, b), bead(b, c)
    return (nudge(rng, Fraction(w1)), w2), (g1, nudge(rng, Fraction(g2)))


def near_triple_root(rng):
    """Solves (p1 + k)(p2 + k) - k² = (λ + 1)³ (λ + r) for ω², which is then rounded or nudged."""
    while True:
        r, share = Fraction(spread(rng, 1)), Fraction(rng.uniform(0.05, 0.95))
        g1, g2 = (3 + r) * share, (3 + r) * (1 - share)
        total = 3 + 3 * r - g1 * g2
        first = (g1 * total - 1 - 3 * r) / (g1 - g2)
        k_squared = first * (total - first) - r
        if k_squared > 0 and min(first, total - first) > (k := square_root(k_squared)):
            return (nudge(rng, square_root(first - k)), square_root(total - first - k)), (g1, g2)


def square_root(x, bits=100):
    return Fraction(math.isqrt(int(x * 4**bits)), 2**bits)


FAMILIES = [
    generic,
    overdamped,
    stiff,
    far_apart,
    lightly_damped,
    nearly_identical,
    nearly_equal_frictions,
    nearly_shared_root,
    nearly_critical_damping,
    nearly_colliding_pairs,
    near_quadruple_root,
    near_triple_root,
]


def draw_model(rng, family):
    """In any units, with the beads either way round, as doubles or exact fractions."""
    omega, gamma = family(rng)
    unit, step = Fraction(2) ** int(rng.integers(-60, 60)), rng.choice([-1, 1])
    kind = float if rng.random() < 0.5 else Fraction
    omega, gamma = ([kind(Fraction(x) * unit) for x in xs][::step] for xs in (omega, gamma))
    return {"omega": omega, "gamma": gamma, "beta": spread(rng, 20), "mass": spread(rng, 10)}


def draw_couplings(rng, exact, count):
    """Distinct: about half where roots meet or nearly meet, and the rest over many decades."""
    centres = [float(k.real) for k in exact.branch_points if k.real > 0]
    scales = [*centres, *map(float, exact.omega_sq), exact.rate**2]
    couplings = set(map(float, exact.collisions))
    while len(couplings) < count:
        style = rng.random()
        if centres and style < 0.25:
            k = rng.choice(centres)
            couplings.add(k + int(rng.integers(-4, 5)) * math.ulp(k))
        elif centres and style < 0.5:
            offset = rng.choice([-1, 1]) * 10 ** rng.uniform(-15, -0.5)
            couplings.add(rng.choice(centres) * (1 + offset))
        else:
            decades = 1 if style < 0.75 else 12 if style < 0.97 else 30
            couplings.add(rng.choice(scales) * spread(rng, decades))
    return rng.permutation(sorted(couplings))


def draw_selections(rng):
    """Each choice of `keep` with its default modes, and one with any modes."""
    keep = str(rng.choice(list(MODES)))
    choices = list(combinations(BRANCHES, len(MODES[keep])))
    return [*MODES.items(), (keep, choices[rng.integers(len(choices))])]


def on_each_variant(compute):
    before, results = kernels.variant(), []
    try:
        for name in kernels.variants():
            kernels.use(name)
            results.append(compute())
    finally:
        kernels.use(before)
    return results


def reduction_errors(pair, exact, k, spectra, keep, modes):
    """Yields each quantity's name and its errors, with the kernel variants on the first axis."""
    results = on_each_variant(lambda: pair.reduce(k, keep, modes=modes, continuation=True))

    def got(field, where):
        return np.array([getattr(result, field)[where] for result in results])

    wanted, valid, realizable = {}, {}, {}
    for n, (roots, history) in enumerate(spectra):
        if want := exact.reduction(k[n], roots, keep, modes):
            with exact.precision():
                valid[n] = all(reference.is_closed(spectrum, modes) for spectrum in history)
                realizable[n] = valid[n] and not want["diffusion"].det().real < 0
            wanted[n] = want
        elif not acb.overlaps(*(roots[BRANCHES.index(mode)] for mode in modes)):
            valid[n] = realizable[n] = False  # a double root, with one eigenvector, is not judged
    for field, flags in (("valid", valid), ("realizable", realizable)):
        yield "flags", got(field, list(flags)) != list(flags.values())
    if not wanted:
        return
    for field in ("closure", "drift", "covariance", "diffusion"):
        matrices, units = [want[field] for want in wanted.values()], exact.units(keep, field)
        yield field, reference.matrix_errors(got(field, list(wanted)), matrices, units)
    for column, field in enumerate(["omega_sq", "friction"] if "v" in keep else []):
        entries = [[want["drift"][1, column] for want in wanted.values()]]
        yield field, reference.relative_errors(-got(field, list(wanted)), entries)


def errors(model, k, selections, exact=None, share=False):
    """For each quantity in BOUNDS, the worst error on each kernel variant, in eps.

    With `share`, the couplings are dealt out among the selections.
    """
    exact, pair = exact or Reference(**model), sf.Oscillators(**model)
    spectra = exact.spectra(k)
    roots = [spectrum for spectrum, _ in spectra]
    is_real = np.array([[z.imag == 0 for z in spectrum] for spectrum in roots])
    eigenvalues = np.array(on_each_variant(lambda: pair.eigenvalues(k)))
    counts = np.array(on_each_variant(lambda: pair.discriminant(k).real_roots))
    found = [
        ("eigenvalues", reference.relative_errors(eigenvalues, roots)),
        ("flags", (eigenvalues.imag == 0) != is_real),
        ("flags", counts != is_real.sum(axis=1)),
    ]
    for n, (keep, modes) in enumerate(selections):
        part = slice(n, None, len(selections)) if share else slice(None)
        found += reduction_errors(pair, exact, k[part], spectra[part], keep, modes)
    worst = defaultdict(float)
    for name, values in found:
        worst[name] = np.maximum(worst[name], [row.max(initial=0) for row in values])
    return dict(worst)


def trial(seed, count, share=False):
    """One model of the family that the seed names, at `count` couplings, and its errors."""
    rng = np.random.default_rng(seed)
    model = draw_model(rng, FAMILIES[seed % len(FAMILIES)])
    exact = Reference(**model, bits=1024)
    k = draw_couplings(rng, exact, count)
    return model, errors(model, k, draw_selections(rng), exact, share)


def misses(worst):
    return {name: error for name, error in worst.items() if error.max() > BOUNDS[name]}
