"""Finds a narrow point's cheapest clusters among very many, through a k-d tree of the centres."""

import numpy as np

from ...methods.machinery.cluster_tree import CLUSTER

cimport cython
from libc.math cimport INFINITY

from ...machinery.simd cimport TILE, kernels, lowest_bit
from ...methods.machinery.cluster_tree cimport LEAF_SLOTS

# Queries take about ten times as long as renewing the boxes' prices does.
cdef double CYCLES_PER_CENTER = 50


@cython.final
cdef class CenterTree:
    """Each box has the least price in it, which stays a lower bound while the prices rise."""

    def __init__(self, Costs costs):
        clusters = np.zeros(costs.job.k, dtype=CLUSTER)
        clusters["index"], clusters["mass"] = np.arange(costs.job.k), 1.0
        self.costs, self.clusters = costs, clusters
        self.tree = ClusterTree(costs.job.k, costs.job.d)
        self.least_prices = np.empty(self.tree.boxes.shape[0] * TILE)

    cdef int build(self, const double* prices) except -1 nogil:
        self.tree.build(
            self.costs.job.centers, &self.clusters[0], self.costs.job.k, self.costs.worker
        )
        find_least_prices(self, prices)
        return 0

    cdef void age(self, const Cheapest* query) noexcept nogil:
        """Old prices rule out ever fewer boxes. Renew them as often as that costs little."""
        self.cycles += query.cycles
        if self.cycles > CYCLES_PER_CENTER * self.costs.job.k:
            find_least_prices(self, query.prices)

    cdef void find(self, Cheapest* query, Worker worker) noexcept nogil:
        cdef Py_ssize_t place
        for place in range(query.wanted):
            query.found[place] = Candidate(INFINITY, INFINITY, -1)
        query.cycles = 0
        visit(self, self.tree.depth - 1, 0, query)
        worker.cycles += query.cycles


cdef void find_least_prices(CenterTree self, const double* prices) noexcept nogil:
    cdef Py_ssize_t slot, layer, node, start
    cdef double* least = &self.least_prices[0]
    self.least_prices[:], self.cycles = INFINITY, 0
    for slot in range(self.costs.job.k):
        node = slot // LEAF_SLOTS
        least[node] = min(least[node], prices[self.tree.order[slot].index])
    for layer in range(1, self.tree.depth):
        start = self.tree.layer_start[layer - 1] * TILE
        for slot in range(start, self.tree.layer_start[layer] * TILE):
            node = self.tree.layer_start[layer] * TILE + (slot - start) // TILE
            least[node] = min(least[node], least[slot])


cdef void visit(
    CenterTree self, Py_ssize_t layer, Py_ssize_t group, Cheapest* query
) noexcept nogil:
    """Look into a node's boxes, the most promising first. Rounding is monotone, so no pad."""
    cdef Py_ssize_t lane, d = self.costs.job.d, node = self.tree.layer_start[layer] + group
    cdef const double* row = self.costs.job.rows + query.point * d
    cdef const double* limit = &query.found[query.wanted - 1].reduced_cost
    cdef double weight = self.costs.job.weights[query.point]
    cdef double bounds[TILE]
    cdef unsigned rest, pending = 0
    kernels.box_costs(row, 0.0, &self.tree.boxes[node, 0, 0], d, INFINITY, bounds)
    for lane in range(TILE):
        bounds[lane] = bounds[lane] * weight + self.least_prices[node * TILE + lane]
        pending |= ((bounds[lane] <= limit[0]) & (bounds[lane] < INFINITY)) << lane
    while pending:
        lane, rest = lowest_bit(pending), pending & (pending - 1)
        while rest:
            lane = lowest_bit(rest) if bounds[lowest_bit(rest)] < bounds[lane] else lane
            rest &= rest - 1
        if bounds[lane] > limit[0]:
            return
        pending &= ~(1u << lane)
        if layer:
            visit(self, layer - 1, group * TILE + lane, query)
        else:
            visit_leaf(self, node * TILE + lane, row, query)


cdef inline void visit_leaf(
    CenterTree self, Py_ssize_t leaf, const double* row, Cheapest* query
) noexcept nogil:
    cdef Py_ssize_t lane, place, j, first = leaf * LEAF_SLOTS, d = self.costs.job.d
    cdef double sq_dists[LEAF_SLOTS]
    cdef double weight = self.costs.job.weights[query.point], floor = self.least_prices[leaf]
    cdef Candidate candidate
    cdef Candidate* last = &query.found[query.wanted - 1]
    cdef double least = kernels.distances(
        row, self.tree.tiles.at(first), d, LEAF_SLOTS // TILE, sq_dists
    )
    query.cycles += 100 + 8 * d
    if least * weight + floor > last.reduced_cost:
        return
    for lane in range(min(<Py_ssize_t>LEAF_SLOTS, self.costs.job.k - first)):
        if sq_dists[lane] * weight + floor > last.reduced_cost:
            continue
        j, place = self.tree.order[first + lane].index, query.wanted - 1
        candidate.cost = self.costs.weighed(query.point, j, sq_dists[lane])
        candidate.reduced_cost, candidate.cluster = candidate.cost + query.prices[j], <int>j
        if precedes(&candidate, last):
            while place and precedes(&candidate, &query.found[place - 1]):
                query.found[place] = query.found[place - 1]
                place -= 1
            query.found[place] = candidate


cdef inline bint precedes(const Candidate* a, const Candidate* b) noexcept nogil:
    return (a.reduced_cost < b.reduced_cost) | (
        (a.reduced_cost == b.reduced_cost) & (a.cluster < b.cluster)
    )
