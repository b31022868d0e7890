# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, legacy_implicit_noexcept=True, auto_pickle=False
"""The loops that numpy cannot vectorise. `CLMDP` checks shapes and indices; nothing here does.

A choice is a state's action, numbered state * A + action. A wary state values no outcome above
the intended one. All loops but those of `Labels` release the GIL.
"""

from math import prod

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint64_t

cdef extern from *:
    void prefetch "__builtin_prefetch" (const void* address) nogil

cdef enum:
    BLOCK = 32  # States go stale in blocks, because marking one costs more than its backup.
    BACKUPS_BETWEEN_SIGNALS = 10000000
    HUGE_PAGE = 2097152
    ARRIVES = 1
    STUCK = 2

# Added to a cost, by whether its action is allowed. A branch there would often be mispredicted.
cdef double[2] UNLESS = [INFINITY, 0]

cdef struct Entry:
    float key
    int32_t state


cdef inline Py_ssize_t push(Entry* heap, Py_ssize_t size, float key, int32_t state) nogil:
    cdef Py_ssize_t at = size
    while at and heap[(at - 1) >> 1].key > key:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at].key, heap[at].state = key, state
    return size + 1


cdef inline Py_ssize_t pop(Entry* heap, Py_ssize_t size) nogil:
    cdef Py_ssize_t at = 0, child = 1
    size -= 1
    while child < size:
        child += heap[child + 1].key < heap[child].key
        if heap[size].key <= heap[child].key:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = heap[size]
    return size


cdef const uint8_t* first_byte(marked) except NULL:
    """Of a contiguous array of bools, which the caller keeps alive."""
    cdef const uint8_t[:, ::1] marks = np.atleast_2d(marked).view(np.uint8)
    return &marks[0, 0]


def scratch(shape, dtype):
    """An empty array. A large one gets huge pages, as small pages take longer to map than to fill."""
    cdef Py_ssize_t size = prod(shape) * np.dtype(dtype).itemsize
    if size < HUGE_PAGE // 2:
        return np.empty(shape, dtype)
    room = np.empty(size + 2 * HUGE_PAGE, np.uint8)  # From this size on, numpy asks for such pages.
    start = -room.ctypes.data % HUGE_PAGE
    return room[start : start + size].view(dtype).reshape(shape)


cdef flags(marked, Py_ssize_t count):
    return np.zeros(count, np.uint8) if marked is None else marked.view(np.uint8)


cdef inline double ahead(const double* values, const int32_t* to, const double* chance,
                         Py_ssize_t outcomes, bint wary) nogil:
    """The expected value after a choice. Callers pass constants for floors, which unrolls this."""
    cdef double intended = values[to[0]], total = chance[0] * intended
    cdef Py_ssize_t k
    for k in range(1, outcomes):
        total += chance[k] * (max(values[to[k]], intended) if wary else values[to[k]])
    return total


include "rows.pxi"
include "inbound.pxi"
include "graph.pxi"
include "sweeper.pxi"
include "search.pxi"
