cimport cython
from libc.stdint cimport int8_t

from ..base.points cimport Rows
from .byte_centers cimport BytePanels
from .simd cimport ByteRow
from .workers cimport BlockTask, Worker


cdef double PAD


@cython.final
cdef class ByteBounds(BlockTask):
    cdef Rows points
    cdef BytePanels panels
    cdef Py_ssize_t k
    cdef double unit, longest
    cdef const double[:, ::1] centers
    cdef double[::1] origin, errors, lengths

    cdef bint load(self, centers, Worker worker) except -1
    cdef double round_row(self, double* x, int8_t* out, ByteRow* details) noexcept nogil


cdef bint bytes_pay(Rows points, Py_ssize_t k) noexcept
