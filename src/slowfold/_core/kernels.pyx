# cython: boundscheck=False, wraparound=False
"""Calls the kernels of two beads. Each call returns the points that it left unsettled."""

import numpy as np

from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer

from .machine cimport chosen_variant, enter_ieee, leave_ieee
from .sizes cimport require_rows

from .machine import use, variant, variants  # no-cython-lint
from .quartics import classify_quartics, quartic_roots  # no-cython-lint

cdef object empty = np.empty
cdef object complex128 = np.dtype(np.complex128)

ACTIONS = {
    "compute": COMPUTE,
    "continue": CONTINUE,
    "fill with NaN": FILL_WITH_NAN,
    "leave open": LEAVE_UNSETTLED,
}
ENDINGS = {
    None: FIRST_COLLISION,
    ("x1", "v1"): END_OF_BEAD,
    ("x2", "v2"): END_OF_BEAD,
    ("x1", "x2"): END_OF_POSITIONS,
    ("x1",): END_OF_X1,
    ("x2",): END_OF_X2,
}


cdef const sf_kernels *active() except NULL:
    return sf_kernels_for(chosen_variant())


cdef class Plan:
    """For each span of k: which roots are wanted, and what to do.

    A span is (its last k, its number of real roots, the wanted slots, an action). Slots are as in
    Tracker; the kernel wants them by factor, and the sign of χ's skew says which factor is where.
    """

    cdef plan c

    def __init__(self, spans, bint skew_is_negative):
        cdef uint64_t code
        if not 0 < len(spans) <= MAX_SPANS:
            raise ValueError(f"a plan has 1 to {MAX_SPANS} spans")
        self.c.spans = len(spans)
        for index, (last, real_roots, slots, what) in enumerate(spans):
            side_by_side = (2, 3, 0, 1) if real_roots == 4 and skew_is_negative else (0, 1, 2, 3)
            nested = (0, 2, 3, 1) if real_roots == 4 else (0, 1, 2, 3)
            code = ACTIONS[what] << ACTION_SHIFT
            code |= OUTER_IS_REAL * (real_roots > 0) | INNER_IS_REAL * (real_roots == 4)
            for place, slot in enumerate(slots):
                code |= (side_by_side[slot] | nested[slot] << NESTED_SHIFT) << 2 * place
            self.c.last[index], self.c.code[index] = last, code


cdef class Model:
    """A model's constants, given as the fields of `struct model`."""

    cdef model c

    def __init__(self, fields):
        self.c = fields

    def eigenvalues_at(self, Plan spans, double k):
        """One point at the least cost, or None if it is left unsettled."""
        cdef Py_buffer view
        cdef int unsettled, count
        cdef const sf_kernels *run = active()
        out = empty(4, complex128)
        PyObject_GetBuffer(out, &view, PyBUF_WRITABLE)
        saved = enter_ieee()
        count = run.eigenvalues(&self.c, &spans.c, &k, 1, <double *> view.buf, &unsettled)
        leave_ieee(saved)
        PyBuffer_Release(&view)
        return None if count else out

    def eigenvalues(self, Plan spans, const double[::1] k, double[::1] out):
        cdef int n = k.shape[0], count
        cdef int[::1] unsettled = empty(n, np.intc)
        cdef const sf_kernels *run = active()
        require_rows(out.shape[0], n, 8)
        with nogil:
            saved = enter_ieee()
            count = run.eigenvalues(&self.c, &spans.c, &k[0], n, &out[0], &unsettled[0])
            leave_ieee(saved)
        return np.array(unsettled[:count])

    def reduce(
        self,
        Plan spans,
        kept,
        bint is_complex,
        const double[::1] k,
        double[::1] closure,
        double[::1] drift,
        double[::1] diffusion,
        uint8_t[::1] valid,
        uint8_t[::1] realizable,
    ):
        """`kept` holds the indices of the kept variables."""
        cdef int n = k.shape[0], count
        cdef int[::1] unsettled = empty(n, np.intc)
        cdef const sf_kernels *run = active()
        cdef reduction out
        square = len(kept) ** 2 * (1 + is_complex)
        require_rows(closure.shape[0], n, len(kept) * (4 - len(kept)) * (1 + is_complex))
        require_rows(drift.shape[0], n, square)
        require_rows(diffusion.shape[0], n, square)
        require_rows(valid.shape[0], n, 1)
        require_rows(realizable.shape[0], n, 1)
        out.keep = KEEP_POSITION if len(kept) == 1 else KEEP_BEAD if kept[1] % 2 else KEEP_POSITIONS
        out.bead, out.is_complex = kept[0] == 2, is_complex
        out.closure, out.drift, out.diffusion = &closure[0], &drift[0], &diffusion[0]
        out.valid, out.realizable = &valid[0], &realizable[0]
        with nogil:
            saved = enter_ieee()
            count = run.reduce(&self.c, &spans.c, &k[0], n, &out, &unsettled[0])
            leave_ieee(saved)
        return np.array(unsettled[:count])

    def discriminant(self, const double[::1] k, double[::1] delta, double[::1] p, double[::1] d):
        cdef int n = k.shape[0], count
        cdef int[::1] unsettled = empty(n, np.intc)
        cdef const sf_kernels *run = active()
        require_rows(delta.shape[0], n, 1)
        require_rows(p.shape[0], n, 1)
        require_rows(d.shape[0], n, 1)
        with nogil:
            saved = enter_ieee()
            count = run.discriminant(&self.c, &k[0], n, &delta[0], &p[0], &d[0], &unsettled[0])
            leave_ieee(saved)
        return np.array(unsettled[:count])


def critical_coupling(
    kept,
    double[::1] out,
    const double[::1] omega1,
    const double[::1] omega2,
    const double[::1] gamma1,
    const double[::1] gamma2,
):
    """`kept` holds the names of the kept variables, or is None."""
    cdef int n = out.shape[0], count
    cdef int[::1] unsettled = empty(n, np.intc)
    cdef const sf_kernels *run = active()
    cdef ending which = ENDINGS[kept]
    cdef const double *rates[4]
    require_rows(omega1.shape[0], n, 1)
    require_rows(omega2.shape[0], n, 1)
    require_rows(gamma1.shape[0], n, 1)
    require_rows(gamma2.shape[0], n, 1)
    rates[0], rates[1], rates[2], rates[3] = &omega1[0], &omega2[0], &gamma1[0], &gamma2[0]
    with nogil:
        saved = enter_ieee()
        count = run.critical_coupling(rates, which, n, &out[0], &unsettled[0])
        leave_ieee(saved)
    return np.array(unsettled[:count])
