"""For each point, the few clusters where its reduced cost, the cost plus the price, is least.

No other cluster's is below the list's floor. That stays true since prices only rise, so a point is
compared with all the clusters again only when those on its list have become as dear as the floor.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memset

from ...machinery.arena cimport release, reserve
from ...machinery.audit cimport CHECKED, require
from ...machinery.simd cimport BYTE_BATCH, TILE, kernels
from ...machinery.tuning cimport tuning
from ...methods.machinery.cluster_tree cimport LEAF_SLOTS
from .center_tree cimport Cheapest

# A list from the tree has this many clusters.
cdef Py_ssize_t FROM_TREE = TILE


@cython.final
cdef class ShortLists(BlockTask):
    """The owner sets `prices`, which never exceed those of any later question."""

    def __init__(self, Costs costs, Py_ssize_t n):
        self.costs, self.n, self.places = costs, n, np.empty(n, dtype=np.intc)
        if costs.job.tiles and costs.job.k > max(LEAF_SLOTS, tuning.tree_centers * costs.job.d):
            self.tree = CenterTree(costs)

    def __dealloc__(self):
        release(&self.room)

    cdef int choose(self) except -1 nogil:
        """Find each point's least reduced cost and the next one, and forget the earlier lists."""
        self.is_eager = self.costs.has_bounds or self.is_always_eager
        self.n_lists = self.n if self.is_eager else 0
        self.block_size = BYTE_BATCH if self.is_eager or self.costs.job.k > 64 else 1024
        reserve(&self.room, self.n_lists * sizeof(ShortList))
        memset(&self.places[0], -1, self.n * sizeof(int))
        if self.tree is not None:
            self.tree.build(self.prices)
        return self.run(self.n, self.n * self.costs.row_cycles, self.costs.worker)

    cdef int run_block(self, Py_ssize_t start, Py_ssize_t stop, Worker worker) except -1 nogil:
        cdef Py_ssize_t i
        if self.tree is not None:
            for i in range(start, stop):
                choose_from_tree(self, i, worker)
            return worker.spend(0)
        if self.costs.job.tiles and not self.is_eager:
            kernels.choose(&self.costs.job, start, stop, <double*>&worker.batch[0])
        else:
            self.costs.expect(start, stop, worker)
            for i in range(start, stop):
                self.costs.estimate(i, i - start, worker)
                if self.is_eager:
                    choose_from_list(self, i, worker)
                else:
                    choose_from_all(self, i, &worker.costs[0])
        return worker.spend((stop - start) * self.costs.row_cycles)

    cdef ShortList* list_of(self, Py_ssize_t i) except NULL nogil:
        """The list may move when that of another point is made."""
        cdef ShortList* own
        if self.places[i] < 0:
            own = <ShortList*>reserve(&self.room, (self.n_lists + 1) * sizeof(ShortList))
            own, self.places[i] = own + self.n_lists, <int>self.n_lists
            self.n_lists += 1
            own.offered_in = -1
            renew(self, i, own, self.costs.worker)
        return <ShortList*>self.room.data + self.places[i]

    cdef double cost(self, Py_ssize_t i, ShortList* own, Py_ssize_t j) noexcept nogil:
        cdef int c
        for c in range(own.count):
            if own.clusters[c] == j and own.is_exact >> c & 1:
                return own.costs[c]
        return self.costs.cost(i, j, self.costs.worker)

    cdef Keyed cheapest(
        self,
        Py_ssize_t i,
        ShortList* own,
        const double* open_prices,
        Py_ssize_t left_out,
        double offset,
        double level,
        Worker worker,
    ) noexcept nogil:
        """Return a point's least reduced cost and its cluster, the first of any that tie.

        A cluster whose open price is infinite is left out too. A lower bound will do if it lies
        more than `level` above `offset`.
        """
        cdef Keyed best
        cdef bint is_fresh = False
        while True:
            best = least_listed(own, open_prices, left_out)
            if best.index != UNSURE and own.is_exact >> best.index & 1:
                best.index = own.clusters[best.index]
                break
            if is_fresh and best.index == UNSURE and best.key < INFINITY:
                # The list is full of ties, or of clusters that are left out.
                best = cheapest_of_all(self, i, open_prices, left_out, worker)
                break
            if best.key == INFINITY or best.key - offset > level:
                best.index = UNSURE
                break
            if best.index != UNSURE:
                own.costs[best.index] = self.costs.cost(i, own.clusters[best.index], worker)
                own.is_exact |= 1u << best.index
            else:
                renew(self, i, own, worker)
                is_fresh = True
        if CHECKED:
            audit(self, i, best, open_prices, left_out, worker)
        return best


cdef void make_list(ShortLists self, ShortList* own, const double* costs) noexcept nogil:
    cdef int c
    cdef int listed[LISTED + 1]
    own.count = kernels.short_list(costs, self.prices, self.costs.job.width, listed, &own.floor)
    own.is_exact = 0 if self.costs.has_bounds else ~0u
    for c in range(own.count):
        own.clusters[c], own.costs[c] = listed[c], costs[listed[c]]


