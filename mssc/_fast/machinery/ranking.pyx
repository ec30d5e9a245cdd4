"""Ranks the centres for wide rows by float32 dot products, and exactly where those are too close.

With x and c scaled and seen from the origin, and u = 2^-24,

    | |x|² + |c|² - 2 x·c  -  the exact squared distance |  <=  (d + 12) u (|x|² + |c|²).

The d roundings of the dot product give d u, since 2 |x| |c| <= |x|² + |c|². Rounding the operands,
the lengths, the factor and the last sums gives the rest. `error` leaves a margin on top.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN, frexp, isnan, ldexp
from libc.stdlib cimport qsort

from ..base.vectors cimport squared_distance
from .audit cimport CHECKED, require
from .selection cimport Keyed, select_lowest
from .simd cimport CHUNK, GROUP, PRODUCT_PAD, STRIP, TILE, Products, kernels, round_up
from .tiles cimport aligned_doubles, aligned_floats

# A batch of rows, with its dot products, should stay in the second-level cache.
cdef Py_ssize_t BATCH_FLOATS = 2**16
# The kernel finds contenders by the minima of 32 classes of centres, which bound no more than that.
cdef Py_ssize_t MOST_BY_CLASSES = 32


@cython.final
cdef class WideCenters:
    """Centres of infinite mass, until the owner sets `masses`."""

    def __init__(self, Rows points, centers, bint sums_in_order):
        cdef int exponent = 0
        self.points, self.sums_in_order = points, sums_in_order
        self.k, self.width = len(centers), points.width
        self.rows = rows = aligned_doubles((self.k, self.width))
        rows[:, :points.d], rows[:, points.d:] = centers, 0.0
        self.masses = np.full(self.k, INFINITY)
        # Any scale is safe. This one brings a typical row, or else centre, near length 1.
        frexp(points.typical or np.ptp(rows, axis=0).max(), &exponent)
        self.scale = ldexp(1.0, min(-exponent, 300))
        self.squared_unit = 1.0 / self.scale / self.scale
        self.error = min((1.01 * points.d + 32) * 2.0**-24, 1.0) if points.d < 10**5 else NAN
        self.panels = aligned_floats((round_up(self.k, CHUNK) // CHUNK, self.width, CHUNK))
        self.panels[self.panels.shape[0] - 1, :, :] = 0.0
        self.norms = np.full(round_up(self.k, GROUP), INFINITY, dtype=np.float32)
        self.packed = np.empty(self.width, dtype=np.float32)

    cdef void freeze(self) noexcept nogil:
        """Take the float32 copy that rankers use."""
        cdef Py_ssize_t j, axis
        cdef const double* origin = &self.points.origin[0]
        cdef float* column
        for j in range(self.k):
            self.norms[j] = kernels.pack(
                self.row(j), False, origin, self.scale, self.width, &self.packed[0], CHUNK
            )
            column = &self.panels[j // CHUNK, 0, j % CHUNK]
            for axis in range(self.width):
                column[axis * CHUNK] = self.packed[axis]

    cdef array(self):
        return np.asarray(self.rows)[:, :self.points.d].copy()


cdef void* ranker_of(Worker worker, WideCenters centers) except NULL nogil:
    """Return the worker's ranker, for centres that have just been frozen."""
    if worker.extra is None:
        with gil:
            worker.extra = Ranker(centers)
    (<Ranker>worker.extra).weight = NAN
    return <void*>worker.extra


