"""Makes the search's individuals, and tells which are nearly the same."""

import numpy as np

from .._types import Individual

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from .points cimport Points
from .rng cimport Rng
from .sampling cimport NearestCenters
from .variation cimport Variation
from .vectors cimport squared_distance


cdef enum Operator:
    CROSSOVER, BREATHE, JITTER


cdef Py_ssize_t BATCH_DIVISOR = 10

OPERATORS = {"crossover": CROSSOVER, "breathe": BREATHE, "jitter": JITTER}


@cython.final
cdef class Breeder:
    """Each call gives up the GIL once, for all of its work."""

    cdef Variation variation

    def __init__(self, Points points, Py_ssize_t k, runtime):
        self.variation = Variation(points, k, runtime)

    def make_founder(self, Py_ssize_t count, Rng rng):
        cdef Variation variation = self.variation
        cdef NearestCenters gaps = NearestCenters(variation.points, variation.partition.centers)
        cdef Py_ssize_t i, j, batch, row_bytes = variation.centers.strides[0]
        with nogil:
            while gaps.count < count:
                batch = min(1 + gaps.count // BATCH_DIVISOR, count - gaps.count)
                for j in range(gaps.count, gaps.count + batch):
                    i = gaps.sampler.draw(rng)
                    memcpy(&variation.centers[j, 0], variation.points.row(i), row_bytes)
                gaps.add_all(&variation.centers[gaps.count, 0], batch, variation.partition.worker)
            if count > variation.k:
                variation.shrink(count, rng)
            optimise(variation, INFINITY)
        return individual(variation)

    def breed(self, str operator, first, second, double cutoff, Rng rng):
        cdef Variation variation = self.variation
        cdef Operator chosen = OPERATORS[operator]
        place(variation, 0, first.centers, first.masses)
        if chosen == CROSSOVER:
            place(variation, variation.k, second.centers, second.masses)
        with nogil:
            if chosen == CROSSOVER:
                variation.merge_to_k(2 * variation.k, rng)
            elif chosen == BREATHE:
                variation.breathe(rng)
            else:
                variation.jitter(rng)
            optimise(variation, cutoff)
        return individual(variation)

    def refine(self, const double[:, ::1] centers):
        self.variation.centers[:self.variation.k] = centers
        with nogil:
            optimise(self.variation, INFINITY)
        return individual(self.variation)


cdef void place(
    Variation variation, Py_ssize_t first, const double[:, ::1] centers, const double[::1] masses
) noexcept:
    variation.centers[first:first + variation.k] = centers
    variation.masses[first:first + variation.k] = masses


cdef int optimise(Variation variation, double cutoff) except -1 nogil:
    variation.partition.reset(&variation.centers[0, 0], variation.k)
    return variation.local_search.optimise(cutoff)


cdef individual(Variation variation):
    cdef double[::1] view
    view = masses = np.empty(variation.k)
    memcpy(&view[0], &variation.partition.masses[0], variation.k * sizeof(double))
    return Individual(variation.local_search.value, variation.partition.centers.array(), masses)


def find_duplicate(child, const double[:, :, ::1] others, double limit):
    cdef const double[:, ::1] centers = child.centers
    cdef const double[::1] masses = child.masses
    cdef Py_ssize_t index, i, j, k = centers.shape[0], d = centers.shape[1]
    cdef double least, cost
    for index in range(others.shape[0]):
        cost = 0.0
        for i in range(k):
            least = INFINITY
            for j in range(k):
                least = min(least, squared_distance(&centers[i, 0], &others[index, j, 0], d))
            cost += masses[i] * least
            if cost >= limit:
                break
        else:
            return index
    return -1
