# Where lines cross the borders of zones, exactly.

@cython.final
cdef class Borders:
    """The zones' edges, each with its zone on its left, filed by horizontal strip.

    A set of zones is known by the exclusive or of their keys.
    filed[first[i]:first[i + 1]] are the edges that touch strip i, in the order of their zones.
    """

    cdef const double[:, ::1] edges
    cdef const uint64_t[::1] key_of_edge
    cdef const int64_t[::1] first
    cdef const int32_t[::1] filed
    cdef double bottom, height
    cdef int32_t[::1] near
    cdef double[::1] cuts

    def __init__(self, edges, key_of_edge, first, filed, double bottom, double height):
        self.edges, self.key_of_edge, self.first, self.filed = edges, key_of_edge, first, filed
        self.bottom, self.height = bottom, height
        self.near, self.cuts = np.empty(len(edges) + 1, np.int32), np.empty(len(edges) + 2)

    cdef inline Py_ssize_t strip(self, double y):
        return <Py_ssize_t> min(max((y - self.bottom) / self.height, 0), self.first.shape[0] - 2)

    cdef uint64_t key_at(self, Point p):
        """By winding numbers. A point on an edge that two zones share lies in just one."""
        cdef Py_ssize_t strip = self.strip(p.y), i, winding = 0
        cdef uint64_t key = 0, zone = 0
        cdef const double* e
        for i in range(self.first[strip], self.first[strip + 1]):
            if self.key_of_edge[self.filed[i]] != zone:
                key ^= zone if winding else 0
                zone, winding = self.key_of_edge[self.filed[i]], 0
            e = &self.edges[self.filed[i], 0]
            if (e[1] > p.y) != (e[3] > p.y):
                if p.x < e[0] + (p.y - e[1]) * (e[2] - e[0]) / (e[3] - e[1]):
                    winding += 1 if e[3] > e[1] else -1
        return key ^ zone if winding else key

    cdef Py_ssize_t gather(self, Point a, Point b, double margin):
        """Put into `near` the edges that may come within the margin of a line, and count them."""
        cdef double left = min(a.x, b.x) - margin, right = max(a.x, b.x) + margin
        cdef double low = min(a.y, b.y) - margin, high = max(a.y, b.y) + margin
        cdef double beside = margin * apart(a, b), one, other
        cdef Py_ssize_t lowest = self.strip(low), strip, i, count = 0
        cdef const double* e
        for strip in range(lowest, self.strip(high) + 1):
            for i in range(self.first[strip], self.first[strip + 1]):
                e = &self.edges[self.filed[i], 0]
                if max(e[0], e[2]) < left or min(e[0], e[2]) > right:
                    continue
                if max(e[1], e[3]) < low or min(e[1], e[3]) > high:
                    continue
                if strip > lowest and self.strip(min(e[1], e[3])) < strip:
                    continue
                one = (b.x - a.x) * (e[1] - a.y) - (b.y - a.y) * (e[0] - a.x)
                other = (b.x - a.x) * (e[3] - a.y) - (b.y - a.y) * (e[2] - a.x)
                if min(one, other) <= beside and max(one, other) >= -beside:
                    self.near[count] = self.filed[i]
                    count += 1
        return count

    cdef Py_ssize_t split(self, Point a, Point b, Py_ssize_t near):
        """Count a line's pieces. Piece i runs from the share cuts[i] to cuts[i + 1]."""
        cdef Py_ssize_t count = 1, i, at
        cdef double slant, share, on_edge
        cdef const double* e
        self.cuts[0] = 0
        for i in range(near):
            e = &self.edges[self.near[i], 0]
            slant = (b.x - a.x) * (e[3] - e[1]) - (b.y - a.y) * (e[2] - e[0])
            if slant == 0:
                continue
            share = ((e[0] - a.x) * (e[3] - e[1]) - (e[1] - a.y) * (e[2] - e[0])) / slant
            on_edge = ((e[0] - a.x) * (b.y - a.y) - (e[1] - a.y) * (b.x - a.x)) / slant
            if 1e-9 < share < 1 - 1e-9 and -1e-9 <= on_edge <= 1 + 1e-9:
                at = count
                while self.cuts[at - 1] > share:
                    self.cuts[at] = self.cuts[at - 1]
                    at -= 1
                self.cuts[at] = share
                count += 1
        self.cuts[count] = 1
        return count

    cdef inline double distance(self, Py_ssize_t edge, Point p):
        cdef const double* e = &self.edges[edge, 0]
        cdef double dx = e[2] - e[0], dy = e[3] - e[1]
        cdef double share = ((p.x - e[0]) * dx + (p.y - e[1]) * dy) / (dx * dx + dy * dy + 1e-30)
        share = min(max(share, 0), 1)
        return apart(p, point(e[0] + share * dx, e[1] + share * dy))

    def pieces(self, const double[:, :] starts, const double[:, :] ends):
        """Cut lines where they cross a border. Each has at least one piece.

        Returns each piece's line, the share of that line at which it ends, and its zones' key.
        """
        cdef Py_ssize_t size = starts.shape[0] + 64, count = 0, line, i, pieces
        cdef int32_t[::1] lines = np.empty(size, np.int32)
        cdef double[::1] shares = np.empty(size)
        cdef uint64_t[::1] keys = np.empty(size, np.uint64)
        cdef Point a, b
        for line in range(starts.shape[0]):
            a, b = point(starts[line, 0], starts[line, 1]), point(ends[line, 0], ends[line, 1])
            pieces = self.split(a, b, self.gather(a, b, 1e-9))
            if count + pieces > size:
                size = 2 * (count + pieces)
                lines, shares = np.resize(lines, size), np.resize(shares, size)
                keys = np.resize(keys, size)
            for i in range(pieces):
                # Where edges meet, rounding leaves slivers that lie in neither side's zones.
                if self.cuts[i + 1] - self.cuts[i] > 1e-10:
                    lines[count], shares[count] = line, self.cuts[i + 1]
                    keys[count] = self.key_at(between(a, b, (self.cuts[i] + shares[count]) / 2))
                    count += 1
        return np.asarray(lines[:count]), np.asarray(shares[:count]), np.asarray(keys[:count])

    def edges_within(self, double x, double y, double metres):
        """The edges that come so near to a point."""
        cdef Point p = point(x, y)
        cdef Py_ssize_t i, near = self.gather(p, p, metres)
        return [self.near[i] for i in range(near) if self.distance(self.near[i], p) <= metres]
