# How much room a line leaves between the robot's rim and the walls.

cdef double TIGHT = 0.1  # Metres to spare, below which a line pays a toll.
cdef double TOLL = 8  # The metres that a metre with nothing to spare counts for, on top of its own.


cdef inline double toll_rate(double spare):
    cdef double lack = min(1 - spare * (1 / TIGHT), 1.0)
    return TOLL * lack * lack if lack > 0 else 0


@cython.final
cdef class Walls:
    """Distances to the nearest obstacle, in `unit` metres, at the corners of a map's pixels."""

    cdef const uint16_t[:, ::1] distances
    cdef double unit, spacing, density, left, bottom

    def __init__(self, distances, double unit, double spacing, origin):
        self.distances, self.unit, self.spacing = distances, unit, spacing
        self.left, self.bottom = origin
        self.density = 1 / spacing  # Divisions would take most of a line's time.

    cdef inline double widened(self, double radius):
        """Between nodes and between samples, a distance can be this much less than it seems."""
        radius = max(radius, 0.71 * self.spacing)
        return radius + 0.3 * self.spacing * self.spacing / radius

    cdef inline double at(self, Point p):
        cdef double u = (p.x - self.left) * self.density, v = (p.y - self.bottom) * self.density
        if not (0 <= u < self.distances.shape[1] - 1 and 0 <= v < self.distances.shape[0] - 1):
            return 0
        cdef Py_ssize_t column = <Py_ssize_t> u, row = <Py_ssize_t> v
        cdef const uint16_t* below = &self.distances[row, column]
        cdef const uint16_t* above = below + self.distances.shape[1]
        u, v = u - column, v - row
        return self.unit * (
            (1 - v) * ((1 - u) * below[0] + u * below[1]) + v * ((1 - u) * above[0] + u * above[1])
        )

    cdef double most_beside(self, Point a, Point b, double share):
        """The greatest distance within TIGHT to either side of a point on a line."""
        cdef Point p = between(a, b, share)
        cdef double most = 0, aside, length = apart(a, b)
        cdef int quarters
        for quarters in range(-4, 5):
            aside = quarters * TIGHT / 4 / length
            most = max(most, self.at(point(p.x + aside * (a.y - b.y), p.y + aside * (b.x - a.x))))
        return most

    def along(self, const double[:, :] starts, const double[:, :] ends, double radius):
        """For each line: a lower bound on the least metres to spare, up to TIGHT, and its toll.

        Most of the toll is for the passage, since a line that merely hugs one wall can be moved.
        """
        cdef double[::1] least = np.empty(starts.shape[0]), toll = np.zeros(starts.shape[0])
        cdef double rim = self.widened(radius), length, gone, spare, step, rate
        cdef Point a, b
        cdef Py_ssize_t line
        for line in range(starts.shape[0]):
            a, b = point(starts[line, 0], starts[line, 1]), point(ends[line, 0], ends[line, 1])
            length, gone = apart(a, b), 0
            least[line] = min(self.at(b) - rim, TIGHT)
            while gone < length:
                spare = self.at(between(a, b, gone / length)) - rim
                step = max(self.spacing / 2, spare - TIGHT)
                least[line] = min(least[line], spare)
                if spare < TIGHT:
                    rate = toll_rate(self.most_beside(a, b, gone / length) - rim)
                    toll[line] += (0.9 * rate + 0.1 * toll_rate(spare)) * min(step, length - gone)
                gone += step
        return np.asarray(least), np.asarray(toll)
