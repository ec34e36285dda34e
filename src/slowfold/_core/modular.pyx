# slowfold: optimize
# cython: boundscheck=False, wraparound=False
"""The resultant in λ of two polynomials in (λ, k), modulo a prime below 2^62.

Residues are in Montgomery's form, times 2^64, so that a product needs no division.
"""

from libc.stdint cimport uint64_t

import numpy as np


cdef extern from *:
    ctypedef unsigned long long wide "unsigned __int128"


cdef struct Field:
    uint64_t prime, reciprocal, one, scale  # -1/prime mod 2^64; 2^64 and 2^128 mod prime


cdef inline uint64_t reduced(wide x, Field f) noexcept nogil:
    cdef uint64_t multiple = <uint64_t>x * f.reciprocal
    cdef uint64_t rest = <uint64_t>((x + <wide>multiple * f.prime) >> 64)
    return rest - f.prime if rest >= f.prime else rest


cdef inline uint64_t times(uint64_t a, uint64_t b, Field f) noexcept nogil:
    return reduced(<wide>a * b, f)


cdef inline uint64_t cross(uint64_t a, uint64_t b, uint64_t c, uint64_t d, Field f) noexcept nogil:
    """a b - c d."""
    return reduced(<wide>a * b + <wide>(f.prime - c) * d, f)


cdef inline uint64_t plus(uint64_t a, uint64_t b, Field f) noexcept nogil:
    return a + b - f.prime if a + b >= f.prime else a + b


cdef uint64_t power(uint64_t base, uint64_t exponent, Field f) noexcept nogil:
    cdef uint64_t result = f.one
    while exponent:
        if exponent & 1:
            result = times(result, base, f)
        base, exponent = times(base, base, f), exponent >> 1
    return result


cdef void evaluate(const uint64_t[:, ::1] table, uint64_t k, uint64_t *out, Field f) noexcept nogil:
    cdef Py_ssize_t row, column
    for row in range(table.shape[0]):
        out[row] = 0
    for column in reversed(range(table.shape[1])):
        for row in range(table.shape[0]):
            out[row] = plus(times(out[row], k, f), table[row, column], f)


cdef uint64_t euclid(uint64_t *a, int m, uint64_t *b, int n, Field f) noexcept nogil:
    """The resultant of a and b, of degrees m and n, which are overwritten."""
    cdef uint64_t top = f.one, bottom = f.one, lead, scaled
    cdef int i, before
    while n > 0:
        # Reduce a modulo b without dividing. Each round scales a by b's leading coefficient.
        lead, scaled, before = b[n], f.one, m
        while m >= n:
            for i in range(m - n):
                a[i] = times(a[i], lead, f)
            for i in range(n):
                a[m - n + i] = cross(a[m - n + i], lead, a[m], b[i], f)
            scaled = times(scaled, lead, f)
            m -= 1
        while m >= 0 and a[m] == 0:
            m -= 1
        if m < 0:
            return 0
        top = times(top, power(lead, before - m, f), f)
        bottom = times(bottom, power(scaled, n, f), f)
        if before & n & 1:
            top = f.prime - top
        a, b, m, n = b, a, n, m
    return times(times(top, power(b[0], m, f), f), power(bottom, f.prime - 2, f), f)


cdef void interpolate(uint64_t[::1] values, Field f) noexcept nogil:
    """Turn the values at k = 0, 1, 2, … into coefficients, by Newton's forward differences."""
    cdef Py_ssize_t i, j, last = values.shape[0] - 1
    cdef uint64_t node = 0, factorial = f.one, inverse
    for j in range(1, last + 1):
        node = plus(node, f.one, f)
        factorial = times(factorial, node, f)
        for i in range(last, j - 1, -1):
            values[i] = plus(values[i], f.prime - values[i - 1], f)
    inverse = power(factorial, f.prime - 2, f)
    for j in range(last, -1, -1):
        values[j] = times(values[j], inverse, f)
        for i in range(j, last):
            values[i] = plus(values[i], f.prime - times(node, values[i + 1], f), f)
        inverse = times(inverse, node, f)
        node = plus(node, f.prime - f.one, f)


def resultant(list first, list second, Py_ssize_t degree, prime):
    """Its coefficients up to k^degree. Each table of integers is by power of λ, then of k.

    The leading coefficients in λ must be constants that the prime does not divide.
    """
    cdef Field f = Field(prime, -pow(prime, -1, 2**64) % 2**64, 2**64 % prime, 2**128 % prime)
    cdef uint64_t[:, ::1] a = np.array([[(c << 64) % prime for c in r] for r in first], np.uint64)
    cdef uint64_t[:, ::1] b = np.array([[(c << 64) % prime for c in r] for r in second], np.uint64)
    cdef int m = a.shape[0] - 1, n = b.shape[0] - 1
    cdef uint64_t[::1] work = np.empty(m + n + 2, np.uint64)
    result = np.empty(degree + 1, np.uint64)
    cdef uint64_t[::1] values = result
    cdef Py_ssize_t k
    with nogil:
        for k in range(degree + 1):
            evaluate(a, times(k, f.scale, f), &work[0], f)
            evaluate(b, times(k, f.scale, f), &work[m + 1], f)
            values[k] = euclid(&work[0], m, &work[m + 1], n, f)
        interpolate(values, f)
        for k in range(degree + 1):
            values[k] = reduced(values[k], f)
    return result.tolist()
