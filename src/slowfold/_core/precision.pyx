# cython: freethreading_compatible=False
"""FLINT's balls at a precision of our choice, which no other code ever sees.

python-flint keeps one precision for the whole process. Python can switch threads, or run a signal
handler, only while it runs bytecode. So compiled code that holds the GIL, with the collector off,
may set that precision, compute, and restore it unobserved.
"""

from flint import ctx


cdef extern from "Python.h":
    int PyGC_Disable()
    int PyGC_Enable()


cdef class Precision:
    """`with Precision(bits):`, for compiled code only. The block must run no bytecode."""

    cdef object bits, saved
    cdef bint collecting

    def __init__(self, bits):
        self.bits = bits

    def __enter__(self):
        self.saved = ctx.prec
        ctx.prec = self.bits
        self.collecting = PyGC_Disable()

    def __exit__(self, _kind, _error, _traceback):
        ctx.prec = self.saved
        if self.collecting:
            PyGC_Enable()


def at_precision(bits, function, *arguments):
    """`function(*arguments)` with balls of `bits` bits. The function must run no bytecode."""
    with Precision(bits):
        return function(*arguments)
