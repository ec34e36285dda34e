# slowfold: optimize
# cython: boundscheck=False, wraparound=False, cdivision=True
"""A network's matrices as balls, at the few microseconds that a model used once can afford.

An array of balls has the shape (3, n, n): the high parts, the low parts, and the radii.
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport INFINITY, fabs

import numpy as np


cdef extern from "base/error_free.h" nogil:
    ctypedef struct double_double:
        double hi, lo

    double_double two_sum(double a, double b)
    double_double two_prod(double a, double b)


cdef struct Ball:
    double hi, lo, radius


cdef double ROUNDOFF = 2.0**-102, UNDERFLOW = 2.0**-1070, NEAR_UNDERFLOW = 2.0**-900
cdef object zeros = np.zeros, array = np.array, ndarray = np.ndarray, FLOAT = np.dtype(float)


cdef inline Ball rounded(double hi, double lo, double radius, double size) noexcept nogil:
    """The outcome of one operation, whose terms were of this size."""
    cdef double_double total = two_sum(hi, lo)
    radius += ROUNDOFF * size + (UNDERFLOW if size < NEAR_UNDERFLOW else 0)
    return Ball(total.hi, total.lo, radius * (1 + 2.0**-40))


cdef inline bint is_zero(Ball a) noexcept nogil:
    return a.hi == 0 and a.radius == 0


cdef inline Ball plus(Ball a, Ball b) noexcept nogil:
    if is_zero(a) or is_zero(b):
        return b if is_zero(a) else a
    cdef double_double total = two_sum(a.hi, b.hi)
    return rounded(total.hi, total.lo + (a.lo + b.lo), a.radius + b.radius, fabs(a.hi) + fabs(b.hi))


cdef inline Ball times(Ball a, double factor) noexcept nogil:
    if is_zero(a) or factor == 0:
        return Ball(0, 0, 0)
    cdef double_double both = two_prod(a.hi, factor)
    return rounded(both.hi, both.lo + a.lo * factor, a.radius * fabs(factor), fabs(both.hi))


cdef inline Ball over(Ball a, Ball b) noexcept nogil:
    if is_zero(a) or (b.hi == 1 and b.lo == 0 and b.radius == 0):
        return a
    cdef double first = a.hi / b.hi
    cdef Ball rest = plus(a, times(b, -first))
    return rounded(first, rest.hi / b.hi, rest.radius / fabs(b.hi), fabs(first))


cdef inline Ball entry(const double[:, :, ::1] a, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    return Ball(a[0, i, j], a[1, i, j], a[2, i, j])


cdef inline void put(double[:, :, ::1] a, Py_ssize_t i, Py_ssize_t j, Ball x) noexcept nogil:
    a[0, i, j], a[1, i, j], a[2, i, j] = x.hi, x.lo, x.radius


cdef inline int require_square(const double[:, :, ::1] a, Py_ssize_t size) except -1:
    if not a.shape[0] == 3 or not a.shape[1] == a.shape[2] == size:
        raise ValueError(f"an array of balls must have the shape (3, {size}, {size})")
    return 0


cdef bint is_ordinary(value, double limit):
    if type(value) is int:
        return -2**53 <= value <= 2**53
    return isinstance(value, float) and fabs(<double>value) <= limit


def ordinary(value, double limit, Py_ssize_t most):
    """A private copy of a number, vector or square matrix of doubles within ±limit; or else None.

    None only means that the value needs a closer look.
    """
    cdef const double[::1] flat
    cdef Py_ssize_t i
    if type(value) is list or type(value) is tuple:
        if not 0 < len(value) <= most:
            return None
        for row in value:
            if type(row) is not type(value[0]) and not is_ordinary(row, limit):
                return None
            if type(row) is list and len(row) == len(value) == len(value[0]):
                for number in row:
                    if not is_ordinary(number, limit):
                        return None
            elif type(value[0]) is list or not is_ordinary(row, limit):
                return None
        return array(value, FLOAT)
    if type(value) is not ndarray:
        return array(value, FLOAT) if is_ordinary(value, limit) else None
    shape = value.shape
    if value.dtype != FLOAT or len(shape) > 2 or (len(shape) == 2 and shape[0] != shape[1]):
        return None
    if shape and not 0 < shape[0] <= most:
        return None
    value = value.copy()
    flat = value.ravel()
    for i in range(flat.shape[0]):
        if not fabs(flat[i]) <= limit:
            return None
    return value


def as_balls(value, Py_ssize_t size):
    """A number or a vector on the diagonal, or a matrix."""
    result = zeros((3, size, size))
    cdef double[:, :, ::1] balls = result
    cdef const double[::1] flat = value.ravel()
    cdef Py_ssize_t i, axes = value.ndim
    if flat.shape[0] != (1, size, size * size)[axes]:
        raise ValueError("the shapes do not match")
    for i in range(size * size if axes == 2 else size):
        (&balls[0, 0, 0])[i if axes == 2 else i * (size + 1)] = flat[i if axes else 0] + 0
    return result


def chain_laplacian(Py_ssize_t size, bint is_fixed, bint is_ring):
    result = zeros((size, size))
    cdef double[:, ::1] springs = result
    cdef Py_ssize_t i, j
    for i in range(size - 1 + is_ring):
        j = (i + 1) % size
        springs[i, i] += 1
        springs[j, j] += 1
        springs[i, j] -= 1
        springs[j, i] -= 1
    if is_fixed and size:
        springs[0, 0] += 1
        springs[size - 1, size - 1] += 1
    return result


def survey(const double[:, :, ::1] a):
    """Whether it is zero, diagonal, symmetric, and the same all along its diagonal; its largest
    modulus; and its diagonal's least entry and least modulus."""
    cdef Py_ssize_t i, j, size = a.shape[1]
    cdef bint is_diagonal = True, is_symmetric = True, is_uniform = True
    cdef double most = 0, low = INFINITY, least = INFINITY
    require_square(a, size)
    for i in range(size):
        low, least = min(low, a[0, i, i]), min(least, fabs(a[0, i, i]))
        is_uniform &= a[0, i, i] == a[0, 0, 0] and a[1, i, i] == a[1, 0, 0]
        for j in range(size):
            if a[0, i, j] != 0:
                most = max(most, fabs(a[0, i, j]))
                is_diagonal &= i == j
                is_symmetric &= a[0, i, j] == a[0, j, i] and a[1, i, j] == a[1, j, i]
    return most == 0, is_diagonal, is_symmetric, is_uniform, most, low, least


