"""Finds the nearest centres of wide rows from copies in bytes, and exactly among the closest few.

The kernel bounds the distance r_j from the rounded row to centre j, in the terms of byte_bounds.
The centre b whose bound is least has r_b <= s_b + e_b =: u. Rounding the row has changed the
difference of two squared distances by at most 2 e times the distance between the centres. So
centre j is farther than b if

    r_j > u + 2 e,  or if  r_j² > u² + 4 e L,  where no centre is longer than L.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int8_t
from libc.string cimport memset

from ..base.vectors cimport squared_distance
from .audit cimport CHECKED, require
from .byte_bounds cimport PAD, ByteBounds
from .byte_centers cimport BytePanels
from .simd cimport BYTE_BATCH, CHUNK, LINE, TILE, ByteRow, as_bits, as_float, kernels
from .tiles cimport aligned_doubles
from .workers cimport BlockTask, Worker


cdef enum:
    ROOM = 64  # for a row's contenders

# One exact distance costs as much as ranking this many centres in float32.
cdef Py_ssize_t CENTERS_PER_CONTENDER = 10


cdef struct Pairs:  # of rows and centres, which wait for their exact distances
    Py_ssize_t count
    Py_ssize_t rows[TILE]
    Py_ssize_t centers[TILE]


cdef tuple screen_bytes(Rows points, centers, bint needs_distances, runtime):
    """Return labels and perhaps squared distances. A row that is left to another method gets -1."""
    cdef Screen task = Screen(points, centers, needs_distances)
    cdef Worker worker = Worker(1, (TILE + 1 + BYTE_BATCH // 8) * points.width + LINE, runtime)
    if task.bounds.load(task.centers.base, worker):
        with nogil:
            task.run(points.n, points.n * (points.d + task.panels.cycles()), worker)
    return task.labels.base, task.least.base


@cython.final
cdef class Screen(BlockTask):
    cdef Rows points
    cdef ByteBounds bounds
    cdef BytePanels panels
    cdef Py_ssize_t k
    cdef bint needs_distances
    cdef bint is_futile  # bytes are too coarse for these rows. Any thread may find that out
    cdef const double[:, ::1] centers
    cdef double[::1] least
    cdef Py_ssize_t[::1] labels

    def __init__(self, Rows points, centers, bint needs_distances):
        cdef Py_ssize_t k = len(centers), d = points.d
        self.points, self.k, self.needs_distances = points, k, needs_distances
        self.labels, self.least = np.full(points.n, -1, dtype=np.intp), np.empty(points.n)
        self.bounds, self.block_size = ByteBounds(points, k), BYTE_BATCH
        self.panels = self.bounds.panels
        if d % 4:
            centers, given = aligned_doubles((k, points.width)), centers
            centers[:, :d], centers[:, d:] = given, 0.0
        self.centers = np.ascontiguousarray(centers)
        self.panels.numbers.base[:] //= CHUNK  # the lane tells the rest, which saves four bits
        self.panels.job.mask //= CHUNK

    cdef int run_block(self, Py_ssize_t start, Py_ssize_t stop, Worker worker) except -1 nogil:
        memset(&worker.vector[0], 0, (TILE + 1) * self.points.width * sizeof(double))
        return 0 if self.is_futile else self.screen(start, stop - start, worker)

    cdef int screen(self, Py_ssize_t start, Py_ssize_t count, Worker worker) except -1 nogil:
        cdef Py_ssize_t c, found, each, failures = 0, width = self.points.width
        cdef double* room = &worker.vector[TILE * width]
        cdef int8_t* rows = <int8_t*>(room + width)
        cdef ByteRow details[BYTE_BATCH]
        cdef double errors[BYTE_BATCH]
        cdef int keys[BYTE_BATCH][CHUNK]
        cdef int seconds[BYTE_BATCH][CHUNK]
        cdef int contenders[ROOM + 2 * CHUNK]
        cdef Pairs pairs
        for c in range(BYTE_BATCH):
            details[c] = ByteRow(0.0, 0.0, 0, -1)
        for c in range(count):
            self.points.expect_after(start + c, self.points.n)
            self.points.fetch(start + c, room)
            errors[c] = self.bounds.round_row(room, rows + c * width, &details[c])
        kernels.rank_bytes(&self.panels.job, rows, details, count, &keys[0][0], &seconds[0][0])
        pairs.count = 0
        for c in range(count):
            found = 0
            if errors[c] < INFINITY:
                found = self.list_contenders(
                    rows + c * width, &details[c], errors[c], keys[c], seconds[c], contenders
                )
            failures += not found
            self.least[start + c] = INFINITY
            if found == 1 and not self.needs_distances:
                self.labels[start + c], found = contenders[0], 0
            for each in range(found):
                pairs.rows[pairs.count], pairs.centers[pairs.count] = start + c, contenders[each]
                pairs.count += 1
                if pairs.count == TILE:
                    self.decide(&pairs, &worker.vector[0])
        self.decide(&pairs, &worker.vector[0])
        if 2 * failures > BYTE_BATCH:
            self.is_futile = True
        for c in range(count if CHECKED else 0):
            self.audit(start + c, &worker.vector[0])
        return worker.spend(count * (width + self.panels.cycles()))

    cdef int limit(self, const ByteRow* details, double error, const int* keys) noexcept nogil:
        """Return the greatest key that the nearest centre may have."""
        cdef Py_ssize_t lane, best = 0
        cdef int mask = self.panels.job.mask, key = keys[0]
        for lane in range(1, CHUNK):
            best, key = lane if keys[lane] < key else best, min(key, keys[lane])
        best += CHUNK * (key & mask)
        cdef double own = self.bounds.errors[best], cost = as_float(max(key, 0) | mask)
        cdef double lengths = details.norm + self.bounds.longest * self.bounds.longest
        cdef double rounded = (cost + own * max(1.0, 2 * own)) / self.panels.joins[best]
        cdef double upper = sqrt(rounded * (1 + 4 * PAD) + 4 * PAD * lengths) + own
        cdef double reach = min(upper + error, self.bounds.longest)
        return as_bits(<float>((upper * upper + 4 * error * reach) * (1 + PAD) + 1e-30)) | mask

    cdef Py_ssize_t list_contenders(
        self,
        const int8_t* row,
        const ByteRow* details,
        double error,
        const int* keys,
        const int* seconds,
        int* out,
    ) noexcept nogil:
        """Return how many centres may be the nearest, or 0 if they are too many."""
        cdef Py_ssize_t lane, found = 0
        cdef Py_ssize_t most = min(<Py_ssize_t>ROOM, self.k // CENTERS_PER_CONTENDER + 2)
        cdef int limit = self.limit(details, error, keys)
        for lane in range(CHUNK):
            if seconds[lane] > limit:
                out[found] = <int>(CHUNK * (keys[lane] & self.panels.job.mask) + lane)
                found += keys[lane] <= limit
            elif found <= most:
                found = self.list_lane(row, details, lane, limit, out, found)
        return found * (found <= most)

    cdef Py_ssize_t list_lane(
        self,
        const int8_t* row,
        const ByteRow* details,
        Py_ssize_t lane,
        int limit,
        int* out,
        Py_ssize_t found,
    ) noexcept nogil:
        """The kernel knows only the least key of a lane, so all its centres are tried again."""
        cdef Py_ssize_t c, first = lane
        cdef int listed[CHUNK]
        cdef int keys[CHUNK]
        while first < self.k and found <= ROOM:
            for c in range(CHUNK):
                listed[c] = <int>(first + c * CHUNK if first + c * CHUNK < self.k else lane)
            kernels.rank_candidates(&self.panels.job, row, details, listed, keys)
            for c in range(CHUNK):
                out[found] = listed[c]
                found += keys[c] <= limit and first + c * CHUNK < self.k
            first += CHUNK * CHUNK
        return found

    cdef void decide(self, Pairs* pairs, double* room) noexcept nogil:
        cdef const double* rows[TILE]
        cdef const double* centers[TILE]
        cdef double sq_dists[TILE]
        cdef Py_ssize_t c, i, j
        for c in range(TILE if pairs.count else 0):
            if c >= pairs.count or (c and pairs.rows[c] == pairs.rows[c - 1]):
                rows[c] = rows[c - 1]
            else:
                rows[c] = self.points.fetch(pairs.rows[c], room + c * self.points.width)
            centers[c] = &self.centers[pairs.centers[min(c, pairs.count - 1)], 0]
        if pairs.count:
            kernels.ordered_distances(rows, centers, 4 * self.panels.job.quads, sq_dists)
        for c in range(pairs.count):
            i, j = pairs.rows[c], pairs.centers[c]
            if sq_dists[c] < self.least[i] or (sq_dists[c] == self.least[i] and j < self.labels[i]):
                self.labels[i], self.least[i] = j, sq_dists[c]
        pairs.count = 0

    cdef void audit(self, Py_ssize_t i, double* room) noexcept nogil:
        cdef Py_ssize_t j, label = self.labels[i], d = self.points.d
        cdef double sq_dist, least
        if label >= 0:
            least = squared_distance(self.points.fetch(i, room), &self.centers[label, 0], d)
            for j in range(self.k):
                sq_dist = squared_distance(room, &self.centers[j, 0], d)
                require(
                    sq_dist > least or (sq_dist == least and j >= label),
                    "the nearest centre is among the contenders in bytes",
                )
