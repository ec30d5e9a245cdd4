"""The best of many starts on a few points. Each lane of the vectors runs a start of its own."""

import numpy as np

from libc.math cimport INFINITY

from .machinery.arena cimport Arena, release, reserve
from .machinery.simd cimport TILE, Starts, kernels, tiles_for
from .points cimport Points
from .rng cimport Rng

cdef int MAX_SWEEPS = 40
cdef double LOYALTY = 1 - 2.0**-40


def best_of_starts(Points points, Py_ssize_t k, Py_ssize_t count, Rng rng, runtime):
    cdef Py_ssize_t i, n = points.n, d = points.d, state = n + k * d
    cdef double[::1] centers = np.empty(k * d)
    cdef Arena arena = Arena(NULL, 0)
    cdef Starts job
    cdef bint converged
    runtime.checkpoint()
    job.rows, job.weights, job.n, job.d, job.k = points.row(0), &points.weights[0], n, d, k
    job.max_sweeps, job.loyalty, job.floor = MAX_SWEEPS, LOYALTY, INFINITY
    job.labels = <double*>reserve(&arena, 2 * (state + n + k + 1) * TILE * sizeof(double))
    with nogil:
        job.labels += TILE - <size_t>job.labels // sizeof(double) % TILE  # whole cache lines
        job.means, job.gaps = job.labels + n * TILE, job.labels + state * TILE
        job.ends, job.masses = job.gaps + n * TILE, job.gaps + 2 * n * TILE
        job.draws, job.objectives = job.masses + k * TILE, job.masses + 2 * k * TILE
        for i in range(n):
            job.floor = min(job.floor, job.weights[i] / 2)
        leave_best(&job, count, rng, job.objectives + TILE)
        converged = not kernels.run_starts(&job, True)
        for i in range(k):
            converged &= job.masses[i * TILE] > job.floor
        for i in range(k * d):
            centers[i] = job.means[i * TILE]
        release(&arena)
    return centers.base.reshape(k, d), converged


cdef void leave_best(Starts* job, Py_ssize_t count, Rng rng, double* best) noexcept nogil:
    """Fill every lane with the best start's labels, and with its means, which follow those."""
    cdef Py_ssize_t i, j, tile, lane, lanes, state = job.n + job.k * job.d
    cdef double least = INFINITY
    for tile in range(tiles_for(count)):
        lanes = min(<Py_ssize_t>TILE, count - tile * TILE)
        for lane in range(TILE):
            for j in range(job.k):
                job.draws[j * TILE + lane] = rng.uniform() if lane < lanes else 0.5
        kernels.run_starts(job, False)
        for lane in range(lanes):
            if job.objectives[lane] < least:
                least = job.objectives[lane]
                for i in range(state):
                    best[i] = job.labels[i * TILE + lane]
    for i in range(state * TILE):
        job.labels[i] = best[i // TILE]
