# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The loops that numpy cannot vectorise. `CLMDP` checks shapes and indices; nothing here does.

A choice is a state's action, numbered state * A + action. A wary state values no outcome above
the intended one. All loops release the GIL.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint64_t

cdef extern from *:
    void prefetch "__builtin_prefetch" (const void* address) nogil

cdef enum:
    BLOCK = 16  # States go stale in blocks, because marking one costs more than its backup.
    BACKUPS_BETWEEN_SIGNALS = 10000000
    ARRIVES = 1
    STUCK = 2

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


cdef flags(marked, Py_ssize_t count):
    return np.zeros(count, np.uint8) if marked is None else marked.view(np.uint8)


def narrow(kept, const double[:, ::1] regret, double width, const int32_t[::1] best,
           int16_t objective, int16_t[:, ::1] ruled_out_by, float[:, ::1] noted):
    """The kept actions that are best or within `width`. For the others it notes why they went."""
    left = kept.copy()
    cdef uint8_t[:, ::1] stays = left.view(np.uint8)
    cdef Py_ssize_t s, a
    with nogil:
        for s in range(regret.shape[0]):
            for a in range(regret.shape[1]):
                if stays[s, a] and regret[s, a] > width and a != best[s]:
                    stays[s, a], ruled_out_by[s, a], noted[s, a] = False, objective, regret[s, a]
    return left