@cython.final
cdef class Ranker:
    """For one thread. `room` has space for TILE padded rows."""

    def __init__(self, WideCenters centers):
        cdef Py_ssize_t k = round_up(centers.k, CHUNK)
        self.centers = centers
        self.batch = STRIP * min(max(BATCH_FLOATS // (k + centers.width) // STRIP, 4), 8)
        self.batch = min(self.batch, round_up(centers.points.n, STRIP))
        self.room = aligned_doubles((TILE, centers.width))
        self.room[:, :] = 0.0
        self.strips = aligned_floats((self.batch * centers.width,))
        self.strips[:] = 0.0
        self.dots = aligned_floats((self.batch + GROUP // CHUNK, k))
        self.dots[self.batch:, :] = 0.0
        self.norms = np.empty(self.batch, dtype=np.float32)
        self.factors = np.ones(centers.norms.shape[0], dtype=np.float32)
        self.listed = np.empty(k, dtype=np.intc)
        self.storage = np.empty(k * sizeof(Contender) // sizeof(double) + 1)
        self.contenders = <Contender*>&self.storage[0]

    cdef Py_ssize_t load(self, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        """Get ready to rank for the rows from `start` on, and return where the batch ends."""
        cdef Py_ssize_t c, width = self.centers.width, count = min(self.batch, stop - start)
        cdef bint is_converted = self.centers.points.d < width or self.centers.points.is_scaled
        cdef const void* row
        self.first = start
        for c in range(count):
            self.centers.points.expect_after(start + c, stop)
            row = self.centers.points.address(start + c)
            if is_converted:
                row = self.centers.points.fetch(start + c, &self.room[0, 0])
            self.norms[c] = kernels.pack(
                row,
                self.centers.points.is_single and not is_converted,
                &self.centers.points.origin[0],
                self.centers.scale,
                width,
                &self.strips[c // STRIP * STRIP * width + c % STRIP * CHUNK],
                STRIP * CHUNK,
            )
        kernels.dot_products(
            &self.strips[0],
            round_up(count, STRIP) // STRIP,
            &self.centers.panels[0, 0, 0],
            self.centers.panels.shape[0],
            width,
            &self.dots[0, 0],
        )
        return start + count

    cdef const Contender* rank(self, Py_ssize_t i, Py_ssize_t count) noexcept nogil:
        """Return the `count` cheapest clusters for a row of the batch, in order."""
        put_in_order(self, i, list_contenders(self, i, count), count)
        return self.contenders

    cdef Py_ssize_t cheapest(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t found = list_contenders(self, i, 1)
        if found == 1 and not CHECKED:
            return self.listed[0]
        put_in_order(self, i, found, 1)
        return self.contenders[0].cluster

    cdef Contender bracket(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """Bound the cost of any centre, for the row that was ranked last."""
        cdef double lengths = <double>self.norms[i - self.first] + self.centers.norms[j]
        cdef double distance = lengths - 2.0 * self.dots[i - self.first, j]
        cdef double error = lengths * self.centers.error + PRODUCT_PAD
        cdef double unit = self.centers.squared_unit
        cdef double least = max(distance - error, 0.0) * unit, most = (distance + error) * unit
        if isnan(most * self.factors[j]):
            return Contender(0.0, INFINITY, 0.0, INFINITY, j)
        return Contender(least * self.factors[j], most * self.factors[j], least, most, j)


cdef inline Py_ssize_t list_contenders(Ranker self, Py_ssize_t i, Py_ssize_t count) noexcept nogil:
    cdef Products row
    weigh(self, self.centers.points.weights[i])
    if count > MOST_BY_CLASSES:
        return list_by_selection(self, i, count)
    row.dots, row.norms = &self.dots[i - self.first, 0], &self.centers.norms[0]
    row.factors, row.k = &self.factors[0], self.centers.k
    row.norm, row.error = self.norms[i - self.first], self.centers.error
    return kernels.contenders(&row, count, &self.listed[0])


cdef Py_ssize_t list_by_selection(Ranker self, Py_ssize_t i, Py_ssize_t count) noexcept nogil:
    """List the centres whose lower bounds do not exceed the count-th least upper bound."""
    cdef Keyed* highs = <Keyed*>self.contenders  # which are not in use yet, and are larger
    cdef Py_ssize_t j, found = 0, k = self.centers.k
    cdef double limit = 0.0
    for j in range(k):
        highs[j].key = self.bracket(i, j).high
    select_lowest(highs, k, count)
    for j in range(count):
        limit = max(limit, highs[j].key)
    for j in range(k):
        self.listed[found] = <int>j
        found += self.bracket(i, j).low <= limit
    return found


cdef void put_in_order(
    Ranker self, Py_ssize_t i, Py_ssize_t found, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t c
    self.fetched = -1
    for c in range(found):
        self.contenders[c] = self.bracket(i, self.listed[c])
        if self.contenders[c].high == INFINITY:
            make_exact(self, i, &self.contenders[c])
    settle_order(self, i, found, count)
    if CHECKED:
        audit(self, i, count)


cdef inline void weigh(Ranker self, double weight) noexcept nogil:
    cdef const double* masses = &self.centers.masses[0]
    cdef float* factors = &self.factors[0]
    cdef Py_ssize_t j
    cdef float factor
    if weight != self.weight and masses[0] < INFINITY:
        self.weight = weight
        for j in range(self.centers.k):
            factor = <float>(masses[j] / (masses[j] + weight))
            factors[j] = factor if factor > 1e-30 else NAN  # underflow would cost it its accuracy


cdef void make_exact(Ranker self, Py_ssize_t i, Contender* contender) noexcept nogil:
    cdef const double* center = self.centers.row(contender.cluster)
    cdef double* row = &self.room[0, 0]
    cdef double distance, weight = self.centers.points.weights[i]
    if self.fetched != i:
        self.centers.points.fetch(i, row)
        self.fetched = i
    if self.centers.sums_in_order:
        distance = squared_distance(row, center, self.centers.points.d)
    else:
        distance = kernels.lane_distance(row, center, self.centers.width)
    contender.least = contender.most = distance
    contender.low = distance / (1.0 + weight / self.centers.masses[contender.cluster])
    contender.high = contender.low


cdef void settle_order(
    Ranker self, Py_ssize_t i, Py_ssize_t found, Py_ssize_t count
) noexcept nogil:
    """Put the first `count` in order. Each run of overlapping bounds needs its exact costs."""
    cdef Contender* contenders = self.contenders
    cdef Py_ssize_t c, stop, start = 0
    cdef double reach
    sort(contenders, found)
    while start < count:
        stop, reach = start + 1, contenders[start].high
        # A lower bound beyond the last wanted one's upper bound cannot matter.
        while stop < found and contenders[stop].low <= reach:
            if stop < count:
                reach = max(reach, contenders[stop].high)
            stop += 1
        if stop - start > 1:
            for c in range(start, stop):
                make_exact(self, i, &contenders[c])
            sort(contenders + start, stop - start)
        start = stop


cdef inline bint precedes(const Contender* a, const Contender* b) noexcept nogil:
    return a.low < b.low or (a.low == b.low and a.cluster < b.cluster)


cdef int compare(const void* a, const void* b) noexcept nogil:
    return -1 if precedes(<const Contender*>a, <const Contender*>b) else 1


cdef inline void sort(Contender* contenders, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t c, place
    cdef Contender held
    if count > 40:
        qsort(contenders, count, sizeof(Contender), compare)
        return
    for c in range(1, count):
        held, place = contenders[c], c
        while place > 0 and precedes(&held, &contenders[place - 1]):
            contenders[place] = contenders[place - 1]
            place -= 1
        contenders[place] = held


cdef void audit(Ranker self, Py_ssize_t i, Py_ssize_t count) noexcept nogil:
    cdef Contender exact, bounded, last = self.contenders[count - 1]
    cdef Py_ssize_t j, ahead = 0
    make_exact(self, i, &last)
    for j in range(self.centers.k):
        exact = bounded = self.bracket(i, j)
        make_exact(self, i, &exact)
        require(bounded.least <= exact.least <= bounded.most, "a distance is near a dot product's")
        require(bounded.low <= exact.low <= bounded.high, "a cost is near a dot product's")
        ahead += precedes(&exact, &last)
    require(ahead == count - 1, "the cheapest centres are among the contenders")
