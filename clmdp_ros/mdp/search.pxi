# The search among routes, over `targets` as `Inbound` takes them.

cdef struct Waiting:
    uint64_t levels
    float key
    int32_t item


cdef inline bint precedes(Waiting one, Waiting other) nogil:
    return one.levels < other.levels or (one.levels == other.levels and one.key < other.key)


cdef inline Py_ssize_t enqueue(Waiting* heap, Py_ssize_t size, Waiting entry) nogil:
    cdef Py_ssize_t at = size
    while at and precedes(entry, heap[(at - 1) >> 1]):
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at] = entry
    return size + 1


cdef inline Py_ssize_t dequeue(Waiting* heap, Py_ssize_t size) nogil:
    cdef Py_ssize_t at = 0, child = 1
    size -= 1
    while child < size:
        child += precedes(heap[child + 1], heap[child])
        if not precedes(heap[child], heap[size]):
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = heap[size]
    return size


cdef lengthened(rows, Py_ssize_t used, Py_ssize_t size):
    """Rows that are never written take no memory."""
    old = np.asarray(rows)
    new = np.empty((size, old.shape[1]), old.dtype)
    new[:used] = old[:used]
    return new


@cython.final
cdef class Labels:
    """A label-setting search. A label is a route from the start, with its totals.

    costs: (S, A) arrays of float32: the harms in their order, then the task's own cost.
    bounds: (S, costs), the least of each that is left to pay.
    ties: by harm, the width of the levels in which its totals are compared.

    Labels are taken in the order of their harms' levels. So one is of use only if it reaches its
    state sooner than all before it, by more than `grain`. The grain grows each time that the labels
    double beyond `plenty`, which bounds the work.
    """

    cdef const int32_t[:, ::1] targets
    cdef const uint8_t[::1] goal
    cdef const double[:, ::1] bounds
    cdef const double[::1] ties
    cdef object costs
    cdef int64_t[::1] addresses
    cdef double[::1] soonest
    cdef double[:, ::1] totals
    cdef int32_t[:, ::1] links  # Each label's state, the label before it, and the action between.
    cdef int64_t[:, ::1] heap
    cdef Py_ssize_t start, count, waiting, plenty
    cdef public double grain

    def __init__(self, targets, goal, costs, bounds, ties, Py_ssize_t start, double grain, plenty):
        self.targets, self.goal, self.bounds, self.ties = targets, goal.view(np.uint8), bounds, ties
        self.costs, self.start, self.grain, self.plenty = costs, start, grain, plenty
        self.addresses = np.array([cost.ctypes.data for cost in costs], np.int64)
        self.soonest = np.full(len(targets), INFINITY)
        self.totals, self.links = np.zeros((1, len(costs))), np.array([[start, -1, -1]], np.int32)
        self.heap = np.zeros((1, 2), np.int64)
        self.count = self.waiting = 1

    def next_route(self, double limit):
        """The states and actions of the next route whose own cost is within the limit, or None."""
        cdef Py_ssize_t label = -1
        while label < 0 and self.waiting:
            if self.count + self.targets.shape[1] >= self.links.shape[0]:
                self.grow()
            label = self.advance(limit)
        if label < 0:
            return None
        steps = []
        while label >= 0:
            steps.append((self.links[label, 0], self.links[label, 2]))
            label = self.links[label, 1]
        states, actions = np.array(steps[::-1]).T
        return states, actions[1:]

    cdef grow(self):
        PyErr_CheckSignals()
        size = max(2 * self.count, 4096) + self.targets.shape[1]
        if self.count > self.plenty:
            self.grain *= 4
        self.totals = lengthened(self.totals, self.count, size)
        self.links = lengthened(self.links, self.count, size)
        self.heap = lengthened(self.heap, self.waiting, size)

    cdef Py_ssize_t advance(self, double limit):
        """Until a label reaches a goal, or else -2 once there are none or there is no room."""
        cdef Waiting* heap = <Waiting*> &self.heap[0, 0]
        cdef const float** costs = <const float**> &self.addresses[0]
        cdef Py_ssize_t own = self.ties.shape[0], actions = self.targets.shape[1], label, s, a, t, k
        cdef Py_ssize_t bits = 60 // max(own, 1)
        cdef double time, level, top = ((<uint64_t> 1) << min(bits, 52)) - 1
        cdef Waiting entry
        while self.waiting and self.count + actions < self.links.shape[0]:
            label = heap[0].item
            self.waiting = dequeue(heap, self.waiting)
            s, time = self.links[label, 0], self.totals[label, own]
            if time >= self.soonest[s] - self.grain or time + self.bounds[s, own] > limit:
                continue
            self.soonest[s] = time
            if self.goal[s]:
                return label
            for a in range(actions):
                t = self.targets[s, a]
                if t < 0:
                    continue
                time = self.totals[label, own] + costs[own][s * actions + a]
                if time >= self.soonest[t] - self.grain or time + self.bounds[t, own] > limit:
                    continue
                entry.levels, entry.key, entry.item = 0, time + self.bounds[t, own], self.count
                for k in range(own):
                    level = self.totals[self.count, k] = (
                        self.totals[label, k] + costs[k][s * actions + a])
                    level = (level + self.bounds[t, k] - self.bounds[self.start, k]) / self.ties[k]
                    entry.levels = entry.levels << bits | <uint64_t> min(max(level + 1e-4, 0), top)
                self.totals[self.count, own] = time
                self.links[self.count, 0], self.links[self.count, 1] = t, label
                self.links[self.count, 2] = a
                self.count += 1
                self.waiting = enqueue(heap, self.waiting, entry)
        return -2
