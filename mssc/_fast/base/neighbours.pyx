"""Each row's nearest centre with its distance, and the clusters that it could join most cheaply."""

import numpy as np

from ..._types import MAX_VALUE, check_labels

from libc.math cimport fabs, isnan

from ..machinery.byte_bounds cimport bytes_pay
from ..machinery.byte_screen cimport screen_bytes
from ..machinery.ranking cimport Contender, Ranker, WideCenters, ranker_of
from ..machinery.rounded_screen cimport screen_pays, screen_rounded
from ..machinery.simd cimport TILE, kernels, round_up
from ..machinery.workers cimport BlockTask, Worker
from .points cimport Rows

cdef double LARGEST = MAX_VALUE


cdef class Neighbours(BlockTask):
    """Finds `count` centres for each row, and a value that goes with each."""

    cdef WideCenters centers
    cdef Py_ssize_t count
    cdef Py_ssize_t[::1] labels
    cdef double[::1] values

    cdef void run_batch(self, Ranker ranker, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        pass

    cdef int run_block(self, Py_ssize_t start, Py_ssize_t stop, Worker worker) except -1 nogil:
        cdef void* ranker = ranker_of(worker, self.centers)
        cdef Py_ssize_t end
        while start < stop:
            end = (<Ranker>ranker).load(start, stop)
            self.run_batch(<Ranker>ranker, start, end)
            worker.spend((end - start) * self.centers.cycles())
            start = end
        return 0

    cdef tuple find(self, WideCenters centers, runtime, Py_ssize_t count=1):
        cdef Py_ssize_t n = centers.points.n
        cdef Worker worker = Worker(1, 1, runtime)
        labels, values = np.empty(n * count, dtype=np.intp), np.empty(n * count)
        self.centers, self.count, self.labels, self.values = centers, count, labels, values
        with nogil:
            centers.freeze()
            self.run(n, n * centers.cycles(), worker)
        return labels, values


cdef class NearestCenter(Neighbours):
    cdef void run_batch(self, Ranker ranker, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef const double* rows[TILE]
        cdef const double* centers[TILE]
        cdef double sq_dists[TILE]
        cdef Py_ssize_t i, lane, last = self.centers.points.n - 1
        for i in range(start, stop):
            self.labels[i] = ranker.cheapest(i)
        while start < stop:
            for lane in range(TILE):
                i = min(start + lane, stop - 1)
                self.centers.points.expect_later(min(i + ranker.batch, last))
                rows[lane] = self.centers.points.fetch(i, &ranker.room[lane, 0])
                centers[lane] = self.centers.row(self.labels[i])
            kernels.ordered_distances(rows, centers, self.centers.width, sq_dists)
            for lane in range(min(<Py_ssize_t>TILE, stop - start)):
                self.values[start + lane] = sq_dists[lane]
            start += TILE


cdef class SeveralNearest(Neighbours):
    cdef void run_batch(self, Ranker ranker, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef const double* rows[TILE]
        cdef const double* centers[TILE]
        cdef double sq_dists[TILE]
        cdef const Contender* nearest
        cdef Py_ssize_t i, c, lane, place, fetched = -1
        cdef Py_ssize_t first = start * self.count, end = stop * self.count
        for i in range(start, stop):
            nearest = ranker.rank(i, self.count)
            for c in range(self.count):
                self.labels[i * self.count + c] = nearest[c].cluster
        # A tile holds pairs of a row and a centre, so it has at most TILE different rows.
        while first < end:
            for lane in range(TILE):
                place = min(first + lane, end - 1)
                i = place // self.count
                if i != fetched:
                    self.centers.points.fetch(i, &ranker.room[i % TILE, 0])
                    fetched = i
                rows[lane] = &ranker.room[i % TILE, 0]
                centers[lane] = self.centers.row(self.labels[place])
            kernels.ordered_distances(rows, centers, self.centers.width, sq_dists)
            for lane in range(min(<Py_ssize_t>TILE, end - first)):
                self.values[first + lane] = sq_dists[lane]
            first += TILE


def several_nearest(Rows points, centers, Py_ssize_t count, runtime):
    """Return each row's `count` nearest centres in order, and the squared distances to them."""
    if not 1 <= count <= len(centers):
        raise ValueError(f"there are no {count} nearest among {len(centers)} centres")
    if count == 1:
        labels, sq_dists = nearest_in_dense(points, centers, runtime)
    else:
        labels, sq_dists = SeveralNearest().find(WideCenters(points, centers, True), runtime, count)
    return labels.reshape(-1, count), sq_dists.reshape(-1, count)


cdef class ToOwnCenters(BlockTask):
    """Finds the squared distances to the centres that the labels name, or else to the first."""

    cdef Rows points
    cdef bint has_labels
    cdef const Py_ssize_t[::1] labels
    cdef double[:, ::1] centers
    cdef double[::1] values

    cdef find(self, Rows points, centers, labels, runtime):
        cdef Worker worker = Worker(1, TILE * points.width, runtime)
        self.points, self.labels, self.has_labels = points, labels, labels is not None
        self.centers, self.values = np.zeros((len(centers), points.width)), np.empty(points.n)
        self.centers.base[:, :points.d] = centers
        with nogil:
            self.run(points.n, points.n * (20.0 + points.d), worker)
        return self.values.base

    cdef int run_block(self, Py_ssize_t start, Py_ssize_t stop, Worker worker) except -1 nogil:
        cdef const double* rows[TILE]
        cdef const double* centers[TILE]
        cdef double sq_dists[TILE]
        cdef Py_ssize_t i, lane, width = round_up(self.points.d, 4)
        worker.vector[:] = 0.0
        worker.spend((stop - start) * (20.0 + width))
        while start < stop:
            for lane in range(TILE):
                i = min(start + lane, stop - 1)
                centers[lane] = &self.centers[self.labels[i] if self.has_labels else 0, 0]
                self.points.expect_after(i, stop)
                rows[lane] = self.points.fetch(i, &worker.vector[lane * width])
            kernels.ordered_distances(rows, centers, width, sq_dists)
            for lane in range(min(<Py_ssize_t>TILE, stop - start)):
                self.values[start + lane] = sq_dists[lane]
            start += TILE
        return 0


def sq_dists_to_own(Rows points, centers, labels, runtime):
    check_labels(labels, points.n, len(centers))
    return ToOwnCenters().find(points, centers, labels, runtime)


cdef class UncheckedLabels(Neighbours):
    """Labels a bad row -1. Only a row whose length has no bound, as a float32, can be bad."""

    cdef void run_batch(self, Ranker ranker, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(start, stop):
            if isnan(ranker.norms[i - start]) and not is_sound(self.centers.points, i):
                self.labels[i] = -1
            else:
                self.labels[i] = ranker.cheapest(i)


cdef bint is_sound(Rows points, Py_ssize_t i) noexcept nogil:
    cdef Py_ssize_t axis
    for axis in range(points.d):
        if not fabs(points.value(i, axis)) <= LARGEST:
            return False
    return True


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


cdef tuple screen(Rows points, centers, bint needs_distances, runtime):
    """Label most of the rows from rounded copies, if that pays. The others get -1."""
    if bytes_pay(points, len(centers)):
        return screen_bytes(points, centers, needs_distances, runtime)
    return screen_rounded(points, centers, runtime) if screen_pays(points, len(centers)) else ()


def nearest_in_dense(Rows points, centers, runtime):
    """Return each row's nearest centre and the squared distance to it."""
    if len(centers) == 1:
        return np.zeros(points.n, np.intp), ToOwnCenters().find(points, centers, None, runtime)
    if not (screened := screen(points, centers, True, runtime)):
        return NearestCenter().find(WideCenters(points, centers, True), runtime)
    labels, sq_dists = screened
    if len(rest := np.flatnonzero(labels < 0)):
        wide = WideCenters(points.subset(rest), centers, True)
        labels[rest], sq_dists[rest] = NearestCenter().find(wide, runtime)
    return labels, sq_dists


def label_unchecked(Rows points, centers, runtime):
    """Return each row's nearest centre, or None if a row is bad."""
    if not (screened := screen(points, centers, False, runtime)):
        return label_by_ranking(points, centers, runtime)
    labels = screened[0]
    if len(rest := np.flatnonzero(labels < 0)):
        if (others := label_by_ranking(points.subset(rest), centers, runtime)) is None:
            return None
        labels[rest] = others
    return labels


cdef label_by_ranking(Rows points, centers, runtime):
    cdef WideCenters wide = WideCenters(points, centers, True)
    cdef Py_ssize_t i
    # Seen from far away, or at a huge scale, a row that is too large could be short.
    if not (wide.scale > 1e-80 and np.all(np.abs(points.origin) < 1e80)):
        for i in range(points.n):
            if not is_sound(points, i):
                return None
    labels = UncheckedLabels().find(wide, runtime)[0]
    return labels if labels.min() >= 0 else None


def cheapest_partners(centers, masses, runtime):
    cdef WideCenters clusters = WideCenters(Rows(centers, masses), centers, False)
    clusters.masses = masses.copy()
    return CheapestPartner().find(clusters, runtime)
