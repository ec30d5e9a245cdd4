"""Makes the search's individuals, and tells which are nearly the same."""

import numpy as np

from .._types import Individual

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from .points cimport Points
from .rng cimport Rng
from .sampling cimport Gaps
from .variation cimport Workshop
from .vectors cimport squared_distance


cdef enum Operator:
    UNITE, BREATHE, JITTER


cdef Py_ssize_t BATCH_DIVISOR = 10

OPERATORS = {"unite": UNITE, "breathe": BREATHE, "jitter": JITTER}


@cython.final
cdef class Breeder:
    """Each call gives up the GIL once, for all of its work."""

    cdef Workshop shop

    def __init__(self, Points points, Py_ssize_t k, runtime):
        self.shop = Workshop(points, k, runtime)

    def found(self, Py_ssize_t count, Rng rng):
        cdef Workshop shop = self.shop
        cdef Gaps gaps = Gaps(shop.points, shop.partition.centers)
        cdef Py_ssize_t i, j, batch
        with nogil:
            while gaps.count < count:
                batch = min(1 + gaps.count // BATCH_DIVISOR, count - gaps.count)
                for j in range(gaps.count, gaps.count + batch):
                    i = gaps.urn.draw(rng)
                    memcpy(&shop.centers[j, 0], shop.points.row(i), shop.centers.strides[0])
                gaps.add_all(&shop.centers[gaps.count, 0], batch, shop.partition.worker)
            if count > shop.k:
                shop.shrink(count, rng)
            settle(shop, INFINITY)
        return individual(shop)

    def breed(self, str operator, first, second, double cutoff, Rng rng):
        cdef Workshop shop = self.shop
        cdef Operator chosen = OPERATORS[operator]
        place(shop, 0, first.centers, first.masses)
        if chosen == UNITE:
            place(shop, shop.k, second.centers, second.masses)
        with nogil:
            if chosen == UNITE:
                shop.unite(2 * shop.k, rng)
            elif chosen == BREATHE:
                shop.breathe(rng)
            else:
                shop.jitter(rng)
            settle(shop, cutoff)
        return individual(shop)

    def refine(self, const double[:, ::1] centers):
        self.shop.centers[:self.shop.k] = centers
        with nogil:
            settle(self.shop, INFINITY)
        return individual(self.shop)


cdef void place(
    Workshop shop, Py_ssize_t first, const double[:, ::1] centers, const double[::1] masses
) noexcept:
    shop.centers[first:first + shop.k] = centers
    shop.masses[first:first + shop.k] = masses


cdef int settle(Workshop shop, double cutoff) except -1 nogil:
    shop.partition.reset(&shop.centers[0, 0], shop.k)
    return shop.settler.settle(cutoff)


cdef individual(Workshop shop):
    cdef double[::1] view
    view = masses = np.empty(shop.k)
    memcpy(&view[0], &shop.partition.masses[0], shop.k * sizeof(double))
    return Individual(shop.settler.value, shop.partition.centers.array(), masses)


def find_twin(child, const double[:, :, ::1] others, double limit):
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
