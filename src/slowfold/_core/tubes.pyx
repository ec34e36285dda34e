# cython: freethreading_compatible=False
"""One proven step in following roots of f(λ, k) along the line k = origin + direction t.

Each root gets a Taylor polynomial z(t), and f has a root within n |f / f'| of it. While these
*tubes* stay apart, and are as many as the roots that could be in them, each holds exactly one.
"""

from flint import acb, acb_poly, arb

from .discs import enclose, newton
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


cdef class Tubes:
    """Tubes from the discs given: those of all the roots, or with `upper` of all with Im > 0.

    `starts` are new discs, each about some root. The caller must check that it is the same one.
    """

    cdef readonly list starts
    cdef list along, paths, gaps, residuals, slopes
    cdef object bits
    cdef bint upper

    def __init__(self, list coefficients, origin, direction, list discs, bint upper, bits):
        self.bits, self.upper = bits, upper
        with Precision(bits):
            line = acb_poly([origin, direction])
            self.along = [acb_poly(c)(line) for c in coefficients]
            here = acb_poly([c[0] for c in self.along])
        self.starts = enclose(here, [newton(here, z.mid(), 10, bits) for z in discs], bits)[0]
        self.paths, self.gaps, self.residuals, self.slopes = [], [], [], []

    def expand(self, int terms):
        """Add the next root's tube, by Newton's method on series of `terms` terms."""
        cdef int known = 1
        with Precision(self.bits):
            z = acb_poly([self.starts[len(self.paths)].mid()])
            inverse = None
            while known < terms:
                value, slope = value_and_slope(self.along, z, 2 * known)
                if inverse is None:
                    inverse = acb_poly([(1 / slope[0]).mid()])
                else:
                    inverse = reciprocal(slope, inverse, known)
                known *= 2
                z = centres(z - value * inverse, known)
            value, slope = value_and_slope(self.along, z, 0)
            # A factor that makes the slope nearly 1 keeps its lower bound tight.
            inverse = reciprocal(slope, inverse, terms)
            self.residuals.append(value * inverse * (len(self.along) - 1))
            self.slopes.append(slope * inverse)
            self.gaps.append([z - other for other in self.paths])
            self.paths.append(z)

    cdef radius(self, Py_ssize_t i, t):
        return (self.residuals[i](t).abs_upper() / self.slopes[i](t).abs_lower()).abs_upper()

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

    def hold(self, length):
        """Whether each tube is proven to hold one root for all t from 0 to `length`."""
        with Precision(self.bits):
            t = acb(arb(length / 2, length / 2))
            radii = []
            for i in range(len(self.paths)):
                radii.append(self.radius(i, t))
                if not radii[i].is_finite():
                    return False
            return self.apart(t, radii)

    def could_reach(self, length, int times):
        """Whether more terms promise a step so many times as long: the paths look smooth so far."""
        with Precision(self.bits):
            near, far = acb(arb(0, length)), acb(arb(0, times * length))
            for path in self.paths:
                motion = path.right_shift(1)
                if motion(far).abs_upper() > 4 * motion(near).abs_upper():
                    return False
            half = times * length / 2
            return self.apart(acb(arb(half, half)), [arb(0)] * len(self.paths))

    def at(self, position):
        """The roots' discs at one t within the step."""
        discs = []
        with Precision(self.bits):
            t = acb(position)
            for i, path in enumerate(self.paths):
                spread = arb(0, self.radius(i, t))
                discs.append(path(t) + acb(spread, spread))
        return discs
