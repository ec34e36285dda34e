# cython: boundscheck=False, wraparound=False
"""Calls the kernels of two beads. Each call returns the points that it left unsettled."""

cimport cython
from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport isfinite, ldexp, signbit

from .constants cimport fill_constants
from .machine cimport chosen_variant, enter_ieee, leave_ieee
from .sizes cimport require_rows

from math import lcm

import numpy as np

from .machine import use, variant, variants  # no-cython-lint
from .quartics import classify_quartics, quartic_roots  # no-cython-lint

cdef object empty = np.empty
cdef object complex128 = np.dtype(np.complex128)
cdef object intc = np.dtype(np.intc)

ACTIONS = COMPUTE, CONTINUE, FILL_WITH_NAN, LEAVE_UNSETTLED

cdef dict ENDINGS = {
    None: FIRST_COLLISION,
    ("x1", "v1"): END_OF_BEAD,
    ("x2", "v2"): END_OF_BEAD,
    ("x1", "x2"): END_OF_POSITIONS,
    ("x1",): END_OF_X1,
    ("x2",): END_OF_X2,
}


cdef const sf_kernels *active() except NULL:
    return sf_kernels_for(chosen_variant())


@cython.final
@cython.auto_pickle(False)
cdef class Plan:
    """From a model, and spans: (the last k, the number of real roots, the slots, an action)."""

    cdef plan c

    def __cinit__(self, Model beads not None, list spans):
        cdef labels wanted
        cdef int index, place
        if not 0 < len(spans) <= MAX_SPANS:
            raise ValueError(f"a plan has 1 to {MAX_SPANS} spans")
        self.c.spans = len(spans)
        for index in range(len(spans)):
            self.c.last[index], wanted.real_roots, slots, what = spans[index]
            for place in range(4):
                wanted.slots[place] = slots[place] & 3 if place < len(slots) else 0
            self.c.code[index] = span_code(&wanted, beads.c.skew.hi < 0, what)


