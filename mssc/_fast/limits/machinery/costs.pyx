"""What one row of a point costs in each cluster, for each kind of storage."""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int8_t
from libc.string cimport memcpy, memset

from ...base.points cimport Points
from ...base.vectors cimport squared_distance
from ...machinery.byte_bounds cimport PAD, bytes_pay
from ...machinery.simd cimport (
    BYTE_BATCH,
    CHUNK,
    LINE,
    SCREEN_BATCH,
    TILE,
    ByteRow,
    SparseCenters,
    kernels,
    round_up,
)
from ...machinery.tiles cimport aligned_doubles


cdef class Costs:
    """The owner fills in `centers` and the rest of `job`, and calls `load`."""

    cdef prepare(self, Py_ssize_t k, Py_ssize_t d, Worker worker):
        self.worker, self.centers = worker, np.empty((k, d))
        self.job.k, self.job.d, self.job.width = k, d, round_up(k, TILE)
        self.job.centers, self.row_cycles = &self.centers[0, 0], 20 + k * (worker.d + 4) / 4.0

    cdef load(self):
        raise NotImplementedError

    cdef double sq_dist(self, Py_ssize_t i, Py_ssize_t j, Worker worker) noexcept nogil:
        cdef Py_ssize_t d = self.job.d
        return squared_distance(self.job.rows + i * d, self.job.centers + j * d, d)

    cdef void write_all(self, Py_ssize_t i, Worker worker) noexcept nogil:
        """Write a point's costs to `worker.costs`."""
        kernels.costs(&self.job, i, &worker.costs[0])

    cdef void expect(self, Py_ssize_t start, Py_ssize_t stop, Worker worker) noexcept nogil:
        """Prepare to estimate a batch of up to BYTE_BATCH points."""

    cdef void estimate(self, Py_ssize_t i, Py_ssize_t place, Worker worker) noexcept nogil:
        """Like `write_all`, for the point at a place in the batch, but bounds will do."""
        self.write_all(i, worker)


@cython.final
cdef class TiledCosts(Costs):
    def __init__(self, Points points, Py_ssize_t k, runtime):
        self.prepare(k, points.d, Worker(k, points.d, runtime))
        self.tiles = Tiles(k, points.d)
        self.tiles.values[...] = 0.0  # a weight of 0 must not meet an infinite distance
        self.job.rows, self.job.tiles = points.row(0), self.tiles.at(0)

    cdef load(self):
        cdef Py_ssize_t j
        for j in range(self.job.k):
            self.tiles.put(j, &self.centers[j, 0], 1.0)


