# Value iteration.

@cython.final
cdef class Sweeper:
    """Value iteration over a copy of the allowed choices, with states renamed in sweep order."""

    cdef Py_ssize_t states, outcomes, spread, blocks
    cdef int32_t[::1] order, rank, layer_end, first_choice, successor
    cdef double[::1] price, chance, values
    cdef const uint8_t[::1] wary
    # For each block, the blocks whose backups read its values.
    cdef int32_t[::1] first_reader, readers

    def __init__(self, Graph graph, schedule, const double[:, ::1] cost, allowed, double discount):
        cdef const uint8_t* usable = first_byte(allowed)
        cdef Py_ssize_t choices = np.count_nonzero(allowed), outcomes = graph.outcomes
        cdef Py_ssize_t states = graph.states, actions = graph.actions, spread = graph.spread
        self.states, self.outcomes, self.spread = states, outcomes, spread
        self.blocks = (states - 1) // BLOCK + 1
        self.order, self.rank, self.layer_end = schedule
        self.first_choice = np.zeros(states + 1, np.int32)
        self.successor = scratch([choices * outcomes + 1], np.int32)
        self.price = scratch([choices + 1], np.float64)
        self.chance = scratch([choices * spread + outcomes], np.float64)
        cdef int32_t[::1] picked = np.empty(BLOCK * actions + 1, np.int32)
        cdef Py_ssize_t block, r, k, i, choice, count, c = 0
        # Plain pointers, which the compiler need not load again after each store.
        cdef const int32_t* successors = &graph.successors[0, 0, 0]
        cdef const int32_t* order = &self.order[0]
        cdef const int32_t* rank = &self.rank[0]
        cdef const double* costs = &cost[0, 0]
        cdef int32_t* successor = &self.successor[0]
        cdef double* price = &self.price[0]
        with nogil:
            for k in range(outcomes):
                self.chance[k] = discount * graph.chances[k]
            for block in range(self.blocks):
                count = 0
                for r in range(block * BLOCK, min((block + 1) * BLOCK, states)):
                    prefetch(costs + order[r] * actions)
                    prefetch(successors + order[r] * actions * outcomes)
                    prefetch(successors + (order[r] + 1) * actions * outcomes - 1)
                    for choice in range(order[r] * actions, (order[r] + 1) * actions):
                        picked[count] = choice
                        count += usable[choice]
                    self.first_choice[r + 1] = c + count
                for i in range(count):
                    choice = picked[i]
                    price[c] = costs[choice]
                    if outcomes == 3:
                        rename(successor + 3 * c, successors + 3 * choice, rank, 3)
                    else:
                        rename(successor + outcomes * c, successors + outcomes * choice, rank, outcomes)
                    for k in range(spread):
                        self.chance[c * spread + k] = discount * graph.chances[choice * spread + k]
                    c += 1
        self.index_readers()

    cdef index_readers(self):
        cdef Py_ssize_t blocks = self.blocks, block, i, end, count = 0
        # The blocks that each block reads, which end at ends[block]. Unused room takes no memory.
        cdef int32_t[::1] read = np.empty(min(self.successor.shape[0], blocks * blocks + 1), np.int32)
        cdef int32_t[::1] ends = np.zeros(blocks + 1, np.int32), last = np.full(blocks, -1, np.int32)
        cdef int32_t[::1] first = np.zeros(blocks + 1, np.int32)
        cdef const int32_t* successor = &self.successor[0]
        cdef int32_t other
        with nogil:
            i = 0
            for block in range(blocks):
                end = self.first_choice[min((block + 1) * BLOCK, self.states)] * self.outcomes
                while i < end:
                    other = <size_t> successor[i] // BLOCK
                    if last[other] != block:
                        last[other], read[count] = block, other
                        first[other] += 1
                        count += 1
                    i += 1
                ends[block + 1] = count
        first = self.first_reader = np.cumsum(first, dtype=np.int32)
        self.readers = np.empty(count + 1, np.int32)
        with nogil:
            for block in range(blocks):
                for i in range(ends[block], ends[block + 1]):
                    first[read[i]] -= 1
                    self.readers[first[read[i]]] = block

    def run(self, initial, double tolerance, double relative, Py_ssize_t patience,
            bint guess_ahead=False, wary=None):
        """The values, and whether no backup moves one by more than tolerance + relative * value.

        Each Gauss-Seidel sweep admits one more layer and revisits only the stale blocks, so the
        work stays in a narrow band behind the front. It gives up `patience` sweeps after the last
        layer. States with no choice keep their value.
        """
        self.values = initial.take(self.order)
        self.wary = flags(wary, self.states).take(self.order)
        cdef uint8_t[::1] stale = np.ones(self.blocks, np.uint8)
        cdef double[::1] unseen = np.zeros(self.blocks)  # How far its values may have moved unread.
        cdef Py_ssize_t last = self.layer_end.shape[0] - 1, layer = 0, lowest_stale = 0, end = 0
        cdef Py_ssize_t start, first_new, block, i, backups = 0, next_pause = 0
        with nogil:
            while lowest_stale < self.blocks and patience:
                patience -= layer == last
                start, first_new = lowest_stale, end
                end = lowest_stale = self.layer_end[layer] // BLOCK if layer < last else self.blocks
                layer = min(layer + 1, last)
                if guess_ahead:
                    guess(self, first_new * BLOCK, self.layer_end[layer])
                for block in range(start, end):
                    if stale[block]:
                        stale[block] = False
                        backups += BLOCK
                        unseen[block] += back_up(self, block, relative)
                        # A new block may hold guesses that its readers have not seen.
                        if unseen[block] > tolerance or block >= first_new:
                            unseen[block] = 0
                            for i in range(self.first_reader[block], self.first_reader[block + 1]):
                                stale[self.readers[i]] = True
                                lowest_stale = min(lowest_stale, self.readers[i])
                if backups > next_pause:
                    next_pause += BACKUPS_BETWEEN_SIGNALS
                    with gil:
                        PyErr_CheckSignals()
        return np.take(self.values, self.rank), lowest_stale == self.blocks


