cimport cython

from ...machinery.arena cimport Arena
from ...machinery.selection cimport Keyed
from ...machinery.simd cimport LISTED
from ...machinery.workers cimport BlockTask, Worker
from .center_tree cimport CenterTree
from .costs cimport Costs


cdef enum:
    UNSURE = -1  # in place of a cluster, beside a reduced cost that is only a lower bound


cdef struct ShortList:
    double floor
    Py_ssize_t offered_in  # the number of the last search in which the point has made offers
    int count
    unsigned is_exact  # a bit for each cost. The others are lower bounds
    int clusters[LISTED]
    double costs[LISTED]


@cython.final
cdef class ShortLists(BlockTask):
    cdef Costs costs
    cdef CenterTree tree
    cdef Arena room
    cdef Py_ssize_t n, n_lists
    cdef int[::1] places
    cdef bint is_eager, is_always_eager  # whether `choose` makes every point's list
    cdef const double* prices

    cdef int choose(self) except -1 nogil
    cdef ShortList* list_of(self, Py_ssize_t i) except NULL nogil
    cdef double cost(self, Py_ssize_t i, ShortList* own, Py_ssize_t j) noexcept nogil
    cdef Keyed cheapest(
        self,
        Py_ssize_t i,
        ShortList* own,
        const double* open_prices,
        Py_ssize_t left_out,
        double offset,
        double level,
        Worker worker,
    ) noexcept nogil


cdef inline Keyed least_listed(
    const ShortList* own, const double* prices, Py_ssize_t left_out
) noexcept nogil:
    """Return the least reduced cost on a list and its place, or else the floor."""
    cdef int c, place = UNSURE
    cdef double reduced_cost, least = own.floor
    for c in range(own.count):
        reduced_cost = own.costs[c] + prices[own.clusters[c]]
        reduced_cost = own.floor if own.clusters[c] == left_out else reduced_cost
        place, least = c if reduced_cost < least else place, min(least, reduced_cost)
    return Keyed(least, place)
