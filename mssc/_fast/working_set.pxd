cimport cython

from .partition cimport Partition
from .tiles cimport Tiles


cdef struct Member:
    Py_ssize_t point, first_entry


@cython.final
cdef class WorkingSet:
    cdef Partition partition
    cdef double reach, build_cycles, use_cycles
    cdef bint valid
    cdef Py_ssize_t recounts, n_members, n_entries
    cdef Member[::1] members
    cdef double[::1] losses
    cdef Py_ssize_t[::1] entries
    cdef Py_ssize_t[::1] first_slot, n_slots, slot_members
    cdef Tiles tiles
    cdef double[::1] costs, signs, inverse_weights, floors

    cdef int ready(self) except -1 nogil
    cdef Py_ssize_t leader(self) noexcept nogil
    cdef int moved(self, Py_ssize_t member, Py_ssize_t source, Py_ssize_t target) except -1 nogil
