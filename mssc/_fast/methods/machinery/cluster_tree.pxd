cimport cython

from ...machinery.selection cimport Keyed
from ...machinery.tiles cimport Tiles
from ...machinery.workers cimport Worker


cdef enum:
    LEAF_SLOTS = 16
    MAX_DEPTH = 22


cdef struct Cluster:
    Py_ssize_t index  # the reference's number for it, which settles ties
    Py_ssize_t partner, first_follower, next_follower  # slots, or -1
    double mass


cdef struct Query:
    double* center
    double inverse_mass
    double cost  # of the best partner so far
    Py_ssize_t partner
    double cycles


@cython.final
cdef class ClusterTree:
    cdef Py_ssize_t d, n_slots, depth
    cdef Py_ssize_t layer_start[MAX_DEPTH]
    cdef Tiles tiles
    cdef Cluster[::1] clusters
    cdef double[:, :, ::1] boxes
    cdef Keyed[::1] order

    cdef int build(
        self, const double* rows, const Cluster* clusters, Py_ssize_t n, Worker worker
    ) except -1 nogil
    cdef void copy(self, ClusterTree other) noexcept nogil
    cdef void expect(self, Py_ssize_t slot) noexcept nogil
    cdef void put(self, Py_ssize_t slot, const double* center, double mass) noexcept nogil
    cdef void search(self, Py_ssize_t slot, Query* query) noexcept nogil
