# cython: boundscheck=False, wraparound=False
# slowfold: optimize
"""Rows by their k, from a hash table with linear probing."""

cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

import numpy as np

from .sizes cimport require_rows


@cython.final
cdef class Lookup:
    """`keys` are distinct. It never changes, so threads can share it."""

    cdef const double[::1] keys
    cdef int[::1] slots
    cdef int bits

    def __cinit__(self, const double[::1] keys not None):
        cdef Py_ssize_t place
        self.keys, self.bits = keys, 2 + len(keys).bit_length()
        self.slots = np.full(<Py_ssize_t>1 << self.bits, -1, np.intc)
        for place in range(keys.shape[0]):
            self.slots[self.slot_of(keys[place])] = place

    cdef inline Py_ssize_t slot_of(self, double k) noexcept nogil:
        """Where it is, or else the empty slot where it would be."""
        cdef uint64_t word = 0
        memcpy(&word, &k, sizeof(double))
        cdef Py_ssize_t slot = (word * 0x9E3779B97F4A7C15ULL) >> (64 - self.bits)
        while self.slots[slot] >= 0 and self.keys[self.slots[slot]] != k:
            slot = (slot + 1) & (self.slots.shape[0] - 1)
        return slot

    def fill(self, const double[::1] k, unsigned char[::1] done, sources, targets):
        """Copies to each row that is not `done` the one with its k. Returns whether all now are.

        The arrays are C-contiguous. A source has a row for each key, and its target one for each k.
        """
        cdef Py_ssize_t i, left = 0, count = 0, width
        cdef int[:, ::1] pairs = np.empty((k.shape[0] + 1, 2), np.intc)
        cdef const unsigned char[:, ::1] source
        cdef unsigned char[:, ::1] target
        require_rows(done.shape[0], k.shape[0], 1)
        for i in range(k.shape[0]):  # without branches, which would be a toss of a coin
            pairs[left, 0] = i
            left += not done[i]
        for i in range(left):
            pairs[count, 0], pairs[count, 1] = pairs[i, 0], self.slots[self.slot_of(k[pairs[i, 0]])]
            done[pairs[count, 0]] = pairs[count, 1] >= 0
            count += pairs[count, 1] >= 0
        for given, wanted in zip(sources, targets) if count else ():
            source, target = as_bytes(given), as_bytes(wanted)
            width = source.shape[1]
            require_rows(source.size, self.keys.shape[0], width)
            require_rows(target.size, k.shape[0], width)
            for i in range(count):
                memcpy(&target[pairs[i, 0], 0], &source[pairs[i, 1], 0], width)
        return count == left


cdef as_bytes(array):
    if not array.flags.c_contiguous:
        raise ValueError("an array must be C-contiguous")
    return array.reshape(len(array), -1).view(np.uint8)
