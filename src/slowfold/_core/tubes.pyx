# cython: freethreading_compatible=False
"""One proven step in following roots of f(λ, k) along the line k = origin + direction t.

Each root gets a Taylor polynomial z(t), and a *tube* about it. There are two proofs that a tube
holds exactly one root, so that it is the same root throughout:

- By count. f has a root within n |f / f'| of z. The tubes stay apart, and are as many as the
  roots that could be in them.
- Alone. Where f' changes by less than itself within 4 |f / f'| of z, f has only one root there,
  and by Rouché's theorem it is within half that. This is blind to what the other roots do, but
  needs far shorter steps if they run close beside it.
"""

from flint import acb, acb_poly, arb, arb_poly

from .discs import crowded, enclose, newton
from .precision import Precision

cdef int MAX_GROWTH = 64  # of a difference in one step, so that it turns by clearly less than π


cdef centres(polynomial, int terms):
    return acb_poly([c.mid() for c in polynomial.truncate(terms).coeffs()])


cdef tuple value_and_slope(list coefficients, z, int terms):
    """f and ∂f/∂λ along z(t), cut to so many terms; whole if that is 0."""
    value, slope = coefficients[-1], acb_poly()
    for c in coefficients[-2::-1]:
        value, slope = value * z + c, slope * z + value
        if terms:
            value, slope = value.truncate(terms), slope.truncate(terms)
    return value, slope


cdef reciprocal(slope, guess, int terms):
    """1 / slope to so many terms, from a guess that is right to half as many."""
    return centres(guess * (2 - (slope.truncate(terms) * guess).truncate(terms)), terms)


cdef list majorant(list curvature, z):
    """The moduli of a polynomial's coefficients about (z, 0), by power of t and then of λ - z."""
    shift = acb_poly([z, 1])
    return [arb_poly([c.abs_upper() for c in row(shift).coeffs()]) for row in curvature]


cdef bound(list moduli, distance, length):
    return arb_poly([row(distance) for row in moduli])(length)


cdef widened(z, radius):
    spread = arb(0, radius)
    return z + acb(spread, spread)


cdef class Tubes:
    """Tubes from the discs given. `which` says what those are.

    It is "all" the roots, all the "upper" ones (with Im > 0), or just "some". `starts` are new
    discs, each about some root: the caller must check that it meets the old one alone.
    """

    cdef readonly list starts
    cdef list along, paths, gaps, residuals, slopes, inverses, majorants
    cdef object bits, here
    cdef bint upper, alone

    def __init__(self, list coefficients, origin, direction, list discs, str which, bits):
        self.bits, self.upper, self.alone = bits, which == "upper", which == "some"
        with Precision(bits):
            line = acb_poly([origin, direction])
            self.along = [acb_poly(c)(line) for c in coefficients]
            self.here = acb_poly([c[0] for c in self.along])
            points = [newton(self.here, z.mid(), 10, bits) for z in discs]
            if self.alone:
                powers = range(max([c.length() for c in self.along]))
                rows = [acb_poly([c[power] for c in self.along]) for power in powers]
                curvature = [row.derivative().derivative() for row in rows]
                self.majorants = [majorant(curvature, z) for z in points]
        self.starts = [disc for disc, _, _ in enclose(self.here, points, bits)]
        self.paths, self.gaps, self.residuals, self.slopes, self.inverses = [], [], [], [], []

    def start_tightly(self, int margin):
        """Whether each start is 2^margin times narrower than its distance from other roots."""
        if not self.alone:
            mirrored = [z.conjugate(exact=True) for z in self.starts] if self.upper else []
            above = all([z.imag > 0 for z in self.starts]) or not self.upper
            return above and not any(crowded(self.starts + mirrored, margin))
        with Precision(self.bits):
            slope = self.here.derivative()
            for z, moduli in zip(self.starts, self.majorants):
                radius = z.rad() * arb((1, margin))
                if not radius * moduli[0](radius) < slope(z.mid()).abs_lower():
                    return False
        return True

    def expand(self, int terms):
        """Add the next root's tube, by Newton's method on series of `terms` terms."""
        cdef int known = 1
        with Precision(self.bits):
            z = acb_poly([self.starts[len(self.paths)].mid()])
            inverse = acb_poly([(1 / self.here.derivative()(z[0])).mid()])
            while known < terms:
                value, slope = value_and_slope(self.along, z, 2 * known)
                inverse = reciprocal(slope, inverse, known)
                known *= 2
                z = centres(z - value * inverse, known)
            value, slope = value_and_slope(self.along, z, 0)
            # A factor that makes the slope nearly 1 keeps its lower bound tight.
            inverse = reciprocal(slope, inverse, terms)
            self.residuals.append(value * inverse * (2 if self.alone else len(self.along) - 1))
            self.slopes.append(slope * inverse)
            self.inverses.append(inverse)
            self.gaps.append([z - other for other in self.paths])
            self.paths.append(z)

    cdef bint apart(self, t, list radii) except -1:
        cdef Py_ssize_t i, j
        for i in range(len(self.paths)):
            if self.upper and not self.paths[i](t).imag > 2 * radii[i]:
                return False
            for j in range(i):
                gap = self.gaps[i][j](t)
                least = gap.abs_lower()
                if not (least > 2 * (radii[i] + radii[j]) and MAX_GROWTH * least > gap.abs_upper()):
                    return False
        return True

    cdef bint is_alone(self, Py_ssize_t i, t, length, radius, slope) except -1:
        # The disc also takes in the start's surroundings, which links it to the step before.
        reach = 2 * radius + 32 * self.starts[i].rad()
        distance = self.paths[i].right_shift(1)(t).abs_upper() * length + reach
        change = reach * bound(self.majorants[i], distance, length)
        return change * self.inverses[i](t).abs_upper() < slope

    def hold(self, length):
        """Whether each tube is proven to hold one root for all t from 0 to `length`."""
        with Precision(self.bits):
            t, radii = acb(arb(length / 2, length / 2)), []
            for i in range(len(self.paths)):
                slope = self.slopes[i](t).abs_lower()
                if not slope > 0:
                    return False
                radii.append((self.residuals[i](t).abs_upper() / slope).abs_upper())
                if self.alone and not self.is_alone(i, t, arb(length), radii[i], slope):
                    return False
            return self.alone or self.apart(t, radii)

    def could_reach(self, length, int times):
        """Whether more terms promise a step so many times as long: the paths look smooth so far."""
        with Precision(self.bits):
            near, far = acb(arb(0, length)), acb(arb(0, times * length))
            for path in self.paths:
                motion = path.right_shift(1)
                if motion(far).abs_upper() > 4 * motion(near).abs_upper():
                    return False
            # A collision behind, or to one side, limits the series as much as one ahead.
            for gap in [gap for row in self.gaps for gap in row]:
                if not gap.right_shift(1)(far).abs_upper() * far.rad() < gap[0].abs_lower():
                    return False
            return self.apart(far, [arb(0)] * len(self.paths))

    def at(self, position):
        """The roots' discs at one t within the step."""
        with Precision(self.bits):
            t = acb(position)
            return [
                widened(path(t), (residual(t) / slope(t)).abs_upper())
                for path, residual, slope in zip(self.paths, self.residuals, self.slopes)
            ]
