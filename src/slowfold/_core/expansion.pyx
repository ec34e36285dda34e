# cython: boundscheck=False, wraparound=False
# slowfold: optimize
"""Calls the kernel that expands the roots of polynomials in λ and k, and proves the series."""

import numpy as np

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, fabs, hypot, isfinite, ldexp
from libc.string cimport memcpy

from .machine cimport chosen_variant, enter_ieee, leave_ieee, sf_environment
from .sizes cimport require_rows


cdef extern from "network/expansion.h" nogil:
    enum:
        SF_MAX_ROOTS, SF_MAX_POWERS, SF_MAX_ORDER, SF_LIMB_BITS, SF_MAX_LIMBS, SF_NO_TERM
        SF_PROVEN, SF_TOO_WIDE, SF_UNRESOLVED, SF_NO_MEMORY

    ctypedef struct sf_factors:
        int count, powers
        int *degree
        int *first_row
        bint *even
        const double *mantissas
        const int *exponents

    ctypedef struct sf_complex:
        double re, im

    ctypedef struct sf_request:
        sf_complex centre
        double half, accuracy
        int degree
        double smoothness
        const sf_complex *starts

    ctypedef struct sf_series:
        int order
        sf_complex **hi
        sf_complex **lo
        double *radius
        double gap

    ctypedef struct sf_expansion:
        int (*expand)(const sf_factors *, const sf_request *, sf_series *) noexcept nogil

    const sf_expansion *sf_expansion_for(int variant)


