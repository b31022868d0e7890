# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, legacy_implicit_noexcept=True, auto_pickle=False
"""The loops over lines. Their callers check shapes, and give only finite coordinates.

They keep the GIL, which guards their scratch space.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, atan2, fabs, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy, memmove


# In C, because Cython would check for an exception after each call that returns a struct.
cdef extern from *:
    """
    typedef struct { double x, y; } Point;
    static inline Point point(double x, double y) { Point made = {x, y}; return made; }
    static inline Point between(Point a, Point b, double share) {
        return point(a.x + share * (b.x - a.x), a.y + share * (b.y - a.y));
    }
    """
    ctypedef struct Point:
        double x, y
    Point point(double x, double y)
    Point between(Point a, Point b, double share)


cdef inline double apart(Point a, Point b):
    return sqrt((b.x - a.x) * (b.x - a.x) + (b.y - a.y) * (b.y - a.y))


include "walls.pxi"
include "borders.pxi"
include "taut.pxi"
