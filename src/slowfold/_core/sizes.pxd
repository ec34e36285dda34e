"""The check that stands between an array and a kernel, which trusts its sizes."""


cdef inline int require_rows(Py_ssize_t size, Py_ssize_t rows, Py_ssize_t row) except -1:
    if size != rows * row:
        raise ValueError(f"an array of {size} numbers cannot hold {rows} rows of {row}")
    return 0