@cython.final
@cython.auto_pickle(False)
cdef class Model:
    """The constants of the exact rates ω1, ω2, γ1 and γ2. Make it under `ieee`."""

    cdef model c
    cdef constant given[4]
    cdef bint has_false_tie

    def __cinit__(self, tuple exact, double temperature):
        cdef int i, j, scale, twos
        ratios = [rate.as_integer_ratio() for rate in exact]
        top, bottom = max(exact).as_integer_ratio()
        scale = top.bit_length() - bottom.bit_length()
        common = lcm(ratios[0][1], ratios[1][1], ratios[2][1], ratios[3][1])
        twos = (common & -common).bit_length() - 1
        whole = tuple([top * (8 * common // bottom) for top, bottom in ratios])
        fill_constants(&self.c, whole, common >> twos, -3 - twos - scale)
        self.c.rate, self.c.temperature = ldexp(1, scale), temperature
        for i in range(4):
            if isinstance(exact[i], float):
                self.given[i] = constant(exact[i], 0)
            else:
                self.given[i].hi, self.given[i].lo = double_double(exact[i])
                self.has_false_tie |= self.given[i].lo == 0
        for i in range(4):
            for j in range(i):
                factor = 2 if i // 2 > j // 2 else 1
                if (
                    self.given[i].hi == factor * self.given[j].hi
                    and self.given[i].lo == factor * self.given[j].lo
                ):
                    self.has_false_tie |= whole[i] != factor * whole[j]

    @property
    def has_lasting_double_root(self):
        """Whether Δ is 0 for every k."""
        return not any([self.c.delta[power].hi for power in range(6)])

    def chart(self):
        """Each stretch's (real roots, slots) and each collision's (below, not above), or None."""
        cdef rates one
        cdef chart found
        cdef int i
        for i in range(4):
            one.hi[i], one.lo[i] = &self.given[i].hi, &self.given[i].lo
        if self.has_false_tie or not active().chart(&one, &found):
            return None
        stretches = [
            (found.stretch[i].real_roots, tuple(found.stretch[i].slots))
            for i in range(found.collisions + 1)
        ]
        return stretches, [(found.below[i], found.not_above[i]) for i in range(found.collisions)]

    def eigenvalues_at(self, Plan spans not None, double k):
        """One point at the least cost, or None if it is left unsettled or is no coupling."""
        cdef Py_buffer view
        cdef int unsettled, count = 1
        cdef const sf_kernels *run = active()
        out = empty(4, complex128)
        PyObject_GetBuffer(out, &view, PyBUF_WRITABLE)
        saved = enter_ieee()
        if not signbit(k) and isfinite(k):
            count = run.eigenvalues(&self.c, &spans.c, &k, 1, <double *> view.buf, &unsettled)
        leave_ieee(saved)
        PyBuffer_Release(&view)
        return None if count else out

    def eigenvalues(self, Plan spans not None, const double[::1] k, double[::1] out):
        cdef int n = k.shape[0], count
        indices = empty(n, intc)
        cdef int[::1] unsettled = indices
        cdef const sf_kernels *run = active()
        require_rows(out.shape[0], n, 8)
        with nogil:
            saved = enter_ieee()
            count = run.eigenvalues(&self.c, &spans.c, &k[0], n, &out[0], &unsettled[0])
            leave_ieee(saved)
        return indices[:count].copy()

    def reduce(
        self,
        Plan spans not None,
        kept,
        double ratio,
        bint is_complex,
        const double[::1] k,
        double[::1] closure,
        double[::1] drift,
        double[::1] diffusion,
        uint8_t[::1] valid,
        uint8_t[::1] realizable,
    ):
        """`kept` holds the indices of the kept variables. `ratio` is as in `struct reduction`."""
        cdef int n = k.shape[0], size = len(kept), parts = 1 + is_complex
        cdef reduction out = reduction_of(kept, ratio, is_complex, False)
        require_rows(closure.shape[0], n, size * (4 - size) * parts)
        require_rows(drift.shape[0], n, size * size * parts)
        require_rows(diffusion.shape[0], n, size * size * parts)
        require_rows(valid.shape[0], n, 1)
        require_rows(realizable.shape[0], n, 1)
        out.closure, out.drift, out.diffusion = &closure[0], &drift[0], &diffusion[0]
        out.valid, out.realizable = &valid[0], &realizable[0]
        return self.run_reduction(spans, &k[0], n, &out)

    def project(
        self,
        Plan spans not None,
        kept,
        double ratio,
        bint is_complex,
        const double[::1] k,
        double[::1] diffusion,
        double[::1] covariance,
    ):
        """The projected noise of what `reduce` finds, and the covariance that it gives."""
        cdef int n = k.shape[0], row = len(kept) * len(kept) * (1 + is_complex)
        cdef reduction out = reduction_of(kept, ratio, is_complex, True)
        require_rows(diffusion.shape[0], n, row)
        require_rows(covariance.shape[0], n, row)
        out.closure, out.drift, out.diffusion = &covariance[0], &covariance[0], &diffusion[0]
        return self.run_reduction(spans, &k[0], n, &out)

    cdef run_reduction(self, Plan spans, const double *k, int n, const reduction *out):
        cdef int count
        indices = empty(n, intc)
        cdef int[::1] unsettled = indices
        cdef const sf_kernels *run = active()
        with nogil:
            saved = enter_ieee()
            count = run.reduce(&self.c, &spans.c, k, n, out, &unsettled[0])
            leave_ieee(saved)
        return indices[:count].copy()

    def discriminant(self, const double[::1] k, double[::1] delta, double[::1] p, double[::1] d):
        cdef int n = k.shape[0], count
        indices = empty(n, intc)
        cdef int[::1] unsettled = indices
        cdef const sf_kernels *run = active()
        require_rows(delta.shape[0], n, 1)
        require_rows(p.shape[0], n, 1)
        require_rows(d.shape[0], n, 1)
        with nogil:
            saved = enter_ieee()
            count = run.discriminant(&self.c, &k[0], n, &delta[0], &p[0], &d[0], &unsettled[0])
            leave_ieee(saved)
        return indices[:count].copy()


cdef reduction reduction_of(kept, double ratio, bint is_complex, bint projected) except *:
    which = KEEP_POSITION if len(kept) == 1 else KEEP_BEAD if kept[1] % 2 else KEEP_POSITIONS
    cdef int bead = kept[0] // 2
    return reduction(which, bead, ratio, is_complex, projected, NULL, NULL, NULL, NULL, NULL)


def double_double(number):
    """An exact number as (hi, lo). `lo` is 0 only for a double, or if it underflows."""
    top, bottom = number.as_integer_ratio()
    hi = top / bottom
    hi_top, hi_bottom = hi.as_integer_ratio()
    return hi, (top * hi_bottom - hi_top * bottom) / (bottom * hi_bottom)


cdef int point_to(rates *out, list columns, int n) except -1:
    """`columns` is four arrays of rates, and perhaps their low parts. It must outlive `out`."""
    cdef const double[::1] column
    cdef int i
    if len(columns) not in (4, 8):
        raise ValueError("a model has four rates")
    for i in range(len(columns)):
        column = columns[i]
        require_rows(column.shape[0], n, 1)
        if i < 4:
            out.hi[i], out.lo[i] = &column[0], NULL
        else:
            out.lo[i - 4] = &column[0]
    return 0


def critical_coupling(kept, list columns, double[::1] out):
    """Of a model in each row. `kept` holds the names of the kept variables, or is None."""
    cdef int n = out.shape[0], count
    indices = empty(n, intc)
    cdef int[::1] unsettled = indices
    cdef const sf_kernels *run = active()
    cdef ending which = ENDINGS[kept]
    cdef rates models
    point_to(&models, columns, n)
    with nogil:
        saved = enter_ieee()
        count = run.critical_coupling(&models, which, n, &out[0], &unsettled[0])
        leave_ieee(saved)
    return indices[:count].copy()


def eigenvalues(const double[::1] k, list columns, double[::1] out):
    """Of a model and a coupling in each row."""
    cdef int n = k.shape[0], count
    indices = empty(n, intc)
    cdef int[::1] unsettled = indices
    cdef const sf_kernels *run = active()
    cdef rates models
    point_to(&models, columns, n)
    require_rows(out.shape[0], n, 8)
    with nogil:
        saved = enter_ieee()
        count = run.map_eigenvalues(&models, &k[0], n, &out[0], &unsettled[0])
        leave_ieee(saved)
    return indices[:count].copy()
