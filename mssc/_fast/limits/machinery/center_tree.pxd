cimport cython

from ...machinery.simd cimport LISTED
from ...machinery.workers cimport Worker
from ...methods.machinery.cluster_tree cimport Cluster, ClusterTree
from .costs cimport Costs


cdef struct Candidate:
    double reduced_cost, cost
    int cluster


cdef struct Cheapest:  # a point's cheapest clusters, in rising order
    Py_ssize_t point, wanted
    const double* prices
    double cycles
    Candidate found[LISTED]


@cython.final
cdef class CenterTree:
    cdef Costs costs
    cdef ClusterTree tree
    cdef Cluster[::1] clusters
    cdef double[::1] least_prices
    cdef double cycles  # of the queries since those were found

    cdef int build(self, const double* prices) except -1 nogil
    cdef void find(self, Cheapest* query, Worker worker) noexcept nogil
    cdef void age(self, const Cheapest* query) noexcept nogil