def rows_divided(const double[:, :, ::1] a, const double[:, :, ::1] diagonal, bint transpose=False):
    """diagonal⁻¹ A, or diagonal⁻¹ Aᵀ."""
    cdef Py_ssize_t i, j, size = a.shape[1]
    require_square(a, size)
    require_square(diagonal, size)
    result = zeros((3, size, size))
    cdef double[:, :, ::1] out = result
    cdef Ball x
    for i in range(size):
        for j in range(size):
            x = entry(a, j, i) if transpose else entry(a, i, j)
            if not is_zero(x):
                put(out, i, j, over(x, entry(diagonal, i, i)))
    return result


def symmetric_part(const double[:, :, ::1] a):
    cdef Py_ssize_t i, j, size = a.shape[1]
    require_square(a, size)
    result = zeros((3, size, size))
    cdef double[:, :, ::1] out = result
    cdef Ball x, y
    for i in range(size):
        for j in range(i + 1):
            x, y = entry(a, i, j), entry(a, j, i)
            if x.hi == -y.hi and x.lo == -y.lo and x.radius == y.radius == 0:
                continue
            if x.hi != y.hi or x.lo != y.lo or x.radius != y.radius:
                x = times(plus(x, y), 0.5)
            put(out, i, j, x)
            put(out, j, i, x)
    return result


