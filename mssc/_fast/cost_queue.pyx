"""The GRASP draw of merging in O(log n).

A tree of fan-out 8 lies over the costs in index order. Each node holds its least cost, how many of
its costs are eligible (under the threshold), and the least of those still waiting.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY

from .tiles cimport aligned_doubles

SUMMARY = np.dtype([("least", "f8"), ("least_waiting", "f8"), ("eligible", np.intp)], align=True)


@cython.final
cdef class CostQueue:
    def __init__(self, Py_ssize_t capacity):
        self.costs = aligned_doubles((capacity + 8,))
        self.summaries = np.empty(capacity // 7 + 9 * MAX_LEVELS, dtype=SUMMARY)

    cdef void build(self, Py_ssize_t n) noexcept nogil:
        """Start over from the first n of `costs`."""
        cdef Py_ssize_t node, nodes = n, level = 0
        for node in range(n, n + 8):
            self.costs[node] = INFINITY
        self.threshold, self.first = 0.0, -1
        self.level_start[0] = 0
        while level == 0 or nodes > 1:
            nodes = (nodes + 7) >> 3
            self.level_start[level + 1] = self.level_start[level] + nodes + 7
            for node in range(nodes + 7):
                summary(self, level, node)[0] = (
                    summarise(self, level, node) if node < nodes else Summary(INFINITY, INFINITY, 0)
                )
            level += 1
        self.top = level - 1

    cdef void update(self, Py_ssize_t index, double cost) noexcept nogil:
        cdef Py_ssize_t level, node = index
        cdef Py_ssize_t change = (cost < self.threshold) - (self.costs[index] < self.threshold)
        cdef Summary* here
        cdef Summary fresh
        cdef bint settled = False
        if self.first >= 0 and (index == self.first or cost <= self.costs[self.first]):
            self.first = -1
        self.costs[index] = cost
        for level in range(self.top + 1):
            node >>= 3
            here = summary(self, level, node)
            if not settled:
                fresh = summarise(self, level, node)
                settled = (fresh.least == here.least) & (fresh.least_waiting == here.least_waiting)
                here[0] = fresh
            elif change:
                here.eligible += change
            else:
                return

    cdef Py_ssize_t draw(self, double alpha, Rng rng) noexcept nogil:
        """Choose among the first least cost and the eligible ones after it."""
        cdef Summary* root = summary(self, self.top, 0)
        if self.first < 0:
            self.first = first_least(self)
            self.threshold = max(self.threshold, alpha * root.least)
            if root.least_waiting < self.threshold:
                admit(self, self.top, 0)
        cdef Py_ssize_t passed = eligible_before(self, self.first + 1)
        cdef Py_ssize_t choice = rng.below(1 + root.eligible - passed)
        return self.first if choice == 0 else nth_eligible(self, passed + choice - 1)


cdef inline Summary* summary(CostQueue queue, Py_ssize_t level, Py_ssize_t node) noexcept nogil:
    return &queue.summaries[queue.level_start[level] + node]


cdef inline Summary summarise(CostQueue queue, Py_ssize_t level, Py_ssize_t node) noexcept nogil:
    cdef Summary total = Summary(INFINITY, INFINITY, 0)
    cdef const Summary* children
    cdef Py_ssize_t child
    cdef double cost
    cdef double[2] penalty = [0.0, INFINITY]  # a look-up, since a branch here is unpredictable
    if level == 0:
        for child in range(8):
            cost = queue.costs[8 * node + child]
            total.least = min(total.least, cost)
            total.least_waiting = min(total.least_waiting, cost + penalty[cost < queue.threshold])
            total.eligible += cost < queue.threshold
    else:
        children = summary(queue, level - 1, 8 * node)
        for child in range(8):
            total.least = min(total.least, children[child].least)
            total.least_waiting = min(total.least_waiting, children[child].least_waiting)
            total.eligible += children[child].eligible
    return total


cdef void admit(CostQueue queue, Py_ssize_t level, Py_ssize_t node) noexcept nogil:
    """Bring a subtree up to date with a raised threshold."""
    cdef Py_ssize_t child
    if level > 0:
        for child in range(8 * node, 8 * node + 8):
            if summary(queue, level - 1, child).least_waiting < queue.threshold:
                admit(queue, level - 1, child)
    summary(queue, level, node)[0] = summarise(queue, level, node)


cdef Py_ssize_t first_least(CostQueue queue) noexcept nogil:
    cdef double least = summary(queue, queue.top, 0).least
    cdef Py_ssize_t level, node = 0
    for level in range(queue.top - 1, -1, -1):
        while summary(queue, level, node).least != least:
            node += 1
        node *= 8
    while queue.costs[node] != least:
        node += 1
    return node


cdef Py_ssize_t eligible_before(CostQueue queue, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t level, node, count = 0
    for node in range(stop & ~7, stop):
        count += queue.costs[node] < queue.threshold
    for level in range(queue.top + 1):
        stop >>= 3
        for node in range(stop & ~7, stop):
            count += summary(queue, level, node).eligible
    return count


cdef Py_ssize_t nth_eligible(CostQueue queue, Py_ssize_t rank) noexcept nogil:
    cdef Py_ssize_t level, child, node = 0
    cdef Py_ssize_t[8] before
    cdef const Summary* children
    for level in range(queue.top - 1, -2, -1):
        before[0] = 0
        if level >= 0:
            children = summary(queue, level, 8 * node)
            for child in range(7):
                before[child + 1] = before[child] + children[child].eligible
        else:
            for child in range(7):
                before[child + 1] = before[child] + (queue.costs[8 * node + child] < queue.threshold)
        node *= 8
        for child in range(1, 8):
            node += before[child] <= rank
        rank -= before[node & 7]
    return node
