cimport cython

from ...base.points cimport Rows
from ...machinery.byte_bounds cimport ByteBounds
from ...machinery.simd cimport TransportJob
from ...machinery.tiles cimport Tiles
from ...machinery.workers cimport Worker
from ...rows.sparse cimport SparseRows


cdef class Costs:
    cdef TransportJob job
    cdef Worker worker
    cdef double[:, ::1] centers
    cdef double row_cycles  # for one point's costs in all the clusters
    cdef bint has_bounds  # whether `estimate` gives lower bounds, and not the costs themselves

    cdef prepare(self, Py_ssize_t k, Py_ssize_t d, Worker worker)
    cdef load(self)
    cdef double sq_dist(self, Py_ssize_t i, Py_ssize_t j, Worker worker) noexcept nogil
    cdef void write_all(self, Py_ssize_t i, Worker worker) noexcept nogil
    cdef void expect(self, Py_ssize_t start, Py_ssize_t stop, Worker worker) noexcept nogil
    cdef void estimate(self, Py_ssize_t i, Py_ssize_t place, Worker worker) noexcept nogil

    @cython.final
    cdef inline double weighed(self, Py_ssize_t i, Py_ssize_t j, double sq_dist) noexcept nogil:
        cdef double cost = sq_dist * self.job.weights[i]
        if self.job.homes[i] == j:
            cost *= self.job.mass_shares[i] * self.job.correction + 1.0
        return cost

    @cython.final
    cdef inline double cost(self, Py_ssize_t i, Py_ssize_t j, Worker worker) noexcept nogil:
        return self.weighed(i, j, self.sq_dist(i, j, worker))


@cython.final
cdef class TiledCosts(Costs):
    cdef Tiles tiles


@cython.final
cdef class WideCosts(Costs):
    cdef Rows points
    cdef ByteBounds bounds
    cdef double[:, ::1] padded


@cython.final
cdef class SparseCosts(Costs):
    cdef SparseRows rows
    cdef double[:, ::1] table
    cdef double[::1] norms, scales
