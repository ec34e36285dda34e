"""The exact answers, from python-flint, by methods that slowfold does not use.

Roots are enclosed in flint's ball arithmetic. Labels come from following the roots in small steps
along the k axis, passing below each collision. Closures come from eigenvectors.
"""

import math
from fractions import Fraction
from itertools import combinations, permutations

import flint
import numpy as np
from flint import acb, acb_mat, acb_poly, arb, fmpq, fmpq_mat, fmpq_mpoly_ctx, fmpq_poly

EPS = 2.0**-52
STATE = ("x1", "v1", "x2", "v2")
BRANCHES = ("slow1", "fast1", "slow2", "fast2")
MODES = {
    "x1,v1": ("slow1", "fast1"),
    "x2,v2": ("slow2", "fast2"),
    "x1,x2": ("slow1", "slow2"),
    "x1": ("slow1",),
    "x2": ("slow2",),
}


def rational(value):
    return value if isinstance(value, fmpq) else fmpq(*Fraction(value).as_integer_ratio())


def midpoint(x):
    mantissa, exponent = x.mid().man_exp()
    return mantissa * fmpq(2) ** exponent


def as_ball(x):
    """An mpmath number, exactly."""
    parts = (x.real._mpf_, x.imag._mpf_)
    return acb(
        *(arb(((-1) ** sign * int(mantissa), exponent)) for sign, mantissa, exponent, _ in parts)
    )


def distance(a, b):
    return abs(a.mid() - b.mid()).mid()


