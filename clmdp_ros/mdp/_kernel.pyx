# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The loops that numpy cannot vectorise. Callers check shapes; nothing here does."""

import numpy as np

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

cdef extern from *:
    int lowest_bit "__builtin_ctzll" (unsigned long long) nogil


cdef struct Entry:
    float key
    int32_t state


cdef inline Py_ssize_t push(Entry* heap, Py_ssize_t size, Entry entry) except -1 nogil:
    cdef Py_ssize_t at = size
    while at and heap[(at - 1) >> 1].key > entry.key:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at] = entry
    return size + 1


cdef inline Py_ssize_t pop(Entry* heap, Py_ssize_t size) except -1 nogil:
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


cdef class Graph:
    """Transitions, with each state's predecessors."""

    cdef const int32_t[:, :, ::1] successors
    cdef const double[:, :, ::1] probabilities
    cdef int64_t[::1] first
    cdef int32_t[::1] sources
    cdef object goal
    cdef Py_ssize_t states, actions, outcomes

    def __init__(self, successors, probabilities, allowed, goal):
        self.successors, self.probabilities, self.goal = successors, probabilities, goal
        self.states, self.actions, self.outcomes = successors.shape
        cdef const uint8_t[:, ::1] usable = allowed.view(np.uint8)
        cdef int64_t[::1] first = np.zeros(self.states + 1, np.int64)
        cdef int32_t[::1] last_source, sources
        cdef Py_ssize_t s, a, k, t
        cdef bint filling
        for filling in (False, True):
            last_source = np.full(self.states, -1, np.int32)
            if filling:
                first = np.cumsum(first)
                sources = np.empty(first[self.states], np.int32)
            for s in range(self.states):
                for a in range(self.actions):
                    for k in range(self.outcomes if usable[s, a] else 0):
                        t = self.successors[s, a, k]
                        if last_source[t] != s and self.probabilities[s, a, k] > 0:
                            last_source[t] = s
                            first[t] += -1 if filling else 1
                            if filling:
                                sources[first[t]] = s
        self.first, self.sources = first, sources

    def reaching(self, allowed, targets, bint slip):
        """The states with a path to a target: over all outcomes, or over intended ones alone."""
        found = targets.copy()
        cdef const uint8_t[:, ::1] usable = allowed.view(np.uint8)
        cdef uint8_t[::1] seen = found.view(np.uint8)
        cdef Py_ssize_t head = 0, tail = np.count_nonzero(targets), i, s, t, a, k
        cdef int32_t[::1] queue = np.resize(np.flatnonzero(targets), 0).astype(np.int32)
        pending = np.empty(self.states + 1, np.int32)
        pending[:tail] = np.flatnonzero(targets)
        queue = pending
        cdef Py_ssize_t outcomes = self.outcomes if slip else 1
        cdef bint leads
        with nogil:
            while head < tail:
                t = queue[head]
                head += 1
                for i in range(self.first[t], self.first[t + 1]):
                    s = self.sources[i]
                    if seen[s]:
                        continue
                    leads = False
                    for a in range(self.actions):
                        for k in range(outcomes):
                            leads |= usable[s, a] & (self.successors[s, a, k] == t) & (
                                k == 0 or self.probabilities[s, a, k] > 0
                            )
                    seen[s] = leads
                    queue[tail] = s
                    tail += leads
        return found

    def action_values(self, const double[:, ::1] cost, allowed, const double[::1] values,
                      double discount):
        """Each allowed action's cost, plus the value expected after it. The others get infinity."""
        result = np.empty((self.states, self.actions))
        cdef const uint8_t[:, ::1] usable = allowed.view(np.uint8)
        cdef double[:, ::1] totals = result
        cdef Py_ssize_t s, a, k
        cdef double after
        with nogil:
            for s in range(self.states):
                for a in range(self.actions):
                    after = 0
                    for k in range(self.outcomes):
                        after += self.probabilities[s, a, k] * values[self.successors[s, a, k]]
                    totals[s, a] = cost[s, a] + discount * after if usable[s, a] else INFINITY
        return result

    cdef tuple sweep_order(self, const double[:, ::1] cost, const uint8_t[:, ::1] usable):
        """States in the order that a cheapest-first search from the goals meets them, in layers."""
        cdef int32_t[::1] order = np.empty(self.states, np.int32)
        cdef int32_t[::1] rank = np.full(self.states, -1, np.int32)
        cdef int32_t[::1] layer_end = np.empty(self.states + 1, np.int32)
        cdef int64_t[::1] storage = np.empty(self.states + 1, np.int64)
        cdef int32_t[::1] goals = np.flatnonzero(self.goal).astype(np.int32)
        cdef Entry* heap = <Entry*> &storage[0]
        cdef Entry top
        cdef Py_ssize_t size = 0, count = 0, layers = 0, rescanned = 0, i, s, a, _
        cdef double step
        with nogil:
            for i in range(goals.shape[0]):
                order[count], rank[goals[i]] = goals[i], count
                count += 1
                size = push(heap, size, Entry(0, goals[i]))
            while size:
                for _ in range(size):
                    top = heap[0]
                    size = pop(heap, size)
                    for i in range(self.first[top.state], self.first[top.state + 1]):
                        s = self.sources[i]
                        if rank[s] >= 0:
                            continue
                        step = INFINITY
                        for a in range(self.actions):
                            if usable[s, a] and self.successors[s, a, 0] == top.state:
                                step = min(step, cost[s, a])
                        if step < INFINITY:
                            order[count], rank[s] = s, count
                            count += 1
                            size = push(heap, size, Entry(top.key + step, s))
                if not size:
                    # What is left reaches the goal only by slip, or never.
                    while rescanned < count and not size:
                        top.state = order[rescanned]
                        rescanned += 1
                        for i in range(self.first[top.state], self.first[top.state + 1]):
                            s = self.sources[i]
                            if rank[s] < 0:
                                order[count], rank[s] = s, count
                                count += 1
                                size = push(heap, size, Entry(0, s))
                if not layers or count > layer_end[layers - 1]:
                    layer_end[layers] = count
                    layers += 1
            for s in range(self.states):
                if rank[s] < 0:
                    order[count], rank[s] = s, count
                    count += 1
            layer_end[layers] = count
        return order, rank, layer_end[:layers + 1]

    def relax(self, const double[:, ::1] cost, allowed, double[::1] values, double discount,
              double absolute, double relative):
        """Run value iteration in place until no backup moves a value by more than the tolerance."""
        cdef const uint8_t[:, ::1] usable = allowed.view(np.uint8)
        cdef int32_t[::1] order, rank, layer_end
        order, rank, layer_end = self.sweep_order(cost, usable)
        cdef uint64_t[::1] stale = np.full(self.states // 64 + 1, 2**64 - 1, np.uint64)
        cdef Py_ssize_t layer = 0, start = 0, end, word, s, a, k, i, r, backups = 0
        cdef Py_ssize_t actions = self.actions, outcomes = self.outcomes
        cdef uint64_t bits, ahead
        cdef double best, after
        cdef const int32_t* successor
        cdef const double* probability
        with nogil:
            while start < self.states:
                end = layer_end[min(layer, layer_end.shape[0] - 1)]
                layer += 1
                word, start = start >> 6, end
                while word << 6 < end:
                    ahead = ~(<uint64_t> 0) >> max(0, (word + 1 << 6) - end)
                    bits = stale[word] & ahead
                    while bits:
                        i = lowest_bit(bits)
                        ahead &= ~(<uint64_t> 1) << i
                        stale[word] ^= <uint64_t> 1 << i
                        s = order[(word << 6) + i]
                        successor = &self.successors[s, 0, 0]
                        probability = &self.probabilities[s, 0, 0]
                        best = INFINITY
                        backups += 1
                        for a in range(actions):
                            if usable[s, a]:
                                after = 0
                                for k in range(a * outcomes, (a + 1) * outcomes):
                                    after += probability[k] * values[successor[k]]
                                best = min(best, cost[s, a] + discount * after)
                        if fabs(best - values[s]) > absolute + relative * fabs(best) and best < INFINITY:
                            values[s] = best
                            for i in range(self.first[s], self.first[s + 1]):
                                r = rank[self.sources[i]]
                                stale[r >> 6] |= <uint64_t> 1 << (r & 63)
                                start = min(start, r)
                        bits = stale[word] & ahead
                    word += 1
        return backups