cdef inline int rename(int32_t* new, const int32_t* old, const int32_t* rank, Py_ssize_t count) nogil:
    cdef Py_ssize_t k
    for k in range(count):
        new[k] = rank[old[k]]
    return 0


cdef double back_up(Sweeper sweep, Py_ssize_t block, double relative) nogil:
    """The most that a value of the block has moved, beyond a share of itself."""
    cdef const int32_t* first = &sweep.first_choice[0]
    cdef const int32_t* to = &sweep.successor[0]
    cdef const double* price = &sweep.price[0]
    cdef const double* chance = &sweep.chance[0]
    cdef const uint8_t* wary = &sweep.wary[0]
    cdef double* values = &sweep.values[0]
    cdef Py_ssize_t r, c, outcomes = sweep.outcomes, spread = sweep.spread
    cdef double best, moved = 0
    cdef bint usual = outcomes == 3 and not spread
    for r in range(block * BLOCK, min((block + 1) * BLOCK, sweep.states)):
        best = INFINITY
        if usual and not wary[r]:
            for c in range(first[r], first[r + 1]):
                best = min(best, price[c] + ahead(values, to + 3 * c, chance, 3, False))
        else:
            for c in range(first[r], first[r + 1]):
                best = min(best, price[c] + ahead(
                    values, to + outcomes * c, chance + spread * c, outcomes, wary[r]))
        if best < INFINITY:
            moved = max(moved, fabs(best - values[r]) - relative * fabs(best))
            values[r] = best
    return moved


cdef int guess(Sweeper sweep, Py_ssize_t start, Py_ssize_t end) nogil:
    """Start states from their intended successors. That may lie below the answer."""
    cdef const int32_t* first = &sweep.first_choice[0]
    cdef const int32_t* to = &sweep.successor[0]
    cdef const double* price = &sweep.price[0]
    cdef double* values = &sweep.values[0]
    cdef Py_ssize_t r, c, outcomes = sweep.outcomes, spread = sweep.spread
    cdef double best, tries = 1 / sweep.chance[0]
    for r in range(start, end):
        best = INFINITY if first[r] < first[r + 1] else values[r]
        for c in range(first[r], first[r + 1]):
            if spread:
                tries = 1 / sweep.chance[c * spread]
            best = min(best, price[c] * tries + values[to[c * outcomes]])
        values[r] = best
    return 0
