"""Summarises points as weighted cells, by splitting the cell of greatest squared error."""

import numpy as np

cimport cython
from libc.string cimport memcpy, memset

from .cost_queue cimport CostQueue
from .points cimport Points
from .simd cimport prefetch
from .workers cimport Worker


cdef enum:
    LOOKAHEAD = 12


def summarise(Points points, counts, runtime):
    cdef Cells cells = Cells(points, max(counts), runtime)
    return [cells.split_to(count) for count in counts]


@cython.final
cdef class Cells:
    """Cell c holds the points order[starts[c]:stops[c]], in index order."""

    cdef Points points
    cdef Worker worker
    cdef Py_ssize_t count
    cdef Py_ssize_t[::1] order, spare, starts, stops, widest_axes
    cdef double[::1] masses, errors, moments, squares
    cdef double[:, ::1] means
    cdef CostQueue queue

    def __init__(self, Points points, Py_ssize_t capacity, runtime):
        self.points = points
        self.worker = Worker(1, points.d, runtime)
        self.order = np.arange(points.n, dtype=np.intp)
        self.spare = np.empty(points.n, dtype=np.intp)
        self.starts, self.stops, self.widest_axes = np.zeros((3, capacity), dtype=np.intp)
        self.masses, self.errors = np.empty((2, capacity))
        self.means = np.empty((capacity, points.d))
        self.moments, self.squares = np.empty((2, points.d))
        self.queue = CostQueue(capacity)
        with nogil:
            self.queue.costs[:capacity] = 0.0
            self.queue.build(capacity)
            self.count, self.stops[0] = 1, points.n
            self.measure(0)

    cdef tuple split_to(self, Py_ssize_t count):
        cdef Py_ssize_t c
        cdef double error = 0.0
        with nogil:
            while self.count < count:
                c = self.queue.cheapest()
                if self.queue.costs[c] == 0.0:
                    break
                self.split(c)
            for c in range(self.count):
                error += self.errors[c]
        means, masses = self.means[:self.count], self.masses[:self.count]
        if count < self.means.shape[0]:  # later splits would overwrite them
            means, masses = means.copy(), masses.copy()
        return Points(means, masses), error

    cdef int split(self, Py_ssize_t c) except -1 nogil:
        cdef Py_ssize_t place, i, start = self.starts[c], stop = self.stops[c]
        cdef Py_ssize_t middle = start, n_high = 0, new = self.count, d = self.points.d
        cdef Py_ssize_t* order = &self.order[0]
        cdef Py_ssize_t* high = &self.spare[0]
        cdef const double* column = self.points.row(0) + self.widest_axes[c]
        cdef double cut = self.means[c, self.widest_axes[c]]
        cdef bint is_low
        for place in range(start, stop):
            prefetch(column + d * order[min(place + 2 * LOOKAHEAD, stop - 1)])
            i = order[place]
            is_low = column[d * i] <= cut
            order[middle] = high[n_high] = i
            middle += is_low
            n_high += not is_low
        memcpy(order + middle, high, n_high * sizeof(Py_ssize_t))
        if middle == start or middle == stop:
            self.queue.update(c, 0.0)
            return 0
        self.count += 1
        self.stops[c], self.starts[new], self.stops[new] = middle, middle, stop
        self.measure(c)
        return self.measure(new)

    cdef double accumulate(self, const Py_ssize_t* members, Py_ssize_t count) noexcept nogil:
        """Fill `moments` and `squares`, relative to the first member, and return the mass."""
        cdef Py_ssize_t place, i, axis, d = self.points.d
        cdef const double* anchor = self.points.row(members[0])
        cdef const double* row
        cdef double* moments = &self.moments[0]
        cdef double* squares = &self.squares[0]
        cdef double weight, offset, mass = 0.0
        memset(moments, 0, d * sizeof(double))
        memset(squares, 0, d * sizeof(double))
        for place in range(count):
            i = members[min(place + LOOKAHEAD, count - 1)]
            prefetch(self.points.row(i))
            prefetch(self.points.row(i) + d - 1)
            prefetch(&self.points.weights[i])
            row, weight = self.points.row(members[place]), self.points.weights[members[place]]
            mass += weight
            for axis in range(d):
                offset = row[axis] - anchor[axis]
                moments[axis] += weight * offset
                squares[axis] += weight * offset * offset
        return mass

    cdef double accumulate_plane(self, const Py_ssize_t* members, Py_ssize_t count) noexcept nogil:
        """The same for d = 2, where the sums fit in registers."""
        cdef const double* rows = self.points.row(0)
        cdef double[2] moments = [0.0, 0.0]
        cdef double[2] squares = [0.0, 0.0]
        cdef double weight, offset, mass = 0.0
        cdef Py_ssize_t place, axis
        for place in range(count):
            weight = self.points.weights[members[place]]
            mass += weight
            for axis in range(2):
                offset = rows[2 * members[place] + axis] - rows[2 * members[0] + axis]
                moments[axis] += weight * offset
                squares[axis] += weight * offset * offset
        for axis in range(2):
            self.moments[axis], self.squares[axis] = moments[axis], squares[axis]
        return mass

    cdef int measure(self, Py_ssize_t c) except -1 nogil:
        cdef const Py_ssize_t* members = &self.order[self.starts[c]]
        cdef const double* anchor = self.points.row(members[0])
        cdef Py_ssize_t axis, d = self.points.d, count = self.stops[c] - self.starts[c]
        cdef double offset, error, total = 0.0, greatest = -1.0
        cdef double mass = (
            self.accumulate_plane(members, count) if d == 2 else self.accumulate(members, count)
        )
        for axis in range(d):
            offset = self.moments[axis] / mass
            self.means[c, axis] = anchor[axis] + offset
            error = max(self.squares[axis] - self.moments[axis] * offset, 0.0)
            total += error
            if error > greatest:
                self.widest_axes[c], greatest = axis, error
        self.masses[c], self.errors[c] = mass, total
        self.queue.update(c, -total)
        return self.worker.spend(count * (20 + 2 * d))
