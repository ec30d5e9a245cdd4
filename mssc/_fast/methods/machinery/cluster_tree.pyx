"""A k-d tree that finds a cluster's cheapest partner.

Each node has TILE children, whose boxes are bounded in one vector call. A box also holds the
greatest inverse mass in it, since a light cluster is cheap to merge with. Merges only grow the
boxes, so the owner rebuilds the tree as it thins out.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from ...machinery.selection cimport select_lowest
from ...machinery.simd cimport TILE, kernels, lowest_bit, prefetch, tiles_for
from ...machinery.tiles cimport aligned_doubles

CLUSTER = np.dtype(
    [(name, np.intp) for name in ("index", "partner", "first_follower", "next_follower")]
    + [("mass", "f8")],
    align=True,
)
KEYED = np.dtype([("key", "f8"), ("index", np.intp)], align=True)


cdef enum:
    AXIS_SAMPLE = 32
    LOW_DIMENSION = 5


@cython.final
cdef class ClusterTree:
    def __init__(self, Py_ssize_t capacity, Py_ssize_t d):
        self.d = d
        cdef Py_ssize_t leaves = capacity // LEAF_SLOTS + 1
        self.tiles = Tiles(leaves * LEAF_SLOTS, d)
        self.clusters = np.empty(capacity, dtype=CLUSTER)
        self.order = np.empty(capacity, dtype=KEYED)
        self.boxes = aligned_doubles((leaves // (TILE - 1) + MAX_DEPTH, 2 * d + 1, TILE))

    cdef int build(
        self, const double* rows, const Cluster* clusters, Py_ssize_t n, Worker worker
    ) except -1 nogil:
        """Store n clusters. Slot s gets number order[s].index of them."""
        cdef Py_ssize_t slot, source, leaves = (n + LEAF_SLOTS - 1) // LEAF_SLOTS
        for slot in range(n):
            self.order[slot].index = slot
        arrange(self, rows, &self.order[0], n, worker)
        for slot in range(n):
            source = self.order[min(slot + 16, n - 1)].index
            prefetch(clusters + source)
            prefetch(rows + source * self.d)
            source = self.order[slot].index
            self.clusters[slot] = clusters[source]
            self.tiles.put(slot, rows + source * self.d, clusters[source].mass)
        self.tiles.pad(n, leaves * LEAF_SLOTS)
        self.n_slots = n
        fit_boxes(self, leaves)
        return 0

    cdef void copy(self, ClusterTree other) noexcept nogil:
        self.n_slots, self.depth = other.n_slots, other.depth
        memcpy(self.layer_start, other.layer_start, sizeof(self.layer_start))
        memcpy(&self.clusters[0], &other.clusters[0], self.n_slots * sizeof(Cluster))
        self.tiles.copy(other.tiles, (self.n_slots + LEAF_SLOTS - 1) // LEAF_SLOTS * LEAF_SLOTS)
        memcpy(
            &self.boxes[0, 0, 0],
            &other.boxes[0, 0, 0],
            self.layer_start[self.depth] * self.boxes.strides[0],
        )

    cdef void expect(self, Py_ssize_t slot) noexcept nogil:
        """Start to fetch what a merge at this slot will read. In low dimension, waiting for one
        cache line after another would take most of its time."""
        cdef Py_ssize_t layer, node = slot // LEAF_SLOTS, first = node * LEAF_SLOTS
        cdef Py_ssize_t leaf_bytes = LEAF_SLOTS * (self.d + 1) * sizeof(double)
        if self.d >= LOW_DIMENSION or self.depth < 3:
            return
        prefetch(&self.clusters[slot])
        fetch(self.tiles.at(first), leaf_bytes)
        fetch(&self.clusters[first], LEAF_SLOTS * sizeof(Cluster))
        for layer in range(2):
            node //= TILE
            fetch(&self.boxes[self.layer_start[layer] + node, 0, 0], self.boxes.strides[0])
        fetch(self.tiles.at(min(first ^ LEAF_SLOTS, self.n_slots - 1)), leaf_bytes)

    cdef void put(self, Py_ssize_t slot, const double* center, double mass) noexcept nogil:
        """Move a cluster and make it heavier."""
        cdef Py_ssize_t layer, axis, node = slot // LEAF_SLOTS
        cdef double* edges
        cdef bint grew
        self.tiles.put(slot, center, mass)
        self.clusters[slot].mass = mass
        for layer in range(self.depth):
            edges = &self.boxes[self.layer_start[layer] + node // TILE, 0, node % TILE]
            grew = False
            for axis in range(self.d):
                grew |= (center[axis] < edges[0]) | (center[axis] > edges[TILE])
                edges[0] = min(edges[0], center[axis])
                edges[TILE] = max(edges[TILE], center[axis])
                edges += 2 * TILE
            if not grew:
                return
            node //= TILE

    cdef void search(self, Py_ssize_t slot, Query* query) noexcept nogil:
        """Improve on the query's partner for the cluster in `slot`, from its leaf upward."""
        cdef Py_ssize_t layer, node = slot // LEAF_SLOTS
        query.inverse_mass = self.tiles.get(slot, query.center)
        scan_leaf(self, node, slot - node * LEAF_SLOTS, query)
        for layer in range(self.depth):
            scan_children(self, layer, node // TILE, 1u << (node % TILE), query)
            node //= TILE


cdef inline void fetch(const void* start, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t offset
    for offset in range(0, size, 64):
        prefetch(<const char*>start + offset)


cdef inline void scan_leaf(
    ClusterTree tree, Py_ssize_t leaf, Py_ssize_t skip, Query* query
) noexcept nogil:
    cdef double costs[LEAF_SLOTS]
    cdef Py_ssize_t lane, first = leaf * LEAF_SLOTS
    cdef double least = kernels.merge_costs(
        query.center,
        query.inverse_mass,
        tree.tiles.at(first),
        tree.d,
        LEAF_SLOTS // TILE,
        skip,
        costs,
    )
    query.cycles += 100 + 8 * tree.d
    if least > query.cost:
        return
    for lane in range(kernels.find(costs, least), LEAF_SLOTS):
        if costs[lane] == least and (
            least < query.cost
            or tree.clusters[first + lane].index < tree.clusters[query.partner].index
        ):
            query.cost, query.partner = least, first + lane


cdef void scan_children(
    ClusterTree tree, Py_ssize_t layer, Py_ssize_t group, unsigned done, Query* query
) noexcept nogil:
    cdef double bounds[TILE]
    cdef Py_ssize_t lane
    cdef unsigned rest, pending = ~done & kernels.box_costs(
        query.center,
        query.inverse_mass,
        &tree.boxes[tree.layer_start[layer] + group, 0, 0],
        tree.d,
        query.cost,
        bounds,
    )
    while pending:
        lane = lowest_bit(pending)
        rest = pending & (pending - 1)
        while rest:
            lane = lowest_bit(rest) if bounds[lowest_bit(rest)] < bounds[lane] else lane
            rest &= rest - 1
        # A bound equal to the best cost could hide a tie with a lower index.
        if bounds[lane] > query.cost:
            return
        pending &= ~(1u << lane)
        if layer == 0:
            scan_leaf(tree, group * TILE + lane, -1, query)
        else:
            scan_children(tree, layer - 1, group * TILE + lane, 0, query)


cdef int arrange(
    ClusterTree tree, const double* rows, Keyed* items, Py_ssize_t n, Worker worker
) except -1 nogil:
    """Put items in k-d order, cutting after a power of two of leaves so that nodes align."""
    cdef Py_ssize_t i, axis, left = LEAF_SLOTS
    if n <= left:
        return 0
    while 2 * left < n:
        left *= 2
    axis = widest_axis(rows, items, n, tree.d)
    for i in range(n):
        prefetch(rows + items[min(i + 24, n - 1)].index * tree.d + axis)
        items[i].key = rows[items[i].index * tree.d + axis]
    select_lowest(items, n, left)
    worker.spend(30 * n)
    arrange(tree, rows, items, left, worker)
    return arrange(tree, rows, items + left, n - left, worker)


cdef Py_ssize_t widest_axis(
    const double* rows, const Keyed* items, Py_ssize_t n, Py_ssize_t d
) noexcept nogil:
    cdef const double* sample[AXIS_SAMPLE]
    cdef Py_ssize_t i, axis, widest = 0
    cdef double value, total, squares, greatest = 0.0
    for i in range(AXIS_SAMPLE):
        sample[i] = rows + items[i * n // AXIS_SAMPLE].index * d
    for axis in range(d):
        total = squares = 0.0
        for i in range(1, AXIS_SAMPLE):
            value = sample[i][axis] - sample[0][axis]
            total += value
            squares += value * value
        value = squares - total * total / AXIS_SAMPLE
        if value > greatest:
            widest, greatest = axis, value
    return widest


cdef void fit_boxes(ClusterTree tree, Py_ssize_t leaves) noexcept nogil:
    cdef Py_ssize_t node, row, nodes = leaves, d = tree.d, layer = 0
    cdef double* box
    tree.layer_start[0] = 0
    while nodes > 1:
        tree.layer_start[layer + 1] = tree.layer_start[layer] + tiles_for(nodes)
        for node in range(tiles_for(nodes) * TILE):
            box = &tree.boxes[tree.layer_start[layer] + node // TILE, 0, node % TILE]
            for row in range(d):
                box[2 * row * TILE], box[(2 * row + 1) * TILE] = INFINITY, -INFINITY
            box[2 * d * TILE] = 0.0
            if node < nodes and layer == 0:
                enclose_leaf(tree, node, box)
            elif node < nodes:
                enclose_boxes(&tree.boxes[tree.layer_start[layer - 1] + node, 0, 0], d, box)
        nodes = tiles_for(nodes)
        layer += 1
    tree.depth = layer


cdef void enclose_leaf(ClusterTree tree, Py_ssize_t leaf, double* box) noexcept nogil:
    cdef Py_ssize_t axis, lanes, first = leaf * LEAF_SLOTS, d = tree.d
    cdef const double* tile
    while first < min((leaf + 1) * LEAF_SLOTS, tree.n_slots):
        tile, lanes = tree.tiles.at(first), min(<Py_ssize_t>TILE, tree.n_slots - first)
        for axis in range(d):
            lower_to(box + 2 * axis * TILE, tile + axis * TILE, lanes)
            raise_to(box + (2 * axis + 1) * TILE, tile + axis * TILE, lanes)
        raise_to(box + 2 * d * TILE, tile + d * TILE, lanes)
        first += TILE


cdef void enclose_boxes(const double* children, Py_ssize_t d, double* box) noexcept nogil:
    cdef Py_ssize_t axis
    for axis in range(d):
        lower_to(box + 2 * axis * TILE, children + 2 * axis * TILE, TILE)
        raise_to(box + (2 * axis + 1) * TILE, children + (2 * axis + 1) * TILE, TILE)
    raise_to(box + 2 * d * TILE, children + 2 * d * TILE, TILE)


cdef inline void lower_to(double* edge, const double* values, Py_ssize_t count) noexcept nogil:
    cdef double least = edge[0]
    cdef Py_ssize_t i
    for i in range(count):
        least = min(least, values[i])
    edge[0] = least


cdef inline void raise_to(double* edge, const double* values, Py_ssize_t count) noexcept nogil:
    cdef double greatest = edge[0]
    cdef Py_ssize_t i
    for i in range(count):
        greatest = max(greatest, values[i])
    edge[0] = greatest
