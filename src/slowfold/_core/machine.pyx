"""What all kernels share: the choice of instruction set, and the floating-point environment."""

cimport cython

import functools
import os

from numpy import errstate


cdef extern from "base/variants.h" nogil:
    int sf_best_variant()

cdef extern from * nogil:
    """
    #include <stdatomic.h>
    static atomic_int chosen = -1;
    """
    int chosen

NAMES = ("baseline", "avx2", "avx512")


def variants():
    """The builds of the kernels that this CPU can run, fastest first."""
    return NAMES[sf_best_variant()::-1]


def use(name):
    """Switch every module to a variant."""
    global chosen
    if name not in variants():
        raise ValueError(
            f"SLOWFOLD_KERNEL must be one of {', '.join(variants())} on this CPU, not {name!r}"
        )
    chosen = NAMES.index(name)


def variant():
    """The name of the variant in use."""
    return NAMES[chosen_variant()]


cdef int chosen_variant() except -1 nogil:
    if chosen < 0:
        with gil:
            use(os.environ.get("SLOWFOLD_KERNEL") or variants()[0])
    return chosen


@cython.final
@cython.auto_pickle(False)
cdef class ieee:
    """A block in which this thread rounds to nearest, keeps subnormals and traps nothing."""

    cdef sf_environment saved

    def __enter__(self):
        self.saved = enter_ieee()

    def __exit__(self, kind, error, traceback):
        leave_ieee(self.saved)


def in_ieee(function):
    """Decorates a function so that it runs under `ieee`, and NumPy ignores its underflows."""

    @functools.wraps(function)
    def guarded(*args, **kwargs):
        cdef sf_environment saved = enter_ieee()
        try:
            with errstate(under="ignore"):
                return function(*args, **kwargs)
        finally:
            leave_ieee(saved)

    return guarded
