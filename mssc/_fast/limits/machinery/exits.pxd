cimport cython

from ...machinery.arena cimport Arena
from ...machinery.selection cimport Keyed
from ...machinery.simd cimport TransportJob


cdef struct Queue:
    Py_ssize_t start, count, capacity  # of the heap
    Py_ssize_t closed, stop  # the places of the members that are not yet in it
    double floor  # none of those has a lower key


@cython.final
cdef class Exits:
    cdef Arena member_room, heap_room, queue_room
    cdef Keyed* members
    cdef Queue* queues
    cdef Py_ssize_t n, k, heaps_used

    cdef void reset(self, const TransportJob* job) noexcept nogil
    cdef int peek(self, Py_ssize_t a, Keyed* first) except -1 nogil
    cdef void pop(self, Py_ssize_t a) noexcept nogil
    cdef int push(self, Py_ssize_t a, Keyed member) except -1 nogil
