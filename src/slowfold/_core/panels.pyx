# cython: boundscheck=False, wraparound=False
"""Piecewise polynomials in k, and the calls to their kernel."""

import numpy as np

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport uintptr_t

from .machine cimport chosen_variant, enter_ieee, leave_ieee, sf_environment
from .sizes cimport require_rows


cdef extern from "network/panels.h" nogil:
    enum:
        SF_DEGREE, SF_PANEL_ROWS, SF_PANEL_PADDING, SF_MAX_TERMS

    ctypedef struct sf_panel:
        double low, high, centre, scale
        const double *rows
        const unsigned char *tops

    ctypedef struct sf_table:
        ptrdiff_t count, columns
        const double *lows
        const sf_panel *panels

    ctypedef struct sf_output:
        ptrdiff_t first, width
        double *values

    ctypedef struct sf_panels:
        ptrdiff_t (*evaluate)(
            const sf_table *, const double *, ptrdiff_t, const sf_output *, int
        ) noexcept nogil
        void (*economize)(
            const double *, const double *, int, ptrdiff_t, double *, double *, double *
        ) noexcept nogil

    void sf_find_panels(const sf_table *, const double *k, int points, const sf_panel **found)
    const sf_panels *sf_panels_for(int variant)


cdef enum:
    CACHE_LINE = 64
    MAX_OUTPUTS = 16

DEGREE = SF_DEGREE


cdef void *allocate(size_t count, size_t size) except NULL:
    cdef void *memory = PyMem_Calloc(count, size)
    if not memory:
        raise MemoryError
    return memory


def economize(const double[:, ::1] series, const double[::1] lo):
    """A panel's rows for series in t, and two bounds for each column on [-1, 1].

    `series` has a row for each power, and `lo` the low parts of its constants. The bounds are on
    what the lower degree changes, and on all rounding, that of the given terms included.
    """
    cdef Py_ssize_t terms = series.shape[0], columns = series.shape[1]
    require_rows(lo.shape[0], columns, 1)
    if not 0 < terms <= SF_MAX_TERMS or not columns:
        raise ValueError(f"series must have columns, and from 1 to {SF_MAX_TERMS} terms")
    result = np.empty((SF_PANEL_ROWS + 2, columns))
    cdef double[:, ::1] rows = result
    cdef const sf_panels *run = sf_panels_for(chosen_variant())
    cdef sf_environment saved = enter_ieee()
    run.economize(
        &series[0, 0], &lo[0], terms, columns,
        &rows[0, 0], &rows[SF_PANEL_ROWS, 0], &rows[SF_PANEL_ROWS + 1, 0],
    )
    leave_ieee(saved)
    return result[:SF_PANEL_ROWS], result[SF_PANEL_ROWS], result[SF_PANEL_ROWS + 1]


cdef class Panel:
    """Serves low <= k < high with polynomials in t = (k - centre) / half, or t = 0 if half is 0.

    The rows are the constant's high and low parts, and then the terms in t up to `DEGREE`.
    """

    cdef sf_panel panel
    cdef Py_ssize_t columns
    cdef void *memory

    def __cinit__(
        self, double low, double high, double centre, double half, const double[:, ::1] rows
    ):
        self.columns = rows.shape[1]
        require_rows(rows.shape[0], SF_PANEL_ROWS, 1)
        cdef size_t entries = SF_PANEL_ROWS * self.columns + SF_PANEL_PADDING
        self.memory = allocate(
            CACHE_LINE + entries * sizeof(double) + self.columns + SF_PANEL_PADDING, 1
        )
        cdef double *copy = <double *>(<char *>self.memory + (-<uintptr_t>self.memory) % CACHE_LINE)
        cdef unsigned char *tops = <unsigned char *>(copy + entries)
        cdef Py_ssize_t row, column
        for row in range(SF_PANEL_ROWS):
            for column in range(self.columns):
                if rows[row, column] != 0:  # so no zero keeps a sign, which skipping would show
                    copy[row * self.columns + column], tops[column] = rows[row, column], row
        self.panel = sf_panel(low, high, centre, 1 / half if half else 0, copy, tops)

    def __dealloc__(self):
        PyMem_Free(self.memory)

    @property
    def low(self):
        return self.panel.low

    @property
    def high(self):
        return self.panel.high


cdef class Piecewise:
    """Panels by rising k, which may leave gaps. It never changes, so threads can share it."""

    cdef readonly tuple panels
    cdef sf_table table

    def __cinit__(self, panels, Py_ssize_t columns):
        self.panels = tuple(panels)
        self.table.count, self.table.columns = len(self.panels), columns
        cdef double *lows = <double *>allocate(self.table.count, sizeof(double))
        self.table.lows = lows
        cdef sf_panel *copies = <sf_panel *>allocate(self.table.count, sizeof(sf_panel))
        self.table.panels = copies
        cdef Panel panel
        cdef Py_ssize_t i
        for i, panel in enumerate(self.panels):
            if panel is None or panel.columns != columns:
                raise ValueError(f"each panel must have {columns} columns")
            lows[i], copies[i] = panel.panel.low, panel.panel

    def __dealloc__(self):
        PyMem_Free(<void *>self.table.lows)
        PyMem_Free(<void *>self.table.panels)

    def evaluate(self, const double[::1] k, outputs):
        """Fills each (first column, rows) of `outputs`. Returns whether each k had a panel."""
        cdef sf_output[MAX_OUTPUTS] targets
        cdef double[:, ::1] values
        cdef Py_ssize_t first, missing
        cdef int count = 0
        outputs = list(outputs)  # keeps the arrays alive
        for first, values in outputs:
            require_rows(values.shape[0], k.shape[0], 1)
            if count == MAX_OUTPUTS or not 0 <= first <= self.table.columns - values.shape[1]:
                raise ValueError(f"at most {MAX_OUTPUTS} outputs, each within the columns")
            targets[count] = sf_output(first, values.shape[1], &values[0, 0])
            count += 1
        if not self.table.count:
            return not k.shape[0]
        cdef const sf_panels *run = sf_panels_for(chosen_variant())
        cdef sf_environment saved
        with nogil:
            saved = enter_ieee()
            missing = run.evaluate(&self.table, &k[0], k.shape[0], targets, count)
            leave_ieee(saved)
        return not missing

    def missing(self, const double[::1] k):
        """The indices of the points that have no panel."""
        indices = np.empty(k.shape[0], np.intp)
        cdef Py_ssize_t[::1] found = indices
        cdef Py_ssize_t i, count = 0
        cdef const sf_panel *panel = NULL
        cdef sf_environment saved
        with nogil:
            saved = enter_ieee()
            for i in range(k.shape[0]):
                found[count] = i
                if self.table.count:
                    sf_find_panels(&self.table, &k[i], 1, &panel)
                count += not panel
            leave_ieee(saved)
        return indices[:count]
