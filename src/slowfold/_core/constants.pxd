"""The constants of two beads: exact in integers, then rounded to double-doubles.

The notation is that of csrc/pair/ensemble.h. Rates are integers over one denominator, so a
constant with the dimension of a rate to the power `weight` is an integer over that power of it.
"""

from cpython.long cimport PyLong_AsDouble, PyLong_FromDouble
from libc.math cimport copysign, ldexp

from .kernels cimport constant, model


cdef inline constant rounded(top, bottom, int places) except *:
    """top/bottom 2^places. One that underflows keeps its sign, and stays apart from zero."""
    cdef int shift
    if bottom != 1:
        shift = max(0, 160 + bottom.bit_length() - top.bit_length())
        top, rest = divmod(top << shift, bottom)
        top, places = 2 * top + (rest != 0), places - shift - 1
    cdef double hi
    try:
        hi = PyLong_AsDouble(top)
    except OverflowError:
        shift = top.bit_length() - 1000
        top, places = top >> shift, places + shift
        hi = PyLong_AsDouble(top)
    cdef double lo = PyLong_AsDouble(top - PyLong_FromDouble(hi)), scaled = ldexp(hi, places)
    if hi and not scaled:
        return constant(copysign(ldexp(1, -1074), hi), 0)
    return constant(scaled, ldexp(lo, places))


cdef inline int fill_constants(model *out, tuple rates, odd, int places) except -1:
    """ω1, ω2, γ1 and γ2 are `rates`/odd 2^places, and each integer is a multiple of 8."""
    omega1, omega2, gamma1, gamma2 = rates
    w1, w2, total = omega1 * omega1, omega2 * omega2, gamma1 + gamma2
    odd2 = odd * odd
    odd3, odd4 = odd2 * odd, odd2 * odd2
    odd6 = odd4 * odd2
    out.omega_sq[0], out.omega_sq[1] = rounded(w1, odd2, 2 * places), rounded(w2, odd2, 2 * places)
    out.gamma[0], out.gamma[1] = rounded(gamma1, odd, places), rounded(gamma2, odd, places)
    out.omega_sq_gap = rounded(w2 - w1, odd2, 2 * places)
    out.gamma_gap = rounded(gamma2 - gamma1, odd, places)
    out.chi[0][0] = out.chi[2][1] = rounded(total, odd, places)
    out.chi[1][0] = rounded(w1 + w2 + gamma1 * gamma2, odd2, 2 * places)
    out.chi[2][0] = rounded(gamma1 * w2 + gamma2 * w1, odd3, 3 * places)
    out.chi[3][0] = rounded(w1 * w2, odd4, 4 * places)
    out.chi[3][1] = rounded(w1 + w2, odd2, 2 * places)
    out.chi[0][1], out.chi[1][1] = constant(0, 0), constant(2, 0)

    d1, d2 = (gamma1 * gamma1 >> 2) - w1, (gamma2 * gamma2 >> 2) - w2
    h, sigma, lead = (gamma1 - gamma2) >> 2, (d1 + d2) >> 1, (d1 - d2) >> 1
    hh, skew = h * h, -h * lead
    ss, p = skew * skew, -hh - sigma
    c0, c1 = 4 * hh * sigma + lead * lead, -4 * hh  # 4 c = c0 + c1 k + k²
    r0, r1 = (hh - d1) * (hh - d2), 2 * (hh - sigma)  # χ at the mean
    out.mean = constant(-out.chi[0][0].hi / 4, -out.chi[0][0].lo / 4)
    out.skew, out.r = rounded(skew, odd3, 3 * places), rounded(ss, odd6, 6 * places - 2)
    out.p[0], out.p[1] = rounded(p, odd2, 2 * places), constant(1, 0)
    out.c[0], out.c[1] = rounded(c0, odd4, 4 * places - 2), rounded(c1, odd2, 2 * places - 2)
    out.c[2] = constant(0.25, 0)
    out.at_mean[0], out.at_mean[1] = rounded(r0, odd4, 4 * places), rounded(r1, odd2, 2 * places)

    # Δ/256 = (4 c)² (r0 + r1 k) + skew² (16 (p + k)³ - 18 (p + k) 4 c - 27 skew²)
    square0, square1, square2, square3, pp = c0 * c0, 2 * c0 * c1, c1 * c1 + 2 * c0, 2 * c1, p * p
    delta = (
        square0 * r0 + ss * (p * (16 * pp - 18 * c0) - 27 * ss),
        square1 * r0 + square0 * r1 + ss * (48 * pp - 18 * (c0 + p * c1)),
        square2 * r0 + square1 * r1 + ss * (30 * p - 18 * c1),
        square3 * r0 + square2 * r1 - 2 * ss,
        r0 + square3 * r1,
        r1,
    )
    cdef int power
    bottom = odd2
    for power in range(5, -1, -1):
        out.delta[power] = rounded(delta[power], bottom, (12 - 2 * power) * places + 8)
        bottom *= odd2
    return 0