@cython.final
cdef class Graph:
    """Transitions, indexed by the state that they lead to."""

    cdef const int32_t[:, :, ::1] successors
    # The chances of choice c begin at chances[c * spread]. Where all have the same, spread is 0.
    cdef const double[::1] chances
    cdef Py_ssize_t spread
    cdef const int32_t[::1] goals
    cdef Py_ssize_t states, actions, outcomes
    # sources[first_source[t]:first_source[t + 1]] may lead to t; aims[...] alike are aimed at it.
    cdef int32_t[::1] first_source, sources, first_aim, aims

    def __init__(self, successors, probabilities, allowed, goal):
        self.successors = successors
        self.spread = 0 if probabilities.strides[:2] == (0, 0) else successors.shape[2]
        self.chances = probabilities.ravel() if self.spread else probabilities[0, 0].copy()
        self.goals = np.flatnonzero(goal).astype(np.int32)
        self.states, self.actions, self.outcomes = successors.shape
        cdef const uint8_t[::1] usable = allowed.ravel().view(np.uint8)
        cdef int32_t[::1] first_source = np.zeros(self.states + 1, np.int32)
        cdef int32_t[::1] first_aim = np.zeros(self.states + 1, np.int32)
        cdef int32_t[::1] last_source = np.full(self.states, -1, np.int32)
        cdef Py_ssize_t s, choice, k, t, count = 0
        cdef Py_ssize_t actions = self.actions, outcomes = self.outcomes, spread = self.spread
        cdef const int32_t* leads_to = &self.successors[0, 0, 0]
        cdef const double* chances = &self.chances[0]
        # Each state's distinct successors, which begin at begins[state]. Unused room takes no memory.
        cdef int32_t[::1] distinct = np.empty(np.count_nonzero(allowed) * outcomes + 1, np.int32)
        cdef int32_t[::1] begins = np.zeros(self.states + 1, np.int32)
        cdef bint is_new
        with nogil:
            for s in range(self.states):
                for choice in range(s * actions, (s + 1) * actions):
                    if usable[choice]:
                        first_aim[leads_to[choice * outcomes]] += 1
                        for k in range(outcomes):
                            if chances[choice * spread + k] > 0:
                                t = distinct[count] = leads_to[choice * outcomes + k]
                                is_new, last_source[t] = last_source[t] != s, s
                                count += is_new
                begins[s + 1] = count
            for k in range(count):
                first_source[distinct[k]] += 1
        first_source = self.first_source = np.cumsum(first_source, dtype=np.int32)
        first_aim = self.first_aim = np.cumsum(first_aim, dtype=np.int32)
        cdef int32_t[::1] sources = np.empty(count, np.int32)
        cdef int32_t[::1] aims = np.empty(first_aim[self.states], np.int32)
        self.sources, self.aims = sources, aims
        with nogil:  # Each state's entries are filled from their end.
            for s in range(self.states):
                for k in range(begins[s], begins[s + 1]):
                    first_source[distinct[k]] -= 1
                    sources[first_source[distinct[k]]] = s
                for choice in range(s * actions, (s + 1) * actions):
                    if usable[choice]:
                        t = leads_to[choice * outcomes]
                        first_aim[t] -= 1
                        aims[first_aim[t]] = choice

    def reaching(self, allowed, targets, bint slip):
        """The states with a path to a target: over all outcomes, or over intended ones alone."""
        found = targets.copy()
        pending = np.empty(self.states + 1, np.int32)
        cdef Py_ssize_t head = 0, tail = np.count_nonzero(targets), i, s, t, a, k
        pending[:tail] = np.flatnonzero(targets)
        cdef const uint8_t[::1] usable = allowed.ravel().view(np.uint8)
        cdef uint8_t[::1] seen = found.view(np.uint8)
        cdef int32_t[::1] queue = pending
        cdef int32_t actions = self.actions
        cdef bint leads
        with nogil:
            while head < tail:
                t = queue[head]
                head += 1
                if not slip:
                    for i in range(self.first_aim[t], self.first_aim[t + 1]):
                        s = self.aims[i] // actions
                        leads = usable[self.aims[i]] > seen[s]
                        seen[s] |= leads
                        queue[tail] = s
                        tail += leads
                    continue
                for i in range(self.first_source[t], self.first_source[t + 1]):
                    s = self.sources[i]
                    for a in range(actions):
                        for k in range(self.outcomes if usable[s * actions + a] > seen[s] else 0):
                            if self.successors[s, a, k] == t and (
                                self.chances[(s * actions + a) * self.spread + k] > 0
                            ):
                                seen[s], queue[tail] = True, s
                                tail += 1
                                break
        return found

    def never_arriving(self, const int32_t[::1] actions, allowed):
        """The states from which the intended outcomes of a policy never lead to a goal."""
        cdef const uint8_t[:, ::1] usable = allowed.view(np.uint8)
        cdef uint8_t[::1] fate = np.zeros(self.states, np.uint8)
        cdef int32_t[::1] trail = np.empty(self.states, np.int32)
        cdef int32_t[::1] onward = np.empty(self.states, np.int32)
        cdef Py_ssize_t first, s, length, i
        with nogil:
            for s in range(self.states):  # In order, since the walks below would miss the cache.
                onward[s] = s
                if actions[s] >= 0 and usable[s, actions[s]]:
                    onward[s] = self.successors[s, actions[s], 0]
            for i in range(self.goals.shape[0]):
                fate[self.goals[i]] = ARRIVES
            for first in range(self.states):
                s, length = first, 0
                while not fate[s]:
                    fate[s], trail[length] = STUCK, s
                    length += 1
                    s = onward[s]
                for i in range(length):
                    fate[trail[i]] = fate[s]
        return np.asarray(fate) == STUCK

    def visits(self, const int32_t[::1] actions, Py_ssize_t start, double unlikely):
        """How often a policy is expected to act in each state. Smaller chances are not passed on."""
        cdef double[::1] visits = np.zeros(self.states), waiting = np.zeros(self.states)
        cdef int32_t[::1] ring = np.empty(self.states + 1, np.int32)
        cdef Py_ssize_t head = 0, tail = 1, size = self.states + 1, s, t, k
        cdef double chance, before
        ring[0], waiting[start] = start, 1
        with nogil:
            while head != tail:
                s, head = ring[head], (head + 1) % size
                if actions[s] < 0:
                    continue
                chance, waiting[s] = waiting[s], 0
                visits[s] += chance
                for k in range(self.outcomes):
                    t = self.successors[s, actions[s], k]
                    before = waiting[t]
                    waiting[t] += chance * self.chances[
                        (s * self.actions + actions[s]) * self.spread + k]
                    if before < unlikely <= waiting[t]:
                        ring[tail], tail = t, (tail + 1) % size
        return np.asarray(visits)

    def regrets(self, const double[:, ::1] cost, allowed, const double[::1] values,
                double discount, wary=None, bint keep=True):
        """Each state's best action, or -1, and how far each action's value exceeds the state's.

        keep: False spares the memory of the latter, which then has a single, meaningless row.
        """
        cdef const uint8_t[::1] unlucky = flags(wary, self.states)
        cdef const uint8_t[:, ::1] usable = allowed.view(np.uint8)
        cdef double[:, ::1] regret = np.empty((self.states if keep else 1, self.actions))
        cdef int32_t[::1] best = np.empty(self.states, np.int32)
        cdef Py_ssize_t s, a, k, choice, actions = self.actions, outcomes = self.outcomes
        cdef double after, least, floor, gap
        cdef double* row
        cdef const double* chance
        cdef const double* value = &values[0]
        cdef const int32_t* to
        with nogil:
            for s in range(self.states):
                choice, least, row = -1, INFINITY, &regret[s * keep, 0]
                to, chance = &self.successors[s, 0, 0], &self.chances[s * actions * self.spread]
                for a in range(actions):
                    if outcomes == 3 and not unlucky[s]:  # The usual case on floors, unrolled.
                        after = (chance[0] * value[to[0]] + chance[1] * value[to[1]]
                                 + chance[2] * value[to[2]])
                    else:
                        after, floor = 0, value[to[0]] if unlucky[s] else -INFINITY
                        for k in range(outcomes):
                            after += chance[k] * max(value[to[k]], floor)
                    gap = cost[s, a] + discount * after - value[s] if usable[s, a] else INFINITY
                    choice = a if gap < least else choice
                    row[a], least = gap, min(least, gap)
                    to, chance = to + outcomes, chance + self.spread
                best[s] = choice
        return np.asarray(best), np.asarray(regret)

    def schedule(self, cost, allowed):
        """Order the states as a cheapest-first search from the goals meets them, in layers."""
        cdef const uint8_t[::1] usable = allowed.ravel().view(np.uint8)
        cdef const double[::1] price = cost.ravel()
        cdef int32_t[::1] order = np.empty(self.states, np.int32)
        cdef int32_t[::1] rank = np.full(self.states, -1, np.int32)
        cdef int32_t[::1] layer_end = np.empty(self.states + 1, np.int32)
        cdef int64_t[::1] storage = np.empty(self.states + 1, np.int64)
        cdef Entry* heap = <Entry*> &storage[0]
        cdef Entry top
        cdef Py_ssize_t size = 0, count = 0, layers = 0, rescanned = 0, i, s, t, _
        cdef int32_t actions = self.actions
        with nogil:
            for i in range(self.goals.shape[0]):
                order[count], rank[self.goals[i]] = self.goals[i], count
                count += 1
                size = push(heap, size, 0, self.goals[i])
            while size:
                for _ in range(size):
                    top = heap[0]
                    size = pop(heap, size)
                    for i in range(self.first_aim[top.state], self.first_aim[top.state + 1]):
                        s = self.aims[i] // actions
                        if usable[self.aims[i]] and rank[s] < 0:
                            order[count], rank[s] = s, count
                            count += 1
                            size = push(heap, size, top.key + price[self.aims[i]], s)
                # What is left reaches a goal only by slip, or never.
                while rescanned < count < self.states and not size:
                    t = order[rescanned]
                    rescanned += 1
                    for i in range(self.first_source[t], self.first_source[t + 1]):
                        s = self.sources[i]
                        if rank[s] < 0:
                            order[count], rank[s] = s, count
                            count += 1
                            size = push(heap, size, 0, s)
                layer_end[layers] = count
                layers += 1
            for s in range(self.states):
                if rank[s] < 0:
                    order[count], rank[s] = s, count
                    count += 1
            layer_end[layers] = count
        return np.asarray(order), np.asarray(rank), np.asarray(layer_end[:layers + 1])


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
        cdef const uint8_t[:, ::1] usable = allowed.view(np.uint8)
        cdef Py_ssize_t choices = np.count_nonzero(allowed), outcomes = graph.outcomes
        cdef Py_ssize_t spread = graph.spread
        self.states, self.outcomes, self.spread = graph.states, outcomes, spread
        self.blocks = (self.states - 1) // BLOCK + 1
        self.order, self.rank, self.layer_end = schedule
        self.first_choice = np.zeros(self.states + 1, np.int32)
        self.successor = np.empty(choices * outcomes, np.int32)
        self.price, self.chance = np.empty(choices), np.empty(choices * spread + outcomes)
        self.first_reader = np.zeros(self.blocks + 1, np.int32)
        self.readers = np.empty(graph.sources.shape[0] + 1, np.int32)
        cdef int32_t[::1] last_read = np.full(self.blocks, -1, np.int32)
        cdef Py_ssize_t r, s, a, k, i, soon, choice, actions = graph.actions, c = 0, n = 0
        cdef int32_t reader, block
        # Plain pointers, which the compiler need not load again after each store.
        cdef const int32_t* successors = &graph.successors[0, 0, 0]
        cdef const int32_t* sources = &graph.sources[0]
        cdef const int32_t* rank = &self.rank[0]
        cdef const double* costs = &cost[0, 0]
        cdef int32_t* successor = &self.successor[0]
        cdef int32_t* readers = &self.readers[0]
        cdef double* price = &self.price[0]
        with nogil:
            for k in range(outcomes):
                self.chance[k] = discount * graph.chances[k]
            for r in range(self.states):
                s, soon = self.order[r], self.order[min(r + 8, self.states - 1)]
                prefetch(&graph.chances[soon * actions * spread])
                prefetch(successors + soon * actions * outcomes)
                prefetch(successors + (soon + 1) * actions * outcomes - 1)
                prefetch(costs + soon * actions)
                prefetch(sources + graph.first_source[soon])
                for a in range(actions):
                    if usable[s, a]:
                        choice = s * actions + a
                        price[c] = costs[choice]
                        if outcomes == 3:  # The usual case on floors, unrolled.
                            successor[3 * c] = rank[successors[3 * choice]]
                            successor[3 * c + 1] = rank[successors[3 * choice + 1]]
                            successor[3 * c + 2] = rank[successors[3 * choice + 2]]
                        else:
                            for k in range(outcomes):
                                successor[c * outcomes + k] = rank[successors[choice * outcomes + k]]
                        for k in range(spread):
                            self.chance[c * spread + k] = discount * graph.chances[choice * spread + k]
                        c += 1
                self.first_choice[r + 1] = c
                block = <size_t> r // BLOCK
                for i in range(graph.first_source[s], graph.first_source[s + 1]):
                    reader = readers[n] = <size_t> rank[sources[i]] // BLOCK
                    n += last_read[reader] != block
                    last_read[reader] = block
                self.first_reader[block + 1] = n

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
                        # A new block may hold guesses that its readers have not seen.
                        if back_up(self, block, tolerance, relative) or block >= first_new:
                            for i in range(self.first_reader[block], self.first_reader[block + 1]):
                                stale[self.readers[i]] = True
                                lowest_stale = min(lowest_stale, self.readers[i])
                if backups > next_pause:
                    next_pause += BACKUPS_BETWEEN_SIGNALS
                    with gil:
                        PyErr_CheckSignals()
        return np.take(self.values, self.rank), lowest_stale == self.blocks


