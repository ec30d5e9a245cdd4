cimport cython
from libc.math cimport INFINITY

from .centers cimport Centers
from .tiles cimport Tiles
from .workers cimport Worker


cdef struct Range:
    double upper, lower


cdef struct Guard:
    double own_drift, rival_drift, inverse_mass, light_gap


cdef inline double padded(double value) noexcept nogil:
    """Raise a distance by more than it can have lost to rounding and to underflow."""
    return value * (1.0 + 1e-9) + 1e-150


cdef inline double trimmed(double value) noexcept nogil:
    return value * (1.0 - 1e-9) - 1e-150


@cython.final
cdef class Bounds:
    cdef Centers centers
    cdef const double[::1] weights
    cdef Range[::1] ranges
    cdef double[:, ::1] snapshot
    cdef double[::1] own_clock, rival_clock, steps, gaps
    cdef Tiles snapshot_tiles
    cdef Guard[::1] guards
    cdef unsigned char[::1] is_light
    cdef bint weighs_moves, any_light
    cdef double heavy_slack, light_slack, heavy_inverse_mass, light_inverse_mass

    cdef void reset(self) noexcept nogil
    cdef void follow(self) noexcept nogil
    cdef void weigh(self, const double* masses) noexcept nogil
    cdef void single_out(self, Py_ssize_t j) noexcept nogil
    cdef void allow(self, Py_ssize_t j, double distance, double mass) noexcept nogil
    cdef double displacement(self, Py_ssize_t j) noexcept nogil
    cdef Py_ssize_t select(
        self, Py_ssize_t start, Py_ssize_t stop, const Py_ssize_t* labels, Py_ssize_t* rows
    ) noexcept nogil
    cdef Py_ssize_t tighten(
        self, Py_ssize_t count, const Py_ssize_t* labels, Worker worker
    ) except -1 nogil

    cdef inline void store(
        self, Py_ssize_t i, Py_ssize_t j, double upper, double lower
    ) noexcept nogil:
        """Record padded distances to the snapshot, for point i as a member of cluster j."""
        self.ranges[i].upper = upper - self.own_clock[j]
        self.ranges[i].lower = lower + self.rival_clock[j]

    cdef inline void forget(self, Py_ssize_t i) noexcept nogil:
        self.ranges[i].upper = INFINITY

    cdef inline bint stays(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        """Return whether point i provably stays in its cluster, j."""
        cdef const Guard* guard = &self.guards[j]
        cdef double upper = self.ranges[i].upper + guard.own_drift
        cdef double lower = self.ranges[i].lower - guard.rival_drift
        cdef double to_heavy = lower - self.heavy_slack
        if not self.weighs_moves:
            return upper < to_heavy
        # No move gains if  upper² / (1 - w / own mass) < lower² / (1 + w / other mass).
        cdef double weight = self.weights[i]
        cdef double remaining = trimmed(1.0) - weight * guard.inverse_mass
        cdef bint clear = (upper < to_heavy) & (
            upper * upper * (1.0 + weight * self.heavy_inverse_mass)
            < to_heavy * to_heavy * remaining
        )
        if not self.any_light:
            return clear
        cdef double to_light = max(lower - self.light_slack, guard.light_gap - upper)
        return clear & (upper < to_light) & (
            upper * upper * (1.0 + weight * self.light_inverse_mass)
            < to_light * to_light * remaining
        )

    cdef inline bint gains_less(self, Py_ssize_t i, Py_ssize_t j, double gain) noexcept nogil:
        """Return whether every move of point i, of cluster j, provably gains less than this."""
        cdef const Guard* guard = &self.guards[j]
        cdef double weight = self.weights[i], upper = self.ranges[i].upper + guard.own_drift
        cdef double lower = self.ranges[i].lower - guard.rival_drift
        lower = min(lower - self.heavy_slack, max(lower - self.light_slack, guard.light_gap - upper))
        lower = max(lower, 0.0)
        cdef double remaining = trimmed(1.0) - weight * guard.inverse_mass
        cdef double joining = 1.0 + weight * max(self.heavy_inverse_mass, self.light_inverse_mass)
        return weight * upper * upper * joining + 1e-300 < (
            weight * lower * lower + gain * joining
        ) * remaining
