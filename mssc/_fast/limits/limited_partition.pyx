"""One pass of k-means under size limits: the cheapest assignment, and then the means."""

import numpy as np

from ..._types import WIDE, Individual, KernelInputError, check_counts, check_labels, needs_auction
from .auction import AuctionTransport
from .paths import PathTransport

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from ..base.points cimport Rows
from ..machinery.simd cimport TILE, kernels, round_up
from ..machinery.tiles cimport aligned_doubles
from ..rows.sparse cimport SparseRows
from .machinery.costs cimport Costs, TiledCosts, SparseCosts, WideCosts
from .machinery.shares cimport Share, Shares
from .packing cimport PointCosts
from .transport cimport Transport

cdef double CANCELLED = 2.0**-10
cdef Py_ssize_t MAX_RECOUNTS = 16


cdef class LimitedPartition:
    cdef Rows points
    cdef Transport transport
    cdef Shares held
    cdef Costs row_costs
    cdef Py_ssize_t n, k, d
    cdef double constant
    cdef bint has_room
    cdef const double[:, ::1] pinned_centers
    cdef const double[::1] weights, pinned_masses
    cdef double[:, ::1] centers, means, moments
    cdef double[::1] masses, errors, homes, mass_shares, least, seconds, row
    cdef unsigned char[::1] counted, is_open

    def __init__(self, Rows points, counts, limits, runtime, pinned=None):
        is_wide = points.d >= WIDE and needs_auction(len(limits.lower), points.d)
        kind = WideCosts if is_wide else TiledCosts
        self.points, self.weights, self.d = points, points.weights, points.d
        self.prepare(kind(points, len(limits.lower), runtime), counts, limits, pinned)
        self.moments, self.row = np.empty((self.k, 2 * self.d)), np.empty(self.d)

    cdef prepare(self, Costs costs, counts, limits, pinned):
        cdef Py_ssize_t n = len(counts), d = self.d, k = costs.job.k
        check_counts(counts, self.weights.shape[0])
        self.has_room = limits.can_hold(int(counts.sum()))
        kind = AuctionTransport if needs_auction(k, 0 if costs.job.starts else d) else PathTransport
        self.n, self.k, self.transport = n, k, kind(costs, counts, limits)
        self.held, self.row_costs = self.transport.shares, costs
        self.constant, self.pinned_centers, self.pinned_masses = (
            (0.0, np.zeros((k, d)), np.zeros(k)) if pinned is None else pinned[:3]
        )
        self.centers, self.means = costs.centers, np.empty((k, d))
        self.masses, self.errors = np.empty((2, k))
        per_point = aligned_doubles((4, round_up(n, 2 * TILE)))
        self.homes, self.mass_shares, self.least, self.seconds = per_point
        self.homes[:], self.mass_shares[:] = -1.0, 0.0
        self.counted, self.is_open = np.ones(n, dtype=np.uint8), np.empty(k, dtype=np.uint8)
        costs.job.homes, costs.job.mass_shares = &self.homes[0], &self.mass_shares[0]
        costs.job.least, costs.job.seconds = &self.least[0], &self.seconds[0]
        costs.job.weights = &self.weights[0]

    def step(self, centers, prices, double correction):
        self.check_room()
        self.start(centers, prices, correction)
        with nogil:
            self.transport.solve()
            self.update()
        return self.individual()

    def fill(self, centers, prices):
        self.check_room()
        self.start(centers, prices, 0.0)
        with nogil:
            self.transport.fill()
            self.update()
        return self.individual()

    def costs(self, centers, double correction):
        self.start(centers, np.zeros(self.k + 1), correction)
        return PointCosts(self, self.row_costs, self.held.counts)

    def place(self, centers, prices, labels):
        cdef Py_ssize_t i
        cdef const Py_ssize_t[::1] clusters = labels
        check_labels(labels, self.n, self.k)
        self.start(centers, prices, 0.0)
        with nogil:
            for i in range(self.n):
                self.held.choices[i] = clusters[i]
            self.held.reset()
            self.update()
        return self.individual()

    cdef check_room(self):
        if not self.has_room:
            raise KernelInputError("size limits that its rows cannot meet")

    cdef start(self, const double[:, ::1] centers, const double[::1] prices, double correction):
        memcpy(&self.centers[0, 0], &centers[0, 0], self.k * self.d * sizeof(double))
        memcpy(&self.transport.prices[0], &prices[0], (self.k + 1) * sizeof(double))
        memcpy(&self.transport.first_prices[0], &prices[0], (self.k + 1) * sizeof(double))
        self.row_costs.job.correction = correction
        self.row_costs.load()

    cdef void update(self) noexcept nogil:
        cdef Py_ssize_t i, j, tightest = 0
        cdef Share* share
        cdef double base, mass
        self.measure_all()
        for i in range(self.n):
            share = &self.held.shares[i]
            while share.rows != self.held.counts[i] and share.next:
                share = &self.held.shares[share.next]
            j = share.cluster if share.rows == self.held.counts[i] else -1
            mass = self.weights[i] * share.rows
            self.homes[i] = j
            self.mass_shares[i] = mass / self.masses[j] if j >= 0 and mass else 0.0
        for j in range(self.k):
            if self.errors[j] < self.errors[tightest]:
                tightest = j
        base = self.transport.prices[tightest]
        for j in range(self.k + 1):
            self.transport.prices[j] -= base

    cdef individual(self):
        return Individual(
            self.constant + total(&self.errors[0], self.k),
            self.means.base.copy(),
            self.masses.base.copy(),
            self.prices_so_far(),
        )

    cdef void measure_all(self) noexcept nogil:
        """`means` holds the anchors until the sums are complete."""
        cdef Py_ssize_t recount, j
        cdef bint is_done
        for j in range(self.k):
            self.is_open[j] = True
        memcpy(&self.means[0, 0], &self.centers[0, 0], self.k * self.d * sizeof(double))
        for recount in range(MAX_RECOUNTS):
            self.count(finds_anchors=recount == 0)
            is_done = True
            for j in range(self.k):
                if self.is_open[j]:
                    self.is_open[j] = not self.place_mean(j)
                    is_done &= not self.is_open[j]
            if is_done:
                break

    cdef void count(self, bint finds_anchors) noexcept nogil:
        """Add up the moments of the open clusters."""
        cdef Py_ssize_t i, j
        cdef Share* share
        for j in range(self.k):
            if self.is_open[j]:
                self.masses[j] = 0.0
                memset(&self.moments[j, 0], 0, 2 * self.d * sizeof(double))
                self.add(j, &self.pinned_centers[j, 0], self.pinned_masses[j], finds_anchors)
        for i in range(self.n):
            share = &self.held.shares[i] if self.counted[i] else NULL
            if finds_anchors:
                self.points.expect_after(i, self.n)
            while share:
                if share.rows and self.is_open[share.cluster]:
                    self.add(
                        share.cluster,
                        self.points.view(i, &self.row[0]),
                        self.weights[i] * share.rows,
                        finds_anchors,
                    )
                share = &self.held.shares[share.next] if share.next else NULL

    @cython.final
    cdef inline void add(
        self, Py_ssize_t j, const double* row, double mass, bint finds_anchors
    ) noexcept nogil:
        if mass > 0.0:
            if finds_anchors and self.masses[j] == 0.0:
                memcpy(&self.means[j, 0], row, self.d * sizeof(double))
            self.masses[j] += mass
            if self.d == 2:  # the call would cost more than the arithmetic
                add_in_the_plane(row, &self.means[j, 0], mass, &self.moments[j, 0])
            else:
                kernels.add_offsets(row, &self.means[j, 0], mass, self.d, &self.moments[j, 0])

    cdef bint place_mean(self, Py_ssize_t j) noexcept nogil:
        """Return whether the error has kept enough bits."""
        cdef Py_ssize_t axis
        cdef double anchor, shift, savings = 0.0, mass = self.masses[j]
        cdef double squares = total(&self.moments[j, self.d], self.d)
        for axis in range(self.d if mass > 0.0 else 0):
            anchor = self.means[j, axis]
            self.means[j, axis] = anchor + self.moments[j, axis] / mass
            shift = self.means[j, axis] - anchor
            savings += shift * (2.0 * self.moments[j, axis] - mass * shift)
        self.errors[j] = squares - savings
        return self.errors[j] >= CANCELLED * squares

    def shares(self):
        cdef Py_ssize_t i
        cdef Share* share
        parts = []
        for i in range(self.n):
            share = &self.held.shares[i] if self.homes[i] < 0 else NULL
            while share:
                if share.rows:
                    parts.append((i, share.cluster, share.rows))
                share = &self.held.shares[share.next] if share.next else NULL
        homes = np.asarray(self.homes[:self.n]).astype(np.intp)
        return homes, np.array(sorted(parts), np.intp).reshape(-1, 3)

    def prices_so_far(self):
        return self.transport.prices.base[:self.k + 1].copy()

    def margins(self):
        cdef Py_ssize_t i, j
        cdef double cost
        cdef double[::1] margins = np.zeros(self.n)
        for i in range(self.n):
            j = self.held.choices[i]
            if self.homes[i] == j and self.weights[i]:
                cost = self.least[i] - self.transport.first_prices[j]
                margins[i] = (self.seconds[i] - self.least[i]) / cost if cost > 0.0 else INFINITY
        return margins.base

    def pin(self, free):
        self.counted.base[free] = False
        with nogil:
            self.measure_all()
        self.counted.base[free] = True
        return Individual(*self.individual()[:3])