cdef int split_ratio(numerator, denominator, double *limbs) except? -1:
    """Writes a mantissa below 1, and returns its exponent."""
    cdef int exponent = numerator.bit_length() - denominator.bit_length() + 1, limb, digit
    cdef int shift = SF_LIMB_BITS * SF_MAX_LIMBS - exponent, base = 1 << SF_LIMB_BITS
    rest = (numerator << max(shift, 0)) // (denominator << max(-shift, 0))
    for limb in reversed(range(SF_MAX_LIMBS)):
        digit = ((rest + base // 2) & (base - 1)) - base // 2 if limb else rest
        rest = (rest - digit) >> SF_LIMB_BITS
        limbs[limb] = ldexp(digit, -SF_LIMB_BITS * (limb + 1))
    return exponent


cdef class Series:
    """Roots as Σ (hi[n] + lo[n]) tⁿ, each within its `radius` for all complex |t| <= 1.

    No two roots of a factor come within `gap` of either's modulus, and no radius is over 1/64 of
    the least distance from its series to another of the factor. Unless `proven`, there is only
    hi[0] + lo[0], the roots at the centre.
    """

    cdef readonly bint proven
    cdef readonly object hi, lo, radius
    cdef readonly double gap

    def at(self, *places):
        """A row of the roots for each t, to a few eps."""
        cdef const double complex[:, ::1] terms = self.hi
        values = np.zeros((len(places), terms.shape[1]), complex)
        cdef double complex[:, ::1] sums = values
        cdef double complex t
        cdef Py_ssize_t row, n, root
        for row, t in enumerate(places):
            for n in reversed(range(terms.shape[0])):
                for root in range(terms.shape[1]):
                    sums[row, root] = sums[row, root] * t + terms[n, root]
        return values

    def allows(self, const double[::1] errors, double share):
        """Whether each root's radius and its `errors`, in Re and Im, stay within a share of it."""
        cdef const double complex[:, ::1] terms = self.hi
        cdef const double[::1] radius = self.radius
        require_rows(errors.shape[0], radius.shape[0], 2)
        cdef Py_ssize_t n, root
        cdef double least
        for root in range(radius.shape[0]):
            least = hypot(terms[0, root].real, terms[0, root].imag) - radius[root]
            for n in range(1, terms.shape[0]):
                least -= fabs(terms[n, root].real) + fabs(terms[n, root].imag)
            if not radius[root] + hypot(errors[2 * root], errors[2 * root + 1]) <= share * least:
                return False
        return True


cdef Series copied(const sf_series *found, int roots, bint proven):
    cdef Series series = Series()
    cdef int n, terms = found.order + 1 if proven else 1
    series.hi, series.lo = np.empty((terms, roots), complex), np.empty((terms, roots), complex)
    cdef double complex[:, ::1] hi = series.hi, lo = series.lo
    for n in range(terms):
        memcpy(&hi[n, 0], found.hi[n], roots * sizeof(sf_complex))
        memcpy(&lo[n, 0], found.lo[n], roots * sizeof(sf_complex))
    if proven:
        series.proven, series.gap = True, found.gap
        series.radius = np.array([found.radius[n] for n in range(roots)])
    return series


cdef class Polynomials:
    """Monic polynomials in λ: for each, by rising power of λ, then of k, pairs of integers."""

    cdef sf_factors factors
    cdef double[:, :, ::1] mantissas
    cdef int[:, ::1] exponents
    cdef int roots

    def __cinit__(self, polynomials):
        cdef int i, row, power
        rows = [terms for polynomial in polynomials for terms in polynomial]
        self.roots = len(rows) - len(polynomials)
        powers = max(map(len, rows), default=0)
        if not 0 < self.roots <= SF_MAX_ROOTS or powers > SF_MAX_POWERS:
            raise ValueError(f"{self.roots} roots with {powers} powers of k cannot be expanded")
        if any(len(each) < 2 or list(each[len(each) - 1]) != [(1, 1)] for each in polynomials):
            raise ValueError("each polynomial must be monic and have a root")
        self.mantissas = np.zeros((len(rows), powers, SF_MAX_LIMBS))
        self.exponents = np.full((len(rows), powers), SF_NO_TERM, np.intc)
        for row, terms in enumerate(rows):
            for power, (numerator, denominator) in enumerate(terms):
                if numerator:
                    self.exponents[row, power] = split_ratio(
                        numerator, denominator, &self.mantissas[row, power, 0]
                    )
        self.factors.count, self.factors.powers = len(polynomials), powers
        self.factors.mantissas = &self.mantissas[0, 0, 0]
        self.factors.exponents = &self.exponents[0, 0]
        for i, polynomial in enumerate(polynomials):
            self.factors.degree[i] = len(polynomial) - 1
            self.factors.first_row[i + 1] = self.factors.first_row[i] + len(polynomial)
            self.factors.even[i] = not any(polynomial[1::2])

    def nearest(self, const double complex[::1] known, const double complex[::1] roots):
        """For each known root, the place of the nearest among `roots` of the same polynomial."""
        require_rows(known.shape[0], self.roots, 1)
        require_rows(roots.shape[0], self.roots, 1)
        places = np.zeros(self.roots, np.intp)
        cdef Py_ssize_t[::1] found = places
        cdef int factor, i, j, first, last = 0
        cdef double least, distance
        for factor in range(self.factors.count):
            first, last = last, last + self.factors.degree[factor]
            for i in range(first, last):
                least = INFINITY
                for j in range(first, last):
                    distance = hypot(known[i].real - roots[j].real, known[i].imag - roots[j].imag)
                    if distance < least:
                        least, found[i] = distance, j
        return places

    def expand(
        self,
        double complex centre,
        double half,
        const double complex[::1] starts,
        double accuracy,
        int degree,
        double smoothness,
    ):
        """The roots for k = centre + half t; None if at the centre some meet or vanish."""
        if not (isfinite(centre.real) and isfinite(centre.imag) and isfinite(half) and half >= 0):
            raise ValueError(f"k = {centre} ± {half} must be a finite disc")
        cdef sf_request request = sf_request(
            sf_complex(centre.real, centre.imag), half, accuracy, degree, smoothness, NULL
        )
        if starts is not None:
            require_rows(starts.shape[0], self.roots, 1)
            request.starts = <const sf_complex *>&starts[0]
        cdef const sf_expansion *run = sf_expansion_for(chosen_variant())
        cdef sf_environment saved
        cdef int status = SF_NO_MEMORY
        cdef sf_series *found = <sf_series *>PyMem_Malloc(sizeof(sf_series))
        try:
            if found:
                with nogil:
                    saved = enter_ieee()
                    status = run.expand(&self.factors, &request, found)
                    leave_ieee(saved)
            if status == SF_NO_MEMORY:
                raise MemoryError
            if status == SF_UNRESOLVED:
                return None
            return copied(found, self.roots, status == SF_PROVEN)
        finally:
            PyMem_Free(found)
