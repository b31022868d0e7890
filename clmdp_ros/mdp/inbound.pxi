# The moves of a robot that goes exactly where it is sent. `targets` is (S, A), and -1 for no move.

cdef struct Move:
    int32_t choice, source


@cython.final
cdef class Inbound:
    """The moves that lead to t are moves[first[t]:first[t + 1]]."""

    cdef int32_t[::1] first
    cdef int64_t[::1] storage
    cdef Move* moves

    def __init__(self, const int32_t[:, ::1] targets):
        cdef Py_ssize_t states = targets.shape[0], actions = targets.shape[1], s, choice, at
        cdef const int32_t* target = &targets[0, 0]
        # Entry 0 takes the missing moves, so that counting needs no branch.
        cdef int32_t[::1] counts = np.zeros(states + 2, np.int32)
        with nogil:
            for choice in range(states * actions):
                counts[target[choice] + 1] += 1
        self.first = np.cumsum(counts[1:], dtype=np.int32)
        self.storage = scratch([self.first[states] + 1], np.int64)
        self.moves = <Move*> &self.storage[0]
        cdef int32_t* first = &self.first[0]
        cdef Move* moves = self.moves
        with nogil:  # Each state's entries are filled from their end.
            for s in range(states):
                for choice in range(s * actions, (s + 1) * actions):
                    if target[choice] >= 0:
                        at = first[target[choice]] = first[target[choice]] - 1
                        moves[at].choice, moves[at].source = choice, s

    def least(self, cost, const int64_t[::1] goals):
        """Dijkstra's search: the least cost from each state to a goal. Free moves skip the heap."""
        cdef const float[::1] price = cost.ravel()
        cdef Py_ssize_t states = self.first.shape[0] - 1, size = 0, free = 0, i, s, t
        cdef double[::1] least = np.full(states, INFINITY)
        cdef uint8_t[::1] done = np.zeros(states, np.uint8)
        cdef int32_t[::1] level = np.empty(self.storage.shape[0] + goals.shape[0], np.int32)
        cdef int64_t[::1] storage = np.empty(self.storage.shape[0] + 1, np.int64)
        cdef Entry* heap = <Entry*> &storage[0]
        cdef double total
        with nogil:
            for i in range(goals.shape[0]):
                least[goals[i]], level[free] = 0, goals[i]
                free += 1
            while size or free:
                if free:
                    free -= 1
                    t = level[free]
                else:
                    t = heap[0].state
                    size = pop(heap, size)
                if done[t]:
                    continue
                done[t] = True
                for i in range(self.first[t], self.first[t + 1]):
                    s, total = self.moves[i].source, least[t] + price[self.moves[i].choice]
                    if total < least[s] and not done[s]:
                        least[s] = total
                        if total == least[t]:
                            level[free] = s
                            free += 1
                        else:
                            size = push(heap, size, total, s)
        return np.asarray(least)