@cython.final
cdef class SparseLimitedPartition(LimitedPartition):
    cdef SparseRows rows

    def __init__(self, SparseRows points, counts, limits, runtime, pinned=None):
        self.rows, self.weights, self.d = points, points.weights, points.d
        self.prepare(SparseCosts(points, len(limits.lower), runtime), counts, limits, pinned)

    cdef void measure_all(self) noexcept nogil:
        """`means` holds the sums, and `errors` the squares, until those are complete."""
        cdef Py_ssize_t i, j
        cdef Share* share
        for j in range(self.k):
            self.start_from_pinned(j)
        for i in range(self.n):
            share = &self.held.shares[i] if self.counted[i] else NULL
            while share:
                if share.rows:
                    self.add_row(share.cluster, i, self.weights[i] * share.rows)
                share = &self.held.shares[share.next] if share.next else NULL
        for j in range(self.k):
            self.divide_sums(j)

    cdef void start_from_pinned(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t axis
        cdef double offset, squares = 0.0, mass = self.pinned_masses[j]
        memset(&self.means[j, 0], 0, self.d * sizeof(double))
        for axis in range(self.d if mass > 0.0 else 0):
            offset = self.pinned_centers[j, axis] - self.rows.origin[axis]
            self.means[j, axis] = mass * offset
            squares += offset * offset
        self.masses[j], self.errors[j] = mass, mass * squares

    cdef void add_row(self, Py_ssize_t j, Py_ssize_t i, double mass) noexcept nogil:
        cdef Py_ssize_t c
        for c in range(self.rows.starts[i], self.rows.starts[i + 1]):
            self.means[j, self.rows.used[self.rows.slots[c]]] += mass * self.rows.offsets[c]
        self.masses[j] += mass
        self.errors[j] += mass * self.rows.norms[i]

    cdef void divide_sums(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t axis
        cdef double offset, norm = 0.0, mass = self.masses[j]
        if mass == 0.0:
            memcpy(&self.means[j, 0], &self.centers[j, 0], self.d * sizeof(double))
            return
        for axis in range(self.d):
            offset = self.means[j, axis] / mass
            self.means[j, axis] = self.rows.origin[axis] + offset
            norm += offset * offset
        self.errors[j] = max(self.errors[j] - mass * norm, 0.0)


cdef inline void add_in_the_plane(
    const double* row, const double* anchor, double mass, double* moments
) noexcept nogil:
    cdef double x = row[0] - anchor[0], y = row[1] - anchor[1]
    moments[0] += mass * x
    moments[1] += mass * y
    moments[2] += mass * x * x
    moments[3] += mass * y * y


cdef inline double total(const double* values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t j
    cdef double result = 0.0
    for j in range(count):
        result += values[j]
    return result
