"""For each pair of clusters, a lower bound on the cheapest move from one to the other.

A cluster's points are opened in the order of their leads, as far as the paths need. CHEAPEST and
MOVER are the best move of an opened point, which may since have left. No other point has a move
that costs FLOOR or less. BOUND is the lower of the two, and `renew` raises it until it is exact.
"""

import numpy as np

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs

from ...machinery.arena cimport release, reserve
from ...machinery.audit cimport CHECKED, require
from ...machinery.selection cimport select_lowest
from ...machinery.simd cimport kernels
from ...machinery.tiles cimport aligned_doubles

# It covers eight roundings, where no bound here has more than four.
cdef double PAD = 2.0**-50


@cython.final
cdef class CheapestMoves:
    def __init__(self, Shares shares, Costs costs):
        self.shares, self.costs, self.job, self.k = shares, costs, &costs.job, shares.k
        self.queues = MoveQueues(shares, costs)
        self.table = aligned_doubles((self.k, FIELDS, self.job.width))
        self.starts, self.opened = np.empty((2, self.k + 2), dtype=np.intp)
        self.members = <Keyed*>reserve(&self.member_room, shares.n * sizeof(Keyed))

    def __dealloc__(self):
        release(&self.member_room)

    cdef void sort_by_choice(self) noexcept nogil:
        """List each cluster's points with their leads, rounded down. No cluster is open yet."""
        cdef Py_ssize_t i, j
        cdef double lead
        self.queues.reset()
        for j in range(self.k + 2):
            self.starts[j], self.opened[j] = 0, -1
        for i in range(self.shares.n):
            self.starts[self.job.choices[i] + 2] += 1
        for j in range(self.k):
            self.starts[j + 2] += self.starts[j + 1]
        for i in range(self.shares.n):
            j = self.job.choices[i] + 1
            lead = self.job.seconds[i] - self.job.least[i]
            lead = lead * (1 - PAD) - PAD * fabs(self.job.least[i])
            self.members[self.starts[j]] = Keyed(lead, i)
            self.starts[j] += 1

    cdef int open(self, Py_ssize_t a, Py_ssize_t count) except -1 nogil:
        """Open `count` more points. A move to b costs at least its lead + a's price - b's."""
        cdef Py_ssize_t b, c, done = max(self.opened[a], 0), left = self.first_count(a) - done
        cdef Keyed* members = self.members + self.starts[a] + done
        cdef const double* prices = self.job.prices
        cdef double base = INFINITY
        if self.opened[a] < 0:
            for b in range(self.job.width):
                self.table[a, CHEAPEST, b], self.table[a, BOUND, b] = INFINITY, INFINITY
        count = left if 3 * count > 2 * left else count
        select_lowest(members, left, count)
        self.opened[a] = done + count
        for c in range(count):
            self.queues.keep_costs(members[c].index)
            self.offer(members[c].index, a)
        if count < left:
            for c in range(count, left):
                base = min(base, members[c].key)
            base = (base - PAD * fabs(base)) + (prices[a] - PAD * fabs(prices[a]))
            base -= DBL_MIN  # PAD leaves a zero as it is, and a tie must be opened too
        for b in range(self.k):
            self.table[a, FLOOR, b] = base - (prices[b] + PAD * fabs(prices[b]))
            self.table[a, BOUND, b] = min(self.table[a, CHEAPEST, b], self.table[a, FLOOR, b])
        if CHECKED:
            for c in range(count, left):
                check_floor(self, members[c].index, a)
        return 0

    cdef int offer(self, Py_ssize_t i, Py_ssize_t a) except -1 nogil:
        """Add the moves of a point that is now in the open cluster a."""
        cdef const double* costs = self.queues.enter(i, a)
        kernels.offer_moves(costs, costs[a], i, self.job.width, &self.table[a, 0, 0])
        return self.costs.worker.spend(2 * self.costs.row_cycles)

    cdef int renew(self, Py_ssize_t a, Py_ssize_t b) except -1 nogil:
        cdef Keyed move
        if self.table[a, CHEAPEST, b] > self.table[a, FLOOR, b]:
            return self.open(a, self.opened[a] + 1)
        self.queues.find_cheapest(a, b, &move)
        self.table[a, CHEAPEST, b], self.table[a, MOVER, b] = move.key, move.index
        self.table[a, BOUND, b] = min(move.key, self.table[a, FLOOR, b])
        return 0


cdef void check_floor(CheapestMoves self, Py_ssize_t i, Py_ssize_t a) noexcept nogil:
    cdef Py_ssize_t b
    cdef double* costs = &self.costs.worker.costs[0]
    self.costs.write_all(i, self.costs.worker)
    for b in range(self.k):
        if b != a:
            require(costs[b] - costs[a] > self.table[a, FLOOR, b], "no closed point moves cheaply")
