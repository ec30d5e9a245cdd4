"""Forgy's start: k of the points, drawn by weight without replacement."""

import numpy as np

from .points cimport Points
from .rng cimport Rng
from .sampling cimport Urn
from .workers cimport BLOCK_ROWS, Worker


def start(Points points, Py_ssize_t k, Rng rng, runtime):
    cdef Urn urn = Urn(points.n)
    cdef Worker worker = Worker(1, points.d, runtime)
    cdef Py_ssize_t[::1] chosen = np.empty(k, dtype=np.intp)
    cdef Py_ssize_t j
    with nogil:
        urn.chances[:] = points.weights
        urn.recount_all()
        for j in range(k):
            chosen[j] = urn.draw(rng)
            urn.chances[chosen[j]] = 0.0
            urn.recount(chosen[j] // BLOCK_ROWS)
            worker.spend(6 * (BLOCK_ROWS + urn.block_totals.shape[0]))
    return np.asarray(points.rows)[chosen]
