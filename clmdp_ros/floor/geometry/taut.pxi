# Pulling a line taut, by small changes that each make it better and raise no cost.

# Metres from walls and from priced zones, beyond which more is worth nothing.
cdef double WALL_ROOM = 0.25, ZONE_ROOM = 0.15
cdef double CORNER = 0.015  # The metres that a corner must save.
cdef double TURN = 0.1  # The metres that a radian of turning counts for, so that no line weaves.
cdef double FINEST = 0.02  # Metres. Corners are moved no less.
cdef double LEAST_GAIN = 0.002  # The metres that any change must save.
cdef double AGAINST = 5  # The metres that a metre of headway against a one-way zone counts for.
cdef double SQUARE_ON = 0.09  # The cosine within which a line crosses a one-way zone.


cdef inline double crowding(double spare, double room):
    cdef double lack = 1 - spare * (1 / room)
    return lack * lack if lack > 0 else 0


cdef inline double turning(const Point* way, Py_ssize_t count):
    cdef double total = 0, ax, ay, bx, by
    cdef Py_ssize_t i
    for i in range(1, count - 1):
        ax, ay = way[i].x - way[i - 1].x, way[i].y - way[i - 1].y
        bx, by = way[i + 1].x - way[i].x, way[i + 1].y - way[i].y
        total += fabs(atan2(ax * by - ay * bx, ax * bx + ay * by))
    return total