@cython.final
cdef class WideCosts(Costs):
    """The rows are read where they lie. With many clusters, bytes give bounds on their costs.

    A worker's `vector` holds one row and then a batch in bytes, whose bounds are in its `batch`.
    """

    def __init__(self, Rows points, Py_ssize_t k, runtime):
        cdef Py_ssize_t room = points.width
        if bytes_pay(points, k):
            self.bounds = ByteBounds(points, k)
            room = (1 + BYTE_BATCH // 8) * points.width + LINE
            room = max(room, (k + 2 * CHUNK) * BYTE_BATCH // SCREEN_BATCH)
        self.prepare(k, points.d, Worker(k, room, runtime))
        self.points, self.padded = points, aligned_doubles((k, points.width))
        self.padded[...] = 0.0

    cdef load(self):
        cdef Py_ssize_t j, k = self.job.k, d = self.job.d
        for j in range(k):
            memcpy(&self.padded[j, 0], &self.centers[j, 0], d * sizeof(double))
        self.has_bounds = self.bounds is not None and self.bounds.load(
            np.asarray(self.padded), self.worker
        )
        self.row_cycles = 4 * d + k * (2 + d / 32.0 if self.has_bounds else d / 4.0)

    cdef double sq_dist(self, Py_ssize_t i, Py_ssize_t j, Worker worker) noexcept nogil:
        return kernels.lane_distance(fetch(self, i, worker), &self.padded[j, 0], self.points.width)

    cdef void write_all(self, Py_ssize_t i, Worker worker) noexcept nogil:
        cdef Py_ssize_t j, width = self.points.width
        cdef const double* row = fetch(self, i, worker)
        for j in range(self.job.k):
            worker.costs[j] = self.weighed(
                i, j, kernels.lane_distance(row, &self.padded[j, 0], width)
            )
        for j in range(self.job.k, self.job.width):
            worker.costs[j] = 0.0

    cdef void expect(self, Py_ssize_t start, Py_ssize_t stop, Worker worker) noexcept nogil:
        cdef Py_ssize_t c, width = self.points.width
        cdef int8_t* rows = <int8_t*>&worker.vector[width] if self.has_bounds else NULL
        cdef ByteRow details[BYTE_BATCH]
        cdef double error
        if not self.has_bounds:
            return
        memset(details, 0, sizeof(details))
        for c in range(stop - start):
            self.points.expect_after(start + c, stop)
            error = self.bounds.round_row(
                fetch(self, start + c, worker), rows + c * width, &details[c]
            )
            worker.upper[c] = <float>(error * (1 + PAD))
        kernels.byte_costs(&self.bounds.panels.job, rows, details, stop - start, &worker.batch[0])

    cdef void estimate(self, Py_ssize_t i, Py_ssize_t place, Worker worker) noexcept nogil:
        """Rounding has moved the row by e, so its squared distance is at least r² (1 - e) - e."""
        cdef Py_ssize_t j, stride
        cdef double error, scale
        if not (self.has_bounds and worker.upper[place] < 0.5):
            self.points.expect_after(i, self.points.n)
            self.write_all(i, worker)
            return
        error, stride = worker.upper[place], (self.bounds.panels.job.n_panels | 1) * CHUNK
        scale = self.bounds.unit * self.bounds.unit * self.job.weights[i]
        kernels.rescale(
            &worker.batch[place * stride],
            scale * (1 - error) * (1 - PAD),
            scale * (error + PAD) + 1e-300,
            self.job.width,
            &worker.costs[0],
        )
        for j in range(self.job.k, self.job.width):
            worker.costs[j] = INFINITY


cdef inline double* fetch(WideCosts self, Py_ssize_t i, Worker worker) noexcept nogil:
    cdef Py_ssize_t axis
    self.points.fetch(i, &worker.vector[0])
    for axis in range(self.points.d, self.points.width):
        worker.vector[axis] = 0.0
    return &worker.vector[0]


@cython.final
cdef class SparseCosts(Costs):
    """The centres lie side by side in `table`, a row per column that the points use."""

    def __init__(self, SparseRows points, Py_ssize_t k, runtime):
        cdef Py_ssize_t nonzeros_per_row = 1 + points.starts[points.n] // points.n
        self.prepare(k, points.d, Worker(k, nonzeros_per_row, runtime))
        self.rows = points
        self.table = aligned_doubles((max(points.used.shape[0], 1), self.job.width))
        self.table[...] = 0.0
        self.norms, self.scales = np.zeros(self.job.width), np.full(self.job.width, 2.0)
        self.job.starts, self.job.slots = &points.starts[0], &points.slots[0]
        self.job.offsets, self.job.norms = &points.offsets[0], &points.norms[0]
        self.job.sparse = SparseCenters(
            &self.table[0, 0], &self.norms[0], &self.scales[0], self.job.width
        )

    cdef load(self):
        cdef Py_ssize_t j, axis, slot
        cdef double offset, norm
        with nogil:
            for j in range(self.job.k):
                norm = 0.0
                for axis in range(self.job.d):
                    offset = self.centers[j, axis] - self.rows.origin[axis]
                    norm += offset * offset
                self.norms[j] = norm
            for slot in range(self.rows.used.shape[0]):
                axis = self.rows.used[slot]
                for j in range(self.job.k):
                    self.table[slot, j] = self.centers[j, axis] - self.rows.origin[axis]

    cdef double sq_dist(self, Py_ssize_t i, Py_ssize_t j, Worker worker) noexcept nogil:
        cdef Py_ssize_t c
        cdef double product = 0.0
        for c in range(self.job.starts[i], self.job.starts[i + 1]):
            product += self.job.offsets[c] * self.table[self.job.slots[c], j]
        return max(self.job.norms[i] + self.norms[j] - product * 2.0, 0.0)
