cdef extern from "base/environment.h" nogil:
    ctypedef struct sf_environment:
        pass

    sf_environment enter_ieee()
    void leave_ieee(sf_environment saved)


cdef int chosen_variant() except -1 nogil