class Reference:
    def __init__(self, omega, gamma, beta=1, mass=1, bits=512):
        self.bits = bits
        self.omega_sq = [rational(w) ** 2 for w in omega]
        self.gamma = [rational(g) for g in gamma]
        self.temperature = 1 / (rational(beta) * rational(mass))
        self.rate = float(max(map(rational, (*omega, *gamma))))
        self.p = [fmpq_poly([w, g, 1]) for w, g in zip(self.omega_sq, self.gamma, strict=True)]
        product, total = self.p[0] * self.p[1], self.p[0] + self.p[1]
        self.still = product.gcd(total)  # its roots do not depend on k
        self.constant, self.slope = product // self.still, total // self.still
        with self.precision():
            self.branch_points = [k for k, _ in self._discriminant().complex_roots() if k != 0]
            real = (k.real for k in self.branch_points if k.imag == 0)
            self.collisions = sorted(k for k in real if k > 0)
            self.rooms = [self._room(k, []) for k in self.collisions]

    def precision(self, bits=None):
        return flint.ctx.workprec(bits or self.bits)

    def _discriminant(self):
        """Of the moving roots, as a polynomial in k."""
        x, k = fmpq_mpoly_ctx.get(("x", "k")).gens()
        chi = sum(c * x**n for n, c in enumerate(self.constant.coeffs()))
        chi += k * sum(c * x**n for n, c in enumerate(self.slope.coeffs()))
        terms = chi.discriminant("x").to_dict()
        return fmpq_poly([terms.get((0, n), 0) for n in range(7)])

    def _moving_roots(self, k, near=None):
        if near and (roots := self._polished(k, near)):
            return roots
        if isinstance(k, fmpq):
            return [
                z for z, n in (self.constant + k * self.slope).complex_roots() for _ in range(n)
            ]
        chi = acb_poly(self.constant) + k * acb_poly(self.slope)
        return chi.roots(tol=arb(self.rate) * arb(2) ** -(self.bits // 2), maxprec=8 * self.bits)

    def _polished(self, k, guesses):
        """The roots by Newton's method, which is quicker, or None if that does not prove them.

        A disc of radius degree |χ/χ'| holds a root, so disjoint discs hold one each; and the root
        in a disc about a real centre is then real.
        """
        chi = acb_poly(self.constant) + k * acb_poly(self.slope)
        slope, tolerance, roots = chi.derivative(), arb(2) ** -(self.bits // 2), []
        for z in guesses:
            for _ in range(16):
                z = z.mid()
                step = chi(z) / slope(z)
                if abs(step) < tolerance * abs(z):
                    break
                z -= step
            else:
                return None
            roots.append((z, arb(0, 4 * abs(step))))
        boxes = [z + acb(radius, radius) for z, radius in roots]
        if any(a.overlaps(b) for a, b in combinations(boxes, 2)):
            return None
        if not isinstance(k, fmpq):
            return boxes
        boxes = [z + acb(radius, 0 if z.imag == 0 else radius) for z, radius in roots]
        return boxes if all(z.imag == 0 or z.imag != 0 for z in boxes) else None

    def _start(self, k):
        """The labels of the roots that move, those roots at a small k, and the roots that stay."""
        start = []
        for w, g in zip(self.omega_sq, self.gamma, strict=True):
            gap = acb(g * g / 4 - w).sqrt()
            start += [gap - g / 2, -gap - g / 2]
        fixed = {}
        for root, count in self.still.complex_roots():
            owners = [n for n in range(4) if start[n].overlaps(root)]
            if owners == [0, 1, 3]:  # the documented choice for a critically damped bead 1
                owners = [1]
            fixed |= dict.fromkeys(owners[:count], root)
        labels = [n for n in range(4) if n not in fixed]

        def cost(order):
            # Of two roots that start together, the slow one rises.
            pairs = list(zip(labels, order, strict=True))
            wrong_way = sum((z.imag > 0) if n % 2 else (z.imag < 0) for n, z in pairs)
            return wrong_way, sum(distance(z, start[n]) for n, z in pairs).mid()

        return labels, list(min(permutations(self._moving_roots(k)), key=cost)), fixed

    def _walk(self, here, roots, there):
        """The roots at `there`, in the order that they have at `here`."""
        stops = [there]
        while stops:
            start, there = acb(here), stops[-1]
            if self._is_radial(here, there):
                here, roots = stops.pop(), _nearest_order(roots, self._moving_roots(there))
                continue
            ahead = [k for k in self.branch_points if k.imag != 0 or k.real > start.real]
            length = distance(start, acb(there))
            short = all(length < distance(start, k) for k in ahead)
            if short and (matched := _matched(roots, self._moving_roots(there, roots))):
                here, roots = stops.pop(), matched
            else:
                assert len(stops) < 2 * self.bits, "too few bits"
                stops.append(_between(here, there))
        return roots

    def _is_radial(self, here, there):
        """Whether both are so near one collision, on one side, that its roots move along rays."""
        if isinstance(here, fmpq) and isinstance(there, fmpq):
            for k, room in zip(self.collisions, self.rooms, strict=True):
                offsets = k - here, k - there
                if offsets[0] * offsets[1] > 0 and all(10**6 * abs(x) < room for x in offsets):
                    return True
        return False

    def spectra(self, couplings):
        """For each k > 0: the labelled roots, and each labelled spectrum met on the way there."""
        wanted = sorted(set(map(rational, couplings)))
        with self.precision():
            scales = [midpoint(abs(k)) for k in self.branch_points] + wanted[:1]
            here = _shortened(min(*scales, *self.omega_sq) / 2**30)
            labels, roots, fixed = self._start(here)

            def labelled(moving):
                every = fixed | dict(zip(labels, moving, strict=True))
                return [every[n] for n in range(4)]

            found, history, collisions = {}, [labelled(roots)], list(self.collisions)
            for k in wanted:
                while collisions and not collisions[0] > k:
                    centre = midpoint(collisions[0])
                    radius = _shortened(midpoint(self._room(collisions[0], wanted)) / 64)
                    roots, here = self._walk(here, roots, centre - radius), centre - radius
                    if not collisions[0] < k:  # k is the collision itself
                        break
                    below = acb(centre, -radius).mid()
                    roots = self._walk(below, self._walk(here, roots, below), centre + radius)
                    here, history = centre + radius, [*history, labelled(roots)]
                    collisions.pop(0)
                if collisions and not collisions[0] > k:
                    found[k] = labelled(_nearest_order(roots, self._moving_roots(k))), history
                else:
                    roots, here = self._walk(here, roots, k), k
                    found[k] = labelled(roots), history
        return [found[rational(k)] for k in couplings]

    def _room(self, collision, wanted):
        others = [*self.branch_points, acb(0), *map(acb, wanted)]
        return min(distance(acb(collision), k) for k in others if not k.overlaps(acb(collision)))

    def characteristic(self, k):
        return fmpq_mat(self.matrix(k)).charpoly()

    def matrix(self, k):
        (w1, w2), (g1, g2), k = self.omega_sq, self.gamma, rational(k)
        return [[0, 1, 0, 0], [-w1 - k, -g1, k, 0], [0, 0, 0, 1], [k, 0, -w2 - k, -g2]]

    def covariance(self, k):
        """Gibbs: T times the inverse of the energy's Hessian."""
        (w1, w2), k = self.omega_sq, rational(k)
        hessian = fmpq_mat([[w1 + k, 0, -k, 0], [0, 1, 0, 0], [-k, 0, w2 + k, 0], [0, 0, 0, 1]])
        return (hessian.inv() * self.temperature).tolist()

    def reduction(self, k, roots, keep, modes):
        """Closure, drift, covariance and diffusion; None if the kept eigenvectors are dependent."""
        kept = [STATE.index(name) for name in keep.split(",")]
        rest = [n for n in range(4) if n not in kept]
        with self.precision():
            vectors = []
            for root in (roots[BRANCHES.index(mode)] for mode in modes):
                ratio = 1 + (root * (root + self.gamma[0]) + self.omega_sq[0]) / rational(k)
                vectors.append([1, root, ratio, ratio * root])
            try:
                inverse = acb_mat([[v[n] for v in vectors] for n in kept]).inv()
            except ZeroDivisionError:
                return None
            closure = acb_mat([[v[n] for v in vectors] for n in rest]) * inverse
            q = self.matrix(k)
            drift = _block(q, kept, kept) + _block(q, kept, rest) * closure
            covariance = _block(self.covariance(k), kept, kept)
            product = drift * covariance
            diffusion = (product + product.transpose()) / -2
        return {
            "closure": closure,
            "drift": drift,
            "covariance": covariance,
            "diffusion": diffusion,
        }

    def units(self, keep, field):
        """The factors that put a matrix's velocities in units of the fastest rate."""
        kept = keep.split(",")
        rows = [name for name in STATE if name not in kept] if field == "closure" else kept
        left, right = ([self.rate ** (n[0] == "v") for n in names] for names in (rows, kept))
        return np.outer(
            np.reciprocal(left), right if field in ("closure", "drift") else np.reciprocal(right)
        )


def _block(matrix, rows, columns):
    return acb_mat([[matrix[i][j] for j in columns] for i in rows])


def _shortened(x):
    with flint.ctx.workprec(30):
        return midpoint(+arb(x))


def _between(here, there):
    if not (isinstance(here, fmpq) and isinstance(there, fmpq)):
        return ((acb(here) + acb(there)) / 2).mid()
    if there > 16 * here:
        return _shortened(midpoint(arb(here * there).sqrt()))
    return here + _shortened((there - here) / 2)


def _nearest_order(old, new):
    def cost(order):
        return sum(distance(a, b) ** 2 for a, b in zip(old, order, strict=True)).mid()

    return list(min(permutations(new), key=cost))


def _matched(old, new):
    """`new` in the order of `old`, if each root moved far less than the gap to its neighbour."""
    matched = []
    for index, root in enumerate(old):
        gap = min(distance(root, other) for n, other in enumerate(old) if n != index)
        near = [z for z in new if 2.5 * distance(root, z) < gap]
        if len(near) != 1:
            return None
        matched += near
    return matched


def is_closed(spectrum, modes):
    kept = [spectrum[BRANCHES.index(mode)] for mode in modes]
    return all(z.imag == 0 or any(z.conjugate().overlaps(w) for w in kept) for z in kept)


def split(rows):
    """Rows of complex balls as arrays hi + lo, to far below an ulp, and the balls' radii."""
    with flint.ctx.workprec(128):
        hi = [[complex(z) for z in row] for row in rows]
        lo = [[complex(z - complex(z)) for z in row] for row in rows]
        radius = [[float(z.rad()) for z in row] for row in rows]
    return np.array(hi), np.array(lo), np.array(radius)


def _in_eps(errors):
    return np.nan_to_num(errors, nan=math.inf, posinf=math.inf) / EPS


def relative_errors(got, rows):
    """Of each number, in eps of its modulus. `got` may stack several answers on a first axis."""
    hi, lo, _ = split(rows)
    return _in_eps(abs(got - hi - lo) / abs(hi))


def matrix_errors(got, matrices, units):
    """Of each matrix, in eps of its largest entry. `got` may stack several answers."""
    hi, lo, radius = (x.reshape(-1, *units.shape) for x in split([m.entries() for m in matrices]))
    size = abs(hi * units).max(axis=(-2, -1))
    assert ((radius * units).max(axis=(-2, -1)) <= 1e-20 * size).all(), "too few bits"
    return _in_eps(abs((got - hi - lo) * units).max(axis=(-2, -1)) / size)
