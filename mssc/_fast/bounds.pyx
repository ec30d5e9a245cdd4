"""Hamerly's bounds, which prove that most points stay in their cluster.

For point i of cluster j, with the centres as they were at the last `follow` (the snapshot):

    distance to centre j      <=  ranges[i].upper + own_clock[j]
    distance to any other one >=  ranges[i].lower - rival_clock[j]

The clocks add up how far centres have moved, so a pass writes nothing for a point that stays.
`allow` widens the test for centres and masses that change after the snapshot.
"""

import numpy as np

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy

from .simd cimport TILE, kernels, tiles_for
from .vectors cimport squared_distance

RANGE = np.dtype([("upper", "f8"), ("lower", "f8")])
GUARD = np.dtype(
    [("own_drift", "f8"), ("rival_drift", "f8"), ("inverse_mass", "f8"), ("light_gap", "f8")]
)

# Joining a light cluster is cheap, so one far outlier would weaken every point's test.
# Clusters below this share of the mean mass are therefore also bounded by their distance.
cdef double LIGHT_SHARE = 0.125


@cython.final
cdef class Bounds:
    def __init__(self, Centers centers):
        cdef Py_ssize_t capacity = centers.rows.shape[0]
        self.centers = centers
        self.weights = centers.points.weights
        self.ranges = np.empty(centers.points.n, dtype=RANGE)
        self.snapshot = np.empty((capacity, centers.d))
        self.own_clock, self.rival_clock, self.steps = np.empty((3, capacity))
        self.snapshot_tiles = Tiles(capacity, centers.d)
        self.gaps = np.empty(tiles_for(capacity) * TILE)
        self.guards = np.empty(capacity, dtype=GUARD)
        self.is_light = np.empty(capacity, dtype=np.uint8)

    cdef void reset(self) noexcept nogil:
        """Forget everything."""
        cdef Py_ssize_t i, j
        for i in range(self.centers.points.n):
            self.ranges[i] = Range(INFINITY, 0.0)
        for j in range(self.centers.k):
            self.own_clock[j] = self.rival_clock[j] = 0.0
            memcpy(&self.snapshot[j, 0], self.centers.row(j), self.centers.d * sizeof(double))

    cdef double displacement(self, Py_ssize_t j) noexcept nogil:
        """Return at least the distance of centre j from its snapshot."""
        return padded(
            sqrt(squared_distance(self.centers.row(j), &self.snapshot[j, 0], self.centers.d))
        )

    cdef void follow(self) noexcept nogil:
        """Take a new snapshot. `stays` then means that the point's centre is its nearest."""
        cdef Py_ssize_t j, k = self.centers.k
        cdef double rival, longest = 0.0, second = 0.0
        for j in range(k):
            self.steps[j] = self.displacement(j)
            second = max(second, min(longest, self.steps[j]))
            longest = max(longest, self.steps[j])
        for j in range(k):
            rival = second if self.steps[j] == longest else longest
            # Padding the whole clock rounds it up, and covers the subtraction in `store`.
            self.own_clock[j] = (self.own_clock[j] + self.steps[j]) * (1.0 + 1e-15)
            self.rival_clock[j] = (self.rival_clock[j] + rival) * (1.0 + 1e-15)
            self.guards[j].own_drift = self.own_clock[j] * (1.0 + 1e-15)
            self.guards[j].rival_drift = self.rival_clock[j] * (1.0 + 1e-15)
        memcpy(&self.snapshot[0, 0], self.centers.row(0), k * self.centers.d * sizeof(double))
        self.centers.freeze()
        self.heavy_slack = 0.0
        self.weighs_moves = self.any_light = False

    cdef void weigh(self, const double* masses) noexcept nogil:
        """After `follow`, make `stays` mean that no move of the point lowers the objective."""
        cdef Py_ssize_t j, k = self.centers.k
        cdef double total = 0.0
        self.weighs_moves = True
        self.light_slack = self.heavy_inverse_mass = self.light_inverse_mass = 0.0
        for j in range(k):
            total += masses[j]
            self.guards[j].light_gap = INFINITY
        for j in range(k):
            self.is_light[j] = False
            if masses[j] < LIGHT_SHARE * total / k:
                self.single_out(j)
            self.allow(j, 0.0, masses[j])

    cdef void single_out(self, Py_ssize_t j) noexcept nogil:
        """Count cluster j as light in the `allow` calls to come. No centre may have moved yet."""
        if not self.any_light:
            self.snapshot_tiles.copy(self.centers.tiles, self.centers.k)
        self.any_light = self.is_light[j] = True

    cdef void allow(self, Py_ssize_t j, double distance, double mass) noexcept nogil:
        """Keep `stays` true with centre j up to `distance` from its snapshot, and this light."""
        cdef Py_ssize_t other, k = self.centers.k
        self.guards[j].own_drift = (self.own_clock[j] + distance) * (1.0 + 2e-15)
        self.guards[j].inverse_mass = 1.0 / mass
        if not (self.any_light and self.is_light[j]):
            self.heavy_slack = max(self.heavy_slack, distance)
            self.heavy_inverse_mass = max(self.heavy_inverse_mass, 1.0 / mass)
            return
        self.light_slack = max(self.light_slack, distance)
        self.light_inverse_mass = max(self.light_inverse_mass, 1.0 / mass)
        kernels.distances(
            &self.snapshot[j, 0], self.snapshot_tiles.at(0), self.centers.d, tiles_for(k),
            &self.gaps[0],
        )
        self.gaps[j] = INFINITY
        for other in range(k):
            self.guards[other].light_gap = min(
                self.guards[other].light_gap, trimmed(sqrt(self.gaps[other])) - distance
            )

    cdef Py_ssize_t select(
        self, Py_ssize_t start, Py_ssize_t stop, const Py_ssize_t* labels, Py_ssize_t* rows
    ) noexcept nogil:
        """List in `rows` the points of a range that may move, and return their number."""
        cdef Py_ssize_t i, count = 0
        for i in range(start, stop):
            rows[count] = i
            count += not self.stays(i, labels[i])
        return count

    cdef Py_ssize_t tighten(
        self, Py_ssize_t count, const Py_ssize_t* labels, Worker worker
    ) except -1 nogil:
        """Renew the bounds of worker.rows by the screen, and keep the points that may still move."""
        cdef Py_ssize_t c, i, kept = 0
        cdef double unscale = 1.0 / self.centers.points.scale
        self.centers.screen(count, worker)
        for c in range(count):
            i = worker.rows[c]
            self.store(i, labels[i], worker.upper[c] * unscale, worker.lower[c] * unscale)
            if worker.nearest[c] != labels[i]:
                self.forget(i)
            worker.rows[kept] = i
            kept += not self.stays(i, labels[i])
        return kept
