# What a model's transitions alone decide, and one look ahead along them.

@cython.final
cdef class Graph:
    """Transitions, indexed by the state that they lead to."""

    cdef const int32_t[:, :, ::1] successors
    # The chances of choice c begin at chances[c * spread]. Where all have the same, spread is 0.
    cdef const double[::1] chances
    cdef Py_ssize_t spread
    cdef const int32_t[::1] goals
    cdef Py_ssize_t states, actions, outcomes
    cdef Inbound aims
    cdef readonly object goes_elsewhere
    # sources[first_source[t]:first_source[t + 1]] may lead to t. Made when they are first needed.
    cdef int32_t[::1] first_source, sources
    cdef bint has_sources

    def __init__(self, successors, probabilities, allowed, goal):
        self.successors = successors
        self.spread = 0 if probabilities.strides[:2] == (0, 0) else successors.shape[2]
        self.chances = probabilities.ravel() if self.spread else probabilities[0, 0].copy()
        self.goals = np.flatnonzero(goal).astype(np.int32)
        self.states, self.actions, self.outcomes = successors.shape
        self.goes_elsewhere = np.empty_like(allowed)
        cdef const uint8_t* usable = first_byte(allowed)
        cdef uint8_t* moving = <uint8_t*> first_byte(self.goes_elsewhere)
        cdef int32_t[:, ::1] targets = np.empty(allowed.shape, np.int32)
        cdef int32_t* target = &targets[0, 0]
        cdef const int32_t* to = &self.successors[0, 0, 0]
        cdef Py_ssize_t s, choice, actions = self.actions, outcomes = self.outcomes
        with nogil:
            for s in range(self.states):
                for choice in range(s * actions, (s + 1) * actions):
                    moving[choice] = usable[choice] & (to[choice * outcomes] != s)
                    target[choice] = to[choice * outcomes] | (moving[choice] - 1)
        self.aims = Inbound(targets)

    cdef index_sources(self):
        if self.has_sources:
            return
        cdef int32_t[::1] first = np.zeros(self.states + 1, np.int32), sources, last_source
        cdef const int32_t* to = &self.successors[0, 0, 0]
        cdef Py_ssize_t s, i, width = self.actions * self.outcomes
        cdef bint filling
        for filling in (False, True):  # First count each state's entries, then fill from their end.
            last_source = np.full(self.states, -1, np.int32)
            with nogil:
                for s in range(self.states):
                    for i in range(s * width, (s + 1) * width):
                        if last_source[to[i]] != s:
                            last_source[to[i]] = s
                            first[to[i]] += -1 if filling else 1
                            if filling:
                                sources[first[to[i]]] = s
            if not filling:
                first = np.cumsum(first, dtype=np.int32)
                sources = np.empty(first[self.states], np.int32)
        if not self.has_sources:  # Another thread may have made them meanwhile, and be reading them.
            self.first_source, self.sources, self.has_sources = first, sources, True

    cdef bint may_lead(self, const uint8_t* usable, Py_ssize_t s, Py_ssize_t t) nogil:
        cdef Py_ssize_t a, k
        for a in range(self.actions):
            for k in range(self.outcomes if usable[s * self.actions + a] else 0):
                if self.successors[s, a, k] == t and (
                    self.chances[(s * self.actions + a) * self.spread + k] > 0
                ):
                    return True
        return False

    def reaching(self, allowed, targets, bint slip):
        """The states with a path to a target: over all outcomes, or over intended ones alone."""
        found, pending = targets.copy(), np.empty(self.states + 1, np.int32)
        cdef Py_ssize_t head = 0, tail = np.count_nonzero(targets), i, s, t
        pending[:tail] = np.flatnonzero(targets)
        cdef const uint8_t* usable = first_byte(allowed)
        cdef uint8_t* seen = <uint8_t*> first_byte(found)
        cdef int32_t[::1] queue = pending
        cdef const int32_t* first = &self.aims.first[0]
        cdef const Move* moves = self.aims.moves
        cdef bint leads
        if slip:
            self.index_sources()
        with nogil:
            while head < tail:
                t = queue[head]
                head += 1
                if slip:
                    for i in range(self.first_source[t], self.first_source[t + 1]):
                        s = self.sources[i]
                        if not seen[s] and self.may_lead(usable, s, t):
                            seen[s], queue[tail] = True, s
                            tail += 1
                    continue
                for i in range(first[t], first[t + 1]):
                    s = queue[tail] = moves[i].source
                    leads = usable[moves[i].choice] > seen[s]
                    seen[s] |= leads
                    tail += leads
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
        cdef const uint8_t* usable = first_byte(allowed)
        cdef double[:, ::1] regret = scratch([self.states if keep else 1, self.actions], np.float64)
        cdef int32_t[::1] best = np.empty(self.states, np.int32)
        cdef Py_ssize_t s, a, c, choice, actions = self.actions, outcomes = self.outcomes
        cdef Py_ssize_t spread = self.spread
        cdef double after, least, gap
        cdef double* row
        cdef const double* price = &cost[0, 0]
        cdef const double* chances = &self.chances[0]
        cdef const double* value = &values[0]
        cdef const int32_t* to = &self.successors[0, 0, 0]
        cdef bint usual
        with nogil:
            for s in range(self.states):
                choice, least, row = -1, INFINITY, &regret[s * keep, 0]
                usual = outcomes == 3 and not spread and not unlucky[s]
                for a in range(actions):
                    c, row[a] = s * actions + a, INFINITY
                    if not usable[c]:
                        continue
                    if usual:
                        after = ahead(value, to + 3 * c, chances, 3, False)
                    else:
                        after = ahead(value, to + outcomes * c, chances + spread * c, outcomes,
                                      unlucky[s])
                    gap = row[a] = price[c] + discount * after - value[s]
                    choice += (a - choice) * (gap < least)
                    least = min(least, gap)
                best[s] = choice
        return np.asarray(best), np.asarray(regret)

    def schedule(self, cost, allowed):
        """Order the states as a cheapest-first search from the goals meets them, in layers.

        cost: None for a search that counts steps, which needs no heap.
        """
        cdef const uint8_t* usable = first_byte(allowed)
        cdef bint priced = cost is not None
        cdef const double[::1] price = cost.ravel() if priced else np.empty(1)
        cdef int32_t[::1] order = np.empty(self.states + 1, np.int32)
        cdef int32_t[::1] layer_end = np.empty(self.states + 2, np.int32)
        cdef int32_t[::1] rank = np.empty(self.states, np.int32)
        cdef uint8_t[::1] unmet = np.ones(self.states, np.uint8)
        cdef int64_t[::1] storage = np.empty(self.states + 1, np.int64)
        cdef int32_t[::1] met_by = np.empty(self.states + 1, np.int32)
        cdef Entry* heap = <Entry*> &storage[0]
        cdef const int32_t* first = &self.aims.first[0]
        cdef const Move* moves = self.aims.moves
        cdef Entry top = Entry(0, 0)
        cdef Py_ssize_t size = 0, count = 0, done = 0, layers = 0, rescanned = 0, before, i, s, t, _
        cdef bint meets
        with nogil:
            for i in range(self.goals.shape[0]):
                order[count], unmet[self.goals[i]] = self.goals[i], False
                count += 1
                size = push(heap, size, 0, self.goals[i])
            while done < count:
                for _ in range(count - done):
                    top.state, before = order[done], count
                    done += 1
                    if priced:
                        top = heap[0]
                        size = pop(heap, size)
                    for i in range(first[top.state], first[top.state + 1]):
                        s = order[count] = moves[i].source
                        meets = usable[moves[i].choice] & unmet[s]
                        met_by[count - before] = moves[i].choice
                        unmet[s] -= meets
                        count += meets
                    for i in range(before, count if priced else before):
                        size = push(heap, size, top.key + price[met_by[i - before]], order[i])
                        prefetch(moves + first[order[i]])
                        prefetch(moves + first[order[i] + 1] - 1)
                # What is left reaches a goal only by slip, or never.
                if done == count < self.states:
                    with gil:
                        self.index_sources()
                while rescanned < done == count < self.states:
                    t = order[rescanned]
                    for i in range(self.first_source[t], self.first_source[t + 1]):
                        s = self.sources[i]
                        if unmet[s]:
                            order[count], unmet[s] = s, False
                            count += 1
                            size = push(heap, size, 0, s)
                    rescanned += 1
                layer_end[layers] = count
                layers += 1
            for s in range(self.states):
                order[count] = s
                count += unmet[s]
            layer_end[layers] = count
            for i in range(count):
                rank[order[i]] = i
        return np.asarray(order[:count]), np.asarray(rank), np.asarray(layer_end[:layers + 1])