cdef class Polynomial:
    """A matrix by powers of k, in compressed rows.

    Each term is two arrays of balls, or None, among the beads. Times `sign`, they go to each bead's
    last row: one to the beads' first columns, and one to their last. A bead that `has_mass` has two
    of each, and if `is_state` its first row has a 1 for its velocity.
    """

    def __cinit__(self, terms=None, bytes has_mass=b"", double sign=1, bint is_state=False):
        if terms is None:
            return
        cdef int beads = len(has_mass), degree = len(terms) - 1, size = beads, entries = 0
        cdef int power, kind, i, j, plane, row = 0, column, at = 0
        cdef const unsigned char *is_double = has_mass
        cdef const double *blocks[3][2]
        cdef const double[:, :, ::1] view
        cdef Py_ssize_t area = beads * beads
        if not 0 <= degree <= 2:
            raise ValueError("there must be up to three terms")
        for power in range(degree + 1):
            for kind in range(2):
                blocks[power][kind] = NULL
                if terms[power][kind] is not None:
                    view = terms[power][kind]
                    require_square(view, beads)
                    blocks[power][kind] = &view[0, 0, 0]
        for i in range(beads):
            size += is_double[i] != 0
        for kind in range(2):
            for i in range(area):
                entries += is_present(blocks, degree, kind, i, area)
        entries += (size - beads) * is_state
        self.reserve(size, degree, entries)
        cdef sf_polynomial *p = &self.compressed
        for i in range(beads):
            if is_double[i]:
                row += 1
                if is_state:
                    p.columns[at], p.terms[at] = row, 1
                    at += 1
                p.starts[row] = at
            column = 0
            for j in range(beads):
                for kind in range(2):
                    column += kind * (is_double[j] != 0)
                    if not is_present(blocks, degree, kind, i * beads + j, area):
                        continue
                    for power in range(degree + 1):
                        for plane in range(3 if blocks[power][kind] else 0):
                            p.terms[(3 * power + plane) * entries + at] = (
                                (sign if plane < 2 else 1)
                                * blocks[power][kind][plane * area + i * beads + j] + 0
                            )
                    p.columns[at] = column
                    at += 1
                column += 1
            row += 1
            p.starts[row] = at

    cdef int reserve(self, int size, int degree, int entries) except -1:
        cdef sf_polynomial *p = &self.compressed
        p.size, p.degree = size, degree
        p.starts = <int *>PyMem_Calloc(size + 1 + entries, sizeof(int))
        p.terms = <double *>PyMem_Calloc(3 * (degree + 1) * entries + 1, sizeof(double))
        if not p.starts or not p.terms:
            raise MemoryError
        p.columns = p.starts + size + 1
        return 0

    def __dealloc__(self):
        PyMem_Free(self.compressed.starts)
        PyMem_Free(self.compressed.terms)

    def transposed(self):
        cdef const sf_polynomial *p = &self.compressed
        cdef int i, at, to, plane, entries = p.starts[p.size]
        cdef Polynomial other = Polynomial()
        other.reserve(p.size, p.degree, entries)
        cdef sf_polynomial *q = &other.compressed
        cdef int[::1] filled = zeros(p.size, np.intc)
        for at in range(entries):
            q.starts[p.columns[at] + 1] += 1
        for i in range(p.size):
            q.starts[i + 1] += q.starts[i]
        for i in range(p.size):
            for at in range(p.starts[i], p.starts[i + 1]):
                to = q.starts[p.columns[at]] + filled[p.columns[at]]
                filled[p.columns[at]] += 1
                q.columns[to] = i
                for plane in range(3 * (p.degree + 1)):
                    q.terms[plane * entries + to] = p.terms[plane * entries + at]
        return other

    def largest(self, bytes is_velocity):
        """The largest moduli from positions to positions, from those to velocities, and from
        velocities to velocities."""
        cdef const sf_polynomial *p = &self.compressed
        cdef const unsigned char *kinds = is_velocity
        cdef int i, at, power, block, entries = p.starts[p.size]
        cdef double size
        cdef double[4] most = [0, 0, 0, 0]
        if len(is_velocity) != p.size:
            raise ValueError("the shapes do not match")
        for i in range(p.size):
            for at in range(p.starts[i], p.starts[i + 1]):
                block = 2 * (kinds[i] != 0) + (kinds[p.columns[at]] != 0)
                for power in range(p.degree + 1):
                    size = fabs(p.terms[3 * power * entries + at])
                    most[block] = max(most[block], size if size == size else INFINITY)
        return most[0], most[2], most[3]

    def balls(self, double k):
        """Its value at one k."""
        cdef const sf_polynomial *p = &self.compressed
        result = zeros((3, p.size, p.size))
        cdef double[:, :, ::1] out = result
        cdef int i, at
        for i in range(p.size):
            for at in range(p.starts[i], p.starts[i + 1]):
                put(out, i, p.columns[at], value_at(p, at, k))
        return result

    def term(self, int power):
        """The coefficient of one power of k."""
        cdef const sf_polynomial *p = &self.compressed
        cdef int i, at, plane, entries = p.starts[p.size]
        result = zeros((3, p.size, p.size))
        cdef double[:, :, ::1] out = result
        for i in range(p.size if 0 <= power <= p.degree else 0):
            for at in range(p.starts[i], p.starts[i + 1]):
                for plane in range(3):
                    out[plane, i, p.columns[at]] = p.terms[(3 * power + plane) * entries + at]
        return result

    def fill(self, const double[::1] k, double[:, :, ::1] out):
        """Writes its entries at each k over the zeros of `out`.

        Returns (point, row, column, radius) for each that cancelled or overflowed.
        """
        cdef const sf_polynomial *p = &self.compressed
        cdef Py_ssize_t point
        cdef int i, at
        cdef Ball x
        if not (out.shape[0] == k.shape[0] and out.shape[1] == out.shape[2] == p.size):
            raise ValueError("the shapes do not match")
        doubtful = []
        for point in range(k.shape[0]):
            for i in range(p.size):
                for at in range(p.starts[i], p.starts[i + 1]):
                    x = value_at(p, at, k[point])
                    out[point, i, p.columns[at]] = x.hi + 0
                    if not x.radius <= 2.0**-58 * fabs(x.hi) < INFINITY:
                        doubtful.append((point, i, p.columns[at], x.radius))
        return doubtful


cdef inline bint is_present(
    const double *blocks[3][2], int degree, int kind, Py_ssize_t place, Py_ssize_t area
) noexcept nogil:
    cdef int power
    cdef const double *block
    for power in range(degree + 1):
        block = blocks[power][kind]
        if block and (block[place] != 0 or block[2 * area + place] != 0):
            return True
    return False


cdef inline Ball value_at(const sf_polynomial *p, int at, double k) noexcept nogil:
    cdef Py_ssize_t power, entries = p.starts[p.size]
    cdef const double *term
    cdef Ball total = Ball(0, 0, 0)
    for power in range(p.degree, -1, -1):
        term = p.terms + 3 * power * entries + at
        total = plus(times(total, k), Ball(term[0], term[entries], term[2 * entries]))
    return total