@cython.final
cdef class Taut:
    """What a metre means in each region, which is the floor that lies in one set of zones.

    keys: the regions', ascending. The first is that of no zone.
    prices: (regions,), what is minimised, in metres. Nearness to walls and zones is added to it.
    harms: (regions, harms), rates whose totals may not rise.
    headings, lanes: (lanes, 2) directions, and (regions, lanes) where each holds.
    shunned: (edges,), the borders to keep away from.
    """

    cdef Walls walls
    cdef Borders borders
    cdef const uint64_t[::1] keys
    cdef const double[::1] prices
    cdef const double[:, ::1] harms, headings
    cdef const uint8_t[:, ::1] lanes
    cdef const uint8_t[::1] shunned
    cdef double rim, cheapest, gained
    # A row of `sums` is for the line from one corner to the next: its harms, its headway against
    # lanes, and its price. `credit` is by how much each but the last may rise again.
    cdef Py_ssize_t count, room, width
    cdef double[:, ::1] storage, sums, trial
    cdef double[::1] credit, most_credit
    cdef Point* corners
    cdef Point worst

    def __init__(self, walls, borders, keys, prices, harms, headings, lanes, shunned, radius):
        self.walls, self.borders, self.keys, self.prices = walls, borders, keys, prices
        self.harms, self.headings, self.lanes, self.shunned = harms, headings, lanes, shunned
        self.rim, self.cheapest = self.walls.widened(radius), prices.min()
        self.width = harms.shape[1] + 2
        self.trial = np.empty((3, self.width))

    def pull(self, corners, most_credit):
        """The taut line through the first and last of two or more corners.

        most_credit: by harm, how much of what was saved may be spent again on a shorter line.
        """
        self.count, self.room = len(corners), 2 * len(corners) + 16
        self.storage, self.sums = np.resize(corners, (self.room, 2)), np.empty((self.room, self.width))
        self.corners = <Point*> &self.storage[0, 0]
        self.credit, self.most_credit = np.zeros(self.width), np.append(most_credit, 0.0)
        cdef Py_ssize_t i
        cdef double stride = 0.32
        for i in range(self.count - 1):
            self.measure(self.corners[i], self.corners[i + 1], &self.sums[i, 0], INFINITY, False)
        for _ in range(4):
            while self.drop_corners():
                pass
            self.gained = 0
            for i in range(1, self.count - 1):
                self.move_corner(i, stride)
            self.add_corners()
            stride = max(stride / 2, 0.08)
            if self.gained < CORNER:
                break
        while self.drop_corners():
            pass
        return np.array(self.storage[:self.count])

    cdef bint drop_corners(self):
        cdef Py_ssize_t i = 0, before = self.count
        cdef Point middle
        while i < self.count - 2:
            if not self.replace(i, i + 2, NULL, 0) and i < self.count - 3:
                middle = between(self.corners[i + 1], self.corners[i + 2], 0.5)
                self.replace(i, i + 3, NULL, 0) or self.replace(i, i + 3, &middle, 1)
            i += 1
        return self.count < before

    cdef bint move_corner(self, Py_ssize_t i, double stride):
        """A pattern search. Sliding along one side keeps that side's room from what it skirts."""
        cdef Point here, other, moved
        cdef double length, dx, dy
        cdef Py_ssize_t way, tries = 0
        while stride >= FINEST and tries < 60:
            tries += 1
            here = self.corners[i]
            for way in range(8):
                other = self.corners[i + 1 if way & 1 else i - 1]
                length = (apart(here, other) + 1e-12) * (-1 if way & 2 else 1)
                dx, dy = stride * (other.x - here.x) / length, stride * (other.y - here.y) / length
                moved = point(here.x - dy, here.y + dx) if way & 4 else point(here.x + dx, here.y + dy)
                if self.replace(i - 1, i + 1, &moved, 1):
                    break
            else:
                stride /= 2
        return True

    cdef bint add_corners(self):
        """Cut off sharp corners, and bend the sides that graze something."""
        cdef Py_ssize_t i = 0
        while i < self.count - 1 and self.count < self.room - 1:
            if self.bend(i) or (i + 2 < self.count and self.cut_off(i + 1)):
                self.move_corner(i + 1, 0.08)
                i += 1
            i += 1
        return True

    cdef bint cut_off(self, Py_ssize_t i):
        cdef Point a = self.corners[i - 1], b = self.corners[i], c = self.corners[i + 1]
        cdef double metres = 0.9 * min(apart(a, b), apart(b, c))
        cdef Point ends[2]
        while metres > 0.05:
            ends[0], ends[1] = between(b, a, metres / apart(a, b)), between(b, c, metres / apart(b, c))
            if self.replace(i - 1, i + 1, ends, 2):
                return True
            metres /= 2
        return False

    cdef bint bend(self, Py_ssize_t i):
        """At the side's worst place, or else along all of it, as beside a wall or a zone."""
        cdef Point a = self.corners[i], b = self.corners[i + 1], at
        cdef double length = apart(a, b), dx, dy, aside, ramp
        cdef Point ends[2]
        if length < 0.2 or self.sums[i, self.width - 1] < self.cheapest * length + CORNER:
            return False
        self.measure(a, b, &self.trial[0, 0], INFINITY, False)
        at, dx, dy = self.worst, (a.y - b.y) / length, (b.x - a.x) / length
        ramp = min(0.5 / length, 0.3)
        for aside in (0.12, -0.12, 0.05, -0.05, 0.3, -0.3):
            ends[0], ends[1] = between(a, b, ramp), between(b, a, ramp)
            ends[0] = point(ends[0].x + aside * dx, ends[0].y + aside * dy)
            ends[1] = point(ends[1].x + aside * dx, ends[1].y + aside * dy)
            if length > 1 and self.replace(i, i + 1, ends, 2):
                return True
            ends[0] = point(at.x + aside * dx, at.y + aside * dy)
            if self.replace(i, i + 1, ends, 1):
                return True
        return False

    cdef bint replace(self, Py_ssize_t first, Py_ssize_t last, Point* new, Py_ssize_t added):
        """Put new corners in place of those between two, if that is better and raises no harm."""
        cdef Py_ssize_t price = self.width - 1, grown = added - (last - first - 1), i, k
        cdef double to_beat = -grown * CORNER - LEAST_GAIN, length = 0, saved
        cdef Py_ssize_t before = first > 0, after = last < self.count - 1
        cdef Point with_neighbours[6]
        cdef Point* way = &with_neighbours[1]
        with_neighbours[0], way[added + 2] = self.corners[first - before], self.corners[last + after]
        way[0], way[added + 1] = self.corners[first], self.corners[last]
        for i in range(added):
            way[i + 1] = new[i]
        for i in range(first, last):
            to_beat += self.sums[i, price]
        to_beat += TURN * turning(self.corners + first - before, last - first + 1 + before + after)
        to_beat -= TURN * turning(way - before, added + 2 + before + after)
        for i in range(added + 1):
            length += apart(way[i], way[i + 1])
        for i in range(added + 1):
            length -= apart(way[i], way[i + 1])
            if not self.measure(way[i], way[i + 1], &self.trial[i, 0],
                                to_beat - self.cheapest * length, True):
                return False
            to_beat -= self.trial[i, price]
        for k in range(price):
            if self.saving(first, last, added, k) + self.credit[k] < -1e-9:
                return False
        for k in range(price):
            saved = self.saving(first, last, added, k)
            self.credit[k] = min(self.credit[k] + saved, self.most_credit[k])
        memmove(self.corners + last + grown, self.corners + last, (self.count - last) * sizeof(Point))
        memcpy(self.corners + first + 1, &way[1], added * sizeof(Point))
        memmove(&self.sums[last + grown, 0], &self.sums[last, 0],
                (self.count - 1 - last) * self.width * sizeof(double))
        memcpy(&self.sums[first, 0], &self.trial[0, 0], (added + 1) * self.width * sizeof(double))
        self.count += grown
        self.gained += to_beat
        return True

    cdef inline double saving(self, Py_ssize_t first, Py_ssize_t last, Py_ssize_t added, Py_ssize_t k):
        cdef double saved = 0
        cdef Py_ssize_t i
        for i in range(first, last):
            saved += self.sums[i, k]
        for i in range(added + 1):
            saved -= self.trial[i, k]
        return saved

    cdef bint measure(self, Point a, Point b, double* sums, double to_beat, bint must_fit):
        """Fill a row of sums. False, and unfinished, if the price is too high or a wall too near."""
        cdef double length = apart(a, b), metres, against, price = 0
        cdef Py_ssize_t harms = self.width - 2, near, i, k, region, shunned = 0
        if self.cheapest * length >= to_beat or (must_fit and self.walls.at(b) < self.rim):
            return False
        for k in range(harms + 1):
            sums[k] = 0
        near = self.borders.gather(a, b, ZONE_ROOM)
        for i in range(self.borders.split(a, b, near)):
            metres = length * (self.borders.cuts[i + 1] - self.borders.cuts[i])
            region = self.region_at(between(a, b, (self.borders.cuts[i] + self.borders.cuts[i + 1]) / 2))
            price += metres * self.prices[region]
            for k in range(harms):
                sums[k] += metres * self.harms[region, k]
            for k in range(self.headings.shape[0] if metres else 0):
                against = ((a.x - b.x) * self.headings[k, 0] + (a.y - b.y) * self.headings[k, 1])
                sums[harms] += self.lanes[region, k] * metres * max(against / length - SQUARE_ON, 0)
        price += AGAINST * sums[harms]
        for i in range(near):
            self.borders.near[shunned] = self.borders.near[i]
            shunned += self.shunned[self.borders.near[i]]
        sums[harms + 1] = price + self.nearness(a, b, shunned, to_beat - price, must_fit)
        return sums[harms + 1] < to_beat

    cdef double nearness(self, Point a, Point b, Py_ssize_t shunned, double most, bint must_fit):
        """What a line pays for its lack of room. Notes the place that lacks most, as `worst`."""
        cdef double length = apart(a, b), gone = 0, paid = 0, highest = 0, spare, clear, rate, step
        cdef double share = 1 / length
        cdef Point p
        cdef Py_ssize_t i
        self.worst = between(a, b, 0.5)
        while gone < length and paid < most:
            p = between(a, b, gone * share)
            spare, clear = self.walls.at(p) - self.rim, INFINITY
            if spare < 0 and must_fit:
                return INFINITY
            for i in range(shunned):
                clear = min(clear, self.borders.distance(self.borders.near[i], p))
            step = max(min(spare - WALL_ROOM, clear - ZONE_ROOM), 0.6 * min(spare, clear, WALL_ROOM))
            step = max(step, self.walls.spacing / 2)
            rate = 0.6 * crowding(spare, WALL_ROOM) + toll_rate(spare) + crowding(clear, ZONE_ROOM)
            paid += rate * min(step, length - gone)
            if rate > highest and 0.1 < gone < length - 0.1:
                highest, self.worst = rate, p
            gone += step
        return paid

    cdef inline Py_ssize_t region_at(self, Point p):
        cdef uint64_t key = self.borders.key_at(p)
        cdef Py_ssize_t low = 0, high = self.keys.shape[0] - 1, middle
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if self.keys[middle] < key else (low, middle)
        return low if self.keys[low] == key else 0
