# Passes over (S, A) arrays, whose rows are too short for numpy to be quick.

def action_counts(marked):
    """(S,): the actions marked in each state."""
    cdef const uint8_t[:, ::1] marks = np.ascontiguousarray(marked).view(np.uint8)
    cdef int32_t[::1] counts = np.empty(marks.shape[0], np.int32)
    cdef Py_ssize_t s, a
    cdef int32_t count
    with nogil:
        for s in range(marks.shape[0]):
            count = 0
            for a in range(marks.shape[1]):
                count += marks[s, a]
            counts[s] = count
    return np.asarray(counts)


def charge_steps(cost, allowed, const int32_t[::1] counts, double step):
    """The costs, with at least `step` for each action that has a rival, and the least of theirs."""
    cdef const double[:, ::1] given = cost
    cdef const uint8_t[:, ::1] usable = allowed.view(np.uint8)
    cdef double[:, ::1] raised
    cdef double cheapest = INFINITY, least
    cdef Py_ssize_t s, a
    with nogil:
        for s in range(given.shape[0]):
            if counts[s] > 1:
                least = INFINITY
                for a in range(given.shape[1]):
                    least = min(least, given[s, a] + UNLESS[usable[s, a]])
                cheapest = min(cheapest, least)
    if cheapest >= step:
        return cost, cheapest
    raised = cost = cost.copy()
    with nogil:
        for s in range(given.shape[0]):
            for a in range(given.shape[1] if counts[s] > 1 else 0):
                raised[s, a] = max(given[s, a], step)
    return cost, cheapest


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
