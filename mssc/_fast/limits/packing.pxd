cimport cython

from .machinery.costs cimport Costs


@cython.final
cdef class PointCosts:
    cdef Costs row_costs
    cdef object partition  # which owns the arrays that `row_costs` points into
    cdef const Py_ssize_t[::1] counts
    cdef double[:, ::1] table
    cdef Py_ssize_t n, k
    cdef bint has_table

    cdef inline double at(self, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
        if self.has_table:
            return self.table[i, j]
        return self.row_costs.cost(i, j, self.row_costs.worker) * self.counts[i]
