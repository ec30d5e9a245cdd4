"""The k-means|| start. A round's candidates are added in one pass."""

import numpy as np

from . import kmeans_plus_plus

from .machinery.centers cimport Centers
from .points cimport Points
from .rng cimport Rng
from .sampling cimport NearestCenters
from .machinery.workers cimport Worker

ROUNDS = 5
OVERSAMPLING = 2


def start(Points points, Py_ssize_t k, Rng rng, runtime):
    cdef NearestCenters gaps = NearestCenters(points)
    candidates = [[gaps.add_sampled(rng, Worker(1, points.d, runtime))]]
    rounds = 0
    while rounds < ROUNDS or np.count_nonzero(np.bincount(gaps.owners)) < k:
        if gaps.sampler.total() == 0.0:
            break
        candidates.append(sample_round(gaps, OVERSAMPLING * k, rng, runtime))
        rounds += 1
    candidates = np.concatenate(candidates)
    return kmeans_plus_plus.start(weighted_candidates(gaps, candidates), k, rng, runtime)


cdef sample_round(NearestCenters gaps, double expected, Rng rng, runtime):
    cdef unsigned char[::1] taken = np.empty(gaps.points.n, dtype=np.uint8)
    cdef const double[:, ::1] rows
    cdef Worker worker
    cdef double objective = gaps.sampler.total()
    cdef Py_ssize_t i
    with nogil:
        for i in range(gaps.points.n):
            taken[i] = rng.uniform() * objective < expected * gaps.sampler.chances[i]
    chosen = np.flatnonzero(taken)
    if len(chosen):
        rows = np.asarray(gaps.points.rows)[chosen]
        gaps.newcomers = Centers(gaps.points, len(rows))
        worker = Worker(len(rows), gaps.points.d, runtime)
        with nogil:
            gaps.add_all(&rows[0, 0], rows.shape[0], worker)
    return chosen


cdef Points weighted_candidates(NearestCenters gaps, candidates):
    cdef double[::1] masses = np.zeros(len(candidates))
    cdef Py_ssize_t i
    with nogil:
        for i in range(gaps.points.n):
            masses[gaps.owners[i]] += gaps.points.weights[i]
    kept = np.flatnonzero(masses)
    return Points(np.asarray(gaps.points.rows)[candidates[kept]], np.asarray(masses)[kept])
