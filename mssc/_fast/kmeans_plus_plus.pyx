"""The k-means++ start, with one draw per centre."""

import numpy as np

from .points cimport Points
from .rng cimport Rng
from .sampling cimport NearestCenters
from .machinery.workers cimport Worker


def start(Points points, Py_ssize_t k, Rng rng, runtime):
    cdef NearestCenters gaps = NearestCenters(points)
    cdef Worker worker = Worker(1, points.d, runtime)
    cdef Py_ssize_t[::1] chosen = np.empty(k, dtype=np.intp)
    cdef Py_ssize_t j
    with nogil:
        for j in range(k):
            chosen[j] = gaps.add_sampled(rng, worker)
    return np.asarray(points.rows)[chosen]
