"""The coordinates of points along some directions."""

import numpy as np

from libc.string cimport memcpy

from .machinery.simd cimport CHUNK, kernels, round_up
from .machinery.tiles cimport aligned_doubles
from .machinery.workers cimport BlockTask, Worker
from .points cimport Rows


cdef enum:
    AT_ONCE = 4  # rows, as the kernel takes them


cdef class Projection(BlockTask):
    cdef Rows points
    cdef const double[::1] origin
    cdef double[:, ::1] matrix, coordinates

    cdef int run_block(self, Py_ssize_t start, Py_ssize_t stop, Worker worker) except -1 nogil:
        cdef Py_ssize_t lane, axis, d = self.points.d, columns = self.matrix.shape[1]
        cdef const double* origin = &self.origin[0]
        cdef double* offset
        while start < stop:
            for lane in range(AT_ONCE):
                offset = &worker.vector[lane * d]
                self.points.expect(min(start + lane + 2, stop - 1))
                self.points.fetch(min(start + lane, stop - 1), offset)
                for axis in range(d):
                    offset[axis] -= origin[axis]
            kernels.multiply(&worker.vector[0], d, &self.matrix[0, 0], columns, &worker.costs[0])
            for lane in range(min(<Py_ssize_t>AT_ONCE, stop - start)):
                memcpy(
                    &self.coordinates[start + lane, 0],
                    &worker.costs[lane * columns],
                    self.coordinates.strides[0],
                )
            worker.spend(d * columns)
            start += AT_ONCE
        return 0


def project(Rows points, origin, directions, runtime):
    cdef Py_ssize_t count = len(directions), columns = round_up(count, CHUNK)
    cdef Worker worker = Worker(AT_ONCE * columns, AT_ONCE * points.d, runtime)
    cdef Projection task = Projection()
    matrix, coordinates = aligned_doubles((points.d, columns)), np.empty((points.n, count))
    matrix[:, :count], matrix[:, count:] = directions.T, 0.0
    task.points, task.origin, task.matrix, task.coordinates = points, origin, matrix, coordinates
    with nogil:
        task.run(points.n, points.n * points.d * (columns / 4.0), worker)
    return coordinates
