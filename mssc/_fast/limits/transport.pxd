cimport cython

from .machinery.costs cimport Costs
from .machinery.shares cimport Shares
from .machinery.short_lists cimport ShortLists


cdef class Transport:
    cdef Costs costs
    cdef Shares shares
    cdef ShortLists lists
    cdef Py_ssize_t pool
    cdef const Py_ssize_t[::1] lower, upper
    cdef Py_ssize_t[::1] quotas, excess
    cdef double[::1] first_prices, prices, open_prices, rising_prices

    cdef int choose(self) except -1 nogil
    cdef int solve(self) except -1 nogil
    cdef int balance(self) except -1 nogil
    cdef int fill(self) except -1 nogil

    @cython.final
    cdef inline int move(
        self, Py_ssize_t i, Py_ssize_t a, Py_ssize_t b, Py_ssize_t rows
    ) except -1 nogil:
        """Return whether the point is new in b."""
        self.excess[a] -= rows
        self.excess[b] += rows
        if b == self.pool:
            self.quotas[a] += rows
        elif a == self.pool:
            self.quotas[b] -= rows
        elif rows:
            return self.shares.move(i, a, b, rows)
        return False
