"""The transport problem with few clusters: successive shortest paths on a table of their pairs."""

import numpy as np

cimport cython
from libc.math cimport INFINITY

from ..machinery.simd cimport TILE, Paths, kernels
from ..machinery.tiles cimport aligned_doubles
from .machinery.cheapest_moves cimport CheapestMoves
from .machinery.costs cimport Costs
from .transport cimport Transport


@cython.final
cdef class PathTransport(Transport):
    cdef CheapestMoves moves
    cdef Paths paths
    cdef Py_ssize_t n_reached, pool_before
    cdef double pool_length, usual_excess
    cdef bint pool_waits
    cdef Py_ssize_t[::1] order
    cdef double[::1] lengths, before, reached, trades  # the last are the pool's moves

    def __init__(self, Costs costs, counts, limits):
        Transport.__init__(self, costs, counts, limits)
        self.moves, self.order = CheapestMoves(self.shares, costs), np.empty(self.pool + 1, np.intp)
        vectors = aligned_doubles((4, costs.job.width + TILE))
        vectors[:] = INFINITY
        self.lengths, self.before, self.reached, self.trades = vectors
        self.paths = Paths(&self.lengths[0], &self.before[0], &self.open_prices[0], costs.job.width)

    cdef int balance(self) except -1 nogil:
        cdef Py_ssize_t j
        cdef double misplaced = 0
        for j in range(self.pool):
            misplaced += max(self.excess[j], -self.excess[j])
        self.usual_excess = misplaced / self.pool
        self.moves.sort_by_choice()
        for j in range(self.pool + 1):
            while self.excess[j] > 0:
                self.send(j, self.shortest_path(j))
                self.costs.worker.spend(200 + self.n_reached * (40.0 + self.pool))
        return 0

    cdef inline Py_ssize_t previous(self, Py_ssize_t node) noexcept nogil:
        return self.pool_before if node == self.pool else <Py_ssize_t>self.before[node]

    cdef void open_all(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.pool):
            self.open_prices[j] = self.prices[j]
        for j in range(self.pool):
            self.lengths[j] = INFINITY
        self.n_reached, self.pool_length, self.pool_waits = 0, INFINITY, True

    cdef Py_ssize_t shortest_path(self, Py_ssize_t source) except -1 nogil:
        """Return the path's end.

        A length by way of a lower bound is put right before its cluster is reached. The
        clusters are thus reached in the reference's order, and from the same nodes.
        """
        cdef Py_ssize_t a, b, place
        cdef double length
        cdef bint is_exact
        self.open_all()
        b = self.reach(source, 0.0)
        while True:
            if self.pool_waits and self.pool_length <= self.lengths[b]:
                b, length = self.pool, self.pool_length
            else:
                a, length = self.previous(b), self.lengths[b]
                is_exact = a == self.pool or self.moves.is_exact(a, b)
                if not is_exact:
                    self.moves.renew(a, b)
                if not is_exact or length != length_by(self, a, b):
                    b = self.reconsider(b)
                    continue
            if self.excess[b] < 0:
                break
            b = self.reach(b, length)
        for place in range(self.n_reached):
            a = self.order[place]
            self.prices[a] += length - self.reached[a]
        return b

    cdef Py_ssize_t reach(self, Py_ssize_t a, double length) except -1 nogil:
        """Offer the ways on from a node, and return the nearest cluster that waits."""
        cdef Py_ssize_t j
        cdef double offer, base = length - self.prices[a]
        self.reached[a], self.order[self.n_reached] = length, a
        self.n_reached += 1
        if a == self.pool:
            self.pool_waits = False
            for j in range(self.pool):
                self.trades[j] = 0.0 if self.quotas[j] > self.lower[j] else INFINITY
            return kernels.relax(&self.paths, &self.trades[0], a, length, base)
        self.open_prices[a] = self.lengths[a] = INFINITY
        if self.pool_waits and self.quotas[a] < self.upper[a]:
            offer = max(self.prices[self.pool] + base, length)
            if offer < self.pool_length:
                self.pool_length, self.pool_before = offer, a
        open_once(self, a)
        return kernels.relax(&self.paths, self.moves.bounds(a), a, length, base)

    cdef Py_ssize_t reconsider(self, Py_ssize_t b) noexcept nogil:
        """Find the length to b again, and return the nearest cluster that waits."""
        cdef Py_ssize_t a, place, best = 0
        cdef double offer, least = INFINITY
        for place in range(self.n_reached):
            a = self.order[place]
            offer = length_by(self, a, b)
            best = a if offer < least else best
            least = min(least, offer)
        self.lengths[b], self.before[b] = least, best
        return kernels.find(
            self.paths.lengths, kernels.least(self.paths.lengths, self.paths.width // TILE)
        )

    cdef int send(self, Py_ssize_t source, Py_ssize_t end) except -1 nogil:
        """It goes backwards, so that no arrival changes a move that is still to be made."""
        cdef Py_ssize_t a, i, b = end, rows = min(self.excess[source], -self.excess[end])
        while b != source:
            a = self.previous(b)
            if b == self.pool:
                rows = min(rows, self.upper[a] - self.quotas[a])
            elif a == self.pool:
                rows = min(rows, self.quotas[b] - self.lower[b])
            else:
                i = self.moves.mover(a, b)
                a = origin_of(self, i, a, source)
                rows = min(rows, self.shares.held(i, a))
            b = a
        b = end
        while b != source:
            a, i = self.previous(b), -1
            if a != self.pool and b != self.pool:
                i = self.moves.mover(a, b)
                a = origin_of(self, i, a, source)
            if self.move(i, a, b, rows):
                open_once(self, b)
                self.moves.offer(i, b)
            b = a
        return 0


cdef inline double length_by(PathTransport self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    cdef double move = self.trades[b] if a == self.pool else self.moves.bounds(a)[b]
    return max(move + self.prices[b] + (self.reached[a] - self.prices[a]), self.reached[a])


cdef inline Py_ssize_t origin_of(
    PathTransport self, Py_ssize_t i, Py_ssize_t a, Py_ssize_t source
) noexcept nogil:
    """Return where on the path point i sets out, if it only passes through cluster a."""
    while a != source and self.previous(a) != self.pool:
        if self.moves.mover(self.previous(a), a) != i:
            break
        a = self.previous(a)
    return a


cdef inline int open_once(PathTransport self, Py_ssize_t a) except -1 nogil:
    """Open as many of a cluster's points as the paths are likely to need."""
    cdef double share
    if self.moves.opened[a] < 0:
        share = (self.usual_excess + max(self.excess[a], 0)) / (self.shares.sizes[a] + 1)
        self.moves.open(a, 6 + <Py_ssize_t>(3 * share * self.moves.first_count(a)))
    return 0