cdef void list_found(ShortList* own, const Cheapest* query) noexcept nogil:
    """The dearest is the floor. The others are sorted by their numbers, which settle ties."""
    cdef int c, other, place
    own.count, own.floor, own.is_exact = FROM_TREE, query.found[FROM_TREE].reduced_cost, ~0u
    for c in range(FROM_TREE):
        place = 0
        for other in range(FROM_TREE):
            place += query.found[other].cluster < query.found[c].cluster
        own.clusters[place], own.costs[place] = query.found[c].cluster, query.found[c].cost


cdef void renew(ShortLists self, Py_ssize_t i, ShortList* own, Worker worker) noexcept nogil:
    """Make a point's list again. Without a tree, its estimates are left in `worker.costs`."""
    cdef Cheapest query
    if self.tree is not None:
        query.point, query.wanted, query.prices = i, FROM_TREE + 1, self.prices
        self.tree.find(&query, worker)
        self.tree.age(&query)
        list_found(own, &query)
        return
    self.costs.expect(i, i + 1, worker)
    self.costs.estimate(i, 0, worker)
    make_list(self, own, &worker.costs[0])
    worker.cycles += 2 * self.costs.row_cycles
    if self.costs.has_bounds:
        sharpen(self, i, own, worker)


cdef void sharpen(ShortLists self, Py_ssize_t i, ShortList* own, Worker worker) noexcept nogil:
    """Replace the lowest bounds by costs, which raises the floor, so that the list lasts longer."""
    cdef Py_ssize_t c, j, listed = 0
    cdef double* costs = &worker.costs[0]
    cdef const double* prices = self.prices
    cdef double limit = own.floor
    for c in range(own.count):
        j = own.clusters[c]
        costs[j] = self.costs.cost(i, j, worker)
        limit = max(limit, costs[j] + prices[j])
    for j in range(self.costs.job.k):
        if costs[j] + prices[j] <= limit:
            if listed < own.count and own.clusters[listed] == j:
                listed += 1
            else:
                costs[j] = self.costs.cost(i, j, worker)
                worker.cycles += self.costs.job.d
    make_list(self, own, costs)
    for c in range(own.count):
        own.is_exact |= (own.costs[c] + prices[own.clusters[c]] <= limit) << c


cdef Keyed cheapest_of_all(
    ShortLists self, Py_ssize_t i, const double* prices, Py_ssize_t left_out, Worker worker
) noexcept nogil:
    cdef Py_ssize_t j
    cdef Keyed best = Keyed(INFINITY, UNSURE)
    cdef double* costs = &worker.costs[0]
    if self.tree is not None:
        self.costs.write_all(i, worker)
        worker.cycles += 2 * self.costs.row_cycles
    for j in range(self.costs.job.k):
        if costs[j] + prices[j] < best.key and j != left_out:
            if self.costs.has_bounds:
                costs[j] = self.costs.cost(i, j, worker)
                worker.cycles += self.costs.job.d
            if costs[j] + prices[j] < best.key:
                best = Keyed(costs[j] + prices[j], j)
    return best


cdef void choose_from_list(ShortLists self, Py_ssize_t i, Worker worker) noexcept nogil:
    cdef ShortList* own = <ShortList*>self.room.data + i
    cdef Keyed best
    self.places[i], own.offered_in = <int>i, -1
    make_list(self, own, &worker.costs[0])
    best = self.cheapest(i, own, self.prices, UNSURE, 0.0, INFINITY, worker)
    self.costs.job.choices[i], self.costs.job.least[i] = <int>best.index, best.key
    best = self.cheapest(i, own, self.prices, best.index, 0.0, INFINITY, worker)
    self.costs.job.seconds[i] = best.key


cdef void choose_from_tree(ShortLists self, Py_ssize_t i, Worker worker) noexcept nogil:
    cdef Cheapest query
    query.point, query.wanted, query.prices = i, FROM_TREE + 1 if self.is_eager else 2, self.prices
    self.tree.find(&query, worker)
    if self.is_eager:
        self.places[i], (<ShortList*>self.room.data)[i].offered_in = <int>i, -1
        list_found(<ShortList*>self.room.data + i, &query)
    self.costs.job.choices[i] = query.found[0].cluster
    self.costs.job.least[i] = query.found[0].reduced_cost
    self.costs.job.seconds[i] = query.found[1].reduced_cost


cdef void choose_from_all(ShortLists self, Py_ssize_t i, const double* costs) noexcept nogil:
    cdef Py_ssize_t j, choice = 0
    cdef double reduced_cost, least = INFINITY, second = INFINITY
    for j in range(self.costs.job.k):
        reduced_cost = costs[j] + self.prices[j]
        choice = j if reduced_cost < least else choice
        least, second = min(least, reduced_cost), min(second, max(least, reduced_cost))
    self.costs.job.choices[i] = <int>choice
    self.costs.job.least[i], self.costs.job.seconds[i] = least, second


cdef void audit(
    ShortLists self,
    Py_ssize_t i,
    Keyed best,
    const double* prices,
    Py_ssize_t left_out,
    Worker worker,
) noexcept nogil:
    cdef Py_ssize_t j
    cdef double reduced_cost
    for j in range(self.costs.job.k):
        reduced_cost = INFINITY if j == left_out else self.costs.cost(i, j, worker) + prices[j]
        require(
            reduced_cost > best.key or (reduced_cost == best.key and j >= best.index),
            "no cluster is cheaper than the best on a short list, or than its floor",
        )
