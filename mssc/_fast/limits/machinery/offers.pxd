cimport cython

from ...machinery.arena cimport Arena
from .exits cimport Exits
from .shares cimport Shares
from .short_lists cimport ShortLists


cdef struct Offer:
    double length, move
    Py_ssize_t point
    double reduced_cost, cost  # the latter is the point's at the origin
    int target, origin


cdef struct Member:
    Py_ssize_t point, cluster
    double cost


@cython.final
cdef class Offers:
    cdef Shares shares
    cdef ShortLists lists
    cdef Exits exits
    cdef Arena heap_room, member_room
    cdef Py_ssize_t pool, n_waiting, n_members, n_reached, n_searches, n_renewals
    cdef bint are_joint  # in a bid of many clusters, where a point sets out from each that holds it
    cdef double[::1] prices, open_prices, rising_prices, lengths
    cdef Py_ssize_t[::1] order, ranks

    cdef void start(self) noexcept nogil
    cdef int reach(self, Py_ssize_t a, double length) except -1 nogil
    cdef int trade(self, Py_ssize_t a, Py_ssize_t b) except -1 nogil
    cdef int take(self, Offer* offer) except -1 nogil
    cdef int go_on(self, Offer offer) except -1 nogil
    cdef int arrive(self, Py_ssize_t i, Py_ssize_t b) except -1 nogil
    cdef int finish(self, double length) except -1 nogil
