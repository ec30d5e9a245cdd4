"""Which clusters a wide row could join most cheaply."""

import numpy as np

from .machinery.ranking cimport Contender, Ranker, WideCenters, ranker_of
from .machinery.simd cimport TILE, kernels
from .machinery.workers cimport BlockTask, Worker


cdef class Neighbours(BlockTask):
    """Finds one centre for each row, and a value that goes with it."""

    cdef WideCenters centers
    cdef Py_ssize_t[::1] labels
    cdef double[::1] values

    cdef void run_batch(self, Ranker ranker, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        pass

    cdef int run_block(self, Py_ssize_t start, Py_ssize_t stop, Worker worker) except -1 nogil:
        cdef void* ranker = ranker_of(worker, self.centers)
        cdef Py_ssize_t end
        while start < stop:
            end = (<Ranker>ranker).load(start, stop) if self.centers.k > 1 else stop
            self.run_batch(<Ranker>ranker, start, end)
            worker.spend((end - start) * self.centers.cycles())
            start = end
        return 0

    cdef tuple find(self, WideCenters centers, runtime):
        cdef Py_ssize_t n = centers.points.n
        cdef Worker worker = Worker(1, 1, runtime)
        labels, values = np.empty(n, dtype=np.intp), np.empty(n)
        self.centers, self.labels, self.values = centers, labels, values
        with nogil:
            centers.freeze()
            self.run(n, n * centers.cycles(), worker)
        return labels, values


cdef class NearestCenter(Neighbours):
    cdef void run_batch(self, Ranker ranker, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef const double* centers[TILE]
        cdef double gaps[TILE]
        cdef Py_ssize_t i, lane
        for i in range(start, stop):
            self.labels[i] = ranker.rank(i, 1).cluster if self.centers.k > 1 else 0
        while start < stop:
            for lane in range(TILE):
                i = min(start + lane, stop - 1)
                if self.centers.k == 1:  # else ranking has just read the rows
                    self.centers.points.expect(min(i + 2, stop - 1))
                self.centers.points.fetch(i, &ranker.room[lane, 0])
                centers[lane] = self.centers.row(self.labels[i])
            kernels.ordered_distances(&ranker.room[0, 0], centers, self.centers.width, gaps)
            for lane in range(min(<Py_ssize_t>TILE, stop - start)):
                self.values[start + lane] = gaps[lane]
            start += TILE


cdef class CheapestPartner(Neighbours):
    cdef void run_batch(self, Ranker ranker, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef const double* masses = &self.centers.masses[0]
        cdef const Contender* cheapest
        cdef Py_ssize_t i, j
        cdef double distance
        for i in range(start, stop):
            cheapest = ranker.rank(i, 2)
            j = self.labels[i] = cheapest[cheapest[0].cluster == i].cluster
            distance = kernels.lane_distance(
                self.centers.row(i), self.centers.row(j), self.centers.width
            )
            self.values[i] = masses[i] * (distance / (1.0 + masses[i] / masses[j]))


cdef tuple nearest_in_wide_rows(Rows points, centers, runtime):
    """Return each row's nearest centre and the squared distance, as for narrow points."""
    return NearestCenter().find(WideCenters(points, centers, True), runtime)


def cheapest_partners(centers, masses, runtime):
    cdef WideCenters clusters = WideCenters(Rows(centers, masses), centers, False)
    clusters.masses = masses.copy()
    return CheapestPartner().find(clusters, runtime)
