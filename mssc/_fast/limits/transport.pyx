"""The cheapest assignment of rows to clusters whose sizes are limited."""

import numpy as np

from libc.math cimport INFINITY

from ..machinery.simd cimport TILE
from ..machinery.tiles cimport aligned_doubles
from .machinery.short_lists cimport UNSURE


cdef class Transport:
    """`prices` start as a copy of `first_prices`.

    A cluster is out of the running while its open price is infinite. Short lists are made at the
    rising prices, which may run ahead of `prices` during a search.
    """

    def __init__(self, Costs costs, counts, limits):
        self.costs, self.lower, self.upper = costs, limits.lower, limits.upper
        self.pool = self.lower.shape[0]
        self.shares, self.lists = Shares(counts, self.pool), ShortLists(costs, len(counts))
        self.quotas, self.excess = np.empty((2, self.pool + 1), dtype=np.intp)
        vectors = aligned_doubles((4, costs.job.width + TILE))
        vectors[:] = INFINITY
        self.first_prices, self.prices, self.open_prices, self.rising_prices = vectors
        costs.job.prices, costs.job.choices = &self.first_prices[0], &self.shares.choices[0]
        self.lists.prices = &self.rising_prices[0]

    cdef int choose(self) except -1 nogil:
        """Put each point where its reduced cost is least."""
        cdef Py_ssize_t j
        for j in range(self.pool):
            self.open_prices[j] = self.rising_prices[j] = self.prices[j]
        self.lists.choose()
        self.shares.reset()
        return 0

    cdef int solve(self) except -1 nogil:
        cdef Py_ssize_t j, pool = self.pool
        cdef double* prices = &self.prices[0]
        cdef bint is_settled = True
        self.choose()
        self.excess[pool] = 0
        for j in range(pool):
            if prices[j] == prices[pool]:
                self.quotas[j] = max(self.lower[j], min(self.shares.sizes[j], self.upper[j]))
            else:
                self.quotas[j] = self.upper[j] if prices[j] > prices[pool] else self.lower[j]
            self.excess[j] = self.shares.sizes[j] - self.quotas[j]
            self.excess[pool] -= self.excess[j]
            is_settled &= self.excess[j] == 0
        if not is_settled:
            self.balance()
        for j in range(pool):
            if self.quotas[j] < self.upper[j] and prices[j] > prices[pool]:
                prices[j] = prices[pool]
            elif self.quotas[j] > self.lower[j] and prices[j] < prices[pool]:
                prices[j] = prices[pool]
        return 0

    cdef int balance(self) except -1 nogil:
        raise NotImplementedError

    cdef int fill(self) except -1 nogil:
        """The quotas count the rows so far, and a cluster without room has no open price."""
        cdef Py_ssize_t i, j, first, left, rows, spare = 0
        self.choose()
        for j in range(self.pool):
            self.quotas[j] = 0
            spare += self.shares.sizes[j] - self.lower[j]
        for i in range(self.shares.n):
            left = self.shares.counts[i]
            j = first = self.shares.choices[i]
            while left:
                rows = min(left, room_in(self, j, spare))
                if rows and j != first:
                    self.shares.move(i, first, j, rows)
                spare -= max(self.quotas[j] + rows, self.lower[j])
                spare += max(self.quotas[j], self.lower[j])
                self.quotas[j] += rows
                left -= rows
                if left:
                    self.open_prices[j] = INFINITY
                    j = best_open(self, i)
        return 0


cdef inline Py_ssize_t room_in(Transport self, Py_ssize_t j, Py_ssize_t spare) noexcept nogil:
    return min(self.upper[j], max(self.quotas[j], self.lower[j]) + spare) - self.quotas[j]


cdef inline Py_ssize_t best_open(Transport self, Py_ssize_t i) except -1 nogil:
    return self.lists.cheapest(
        i, self.lists.list_of(i), &self.open_prices[0], UNSURE, 0.0, INFINITY, self.costs.worker
    ).index