cdef inline bint back_up(Sweeper sweep, Py_ssize_t block, double tolerance, double relative) nogil:
    cdef const int32_t* to
    cdef const double* chance
    cdef double* values = &sweep.values[0]
    cdef Py_ssize_t r, c, k, outcomes = sweep.outcomes
    cdef double best, total, floor
    cdef bint moved, any_moved = False
    for r in range(block * BLOCK, min((block + 1) * BLOCK, sweep.states)):
        best = INFINITY
        for c in range(sweep.first_choice[r], sweep.first_choice[r + 1]):
            to, chance = &sweep.successor[c * outcomes], &sweep.chance[c * sweep.spread]
            total = sweep.price[c]
            if outcomes == 3 and not sweep.wary[r]:  # The usual case on floors, unrolled.
                total += (chance[0] * values[to[0]] + chance[1] * values[to[1]]
                          + chance[2] * values[to[2]])
            else:
                floor = values[to[0]] if sweep.wary[r] else -INFINITY
                for k in range(outcomes):
                    total += chance[k] * max(values[to[k]], floor)
            best = min(best, total)
        moved = (best < INFINITY) & (fabs(best - values[r]) > tolerance + relative * fabs(best))
        values[r] = best if moved else values[r]
        any_moved |= moved
    return any_moved


cdef inline int guess(Sweeper sweep, Py_ssize_t start, Py_ssize_t end) nogil:
    """Start states from their intended successors. That may lie below the answer."""
    cdef Py_ssize_t r, c
    cdef double best, price
    for r in range(start, end):
        best = INFINITY if sweep.first_choice[r] < sweep.first_choice[r + 1] else sweep.values[r]
        for c in range(sweep.first_choice[r], sweep.first_choice[r + 1]):
            price = sweep.price[c] / sweep.chance[c * sweep.spread]
            best = min(best, price + sweep.values[sweep.successor[c * sweep.outcomes]])
        sweep.values[r] = best
    return 0


include "search.pxi"
