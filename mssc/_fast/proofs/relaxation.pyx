"""The entrywise half of the search for a semidefinite bound."""

import numpy as np

from libc.math cimport fabs

from ..machinery.workers cimport Worker

cdef double STRETCH = 1.6


def admm_update(
    double[:, ::1] split,
    const double[:, ::1] spectral,
    const double[:, ::1] gains,
    double[:, ::1] target,
    const double[::1] roots,
    const double[::1] cluster_masses,
    runtime,
):
    cdef Py_ssize_t i, m = split.shape[0]
    cdef double[::1] sums = np.zeros(m), masses = np.zeros(m), steps = np.empty(m)
    runtime.checkpoint()
    with nogil:
        for i in range(m):
            stretch_row(&split[i, 0], &spectral[i, 0], roots[i], &sums[0], &masses[0], m, STRETCH)
        for i in range(m):
            steps[i] = (roots[i] - sums[i]) / (2 * max(masses[i], cluster_masses[i]))
        for i in range(m):
            shift_row(&split[i, 0], &gains[i, 0], &target[i, 0], &roots[0], &steps[0], i, m)


cdef inline void stretch_row(
    double* split,
    const double* spectral,
    double root,
    double* sums,
    double* masses,
    Py_ssize_t m,
    double stretch,
) noexcept nogil:
    cdef Py_ssize_t j
    cdef double value, factor
    for j in range(m):
        value = stretch * spectral[j] + min(split[j], (1.0 - stretch) * split[j])
        split[j], factor = value, root if value > 0.0 else 0.0
        sums[j] += factor * value
        masses[j] += factor * root


cdef inline void shift_row(
    double* split,
    const double* gains,
    double* target,
    const double* roots,
    const double* steps,
    Py_ssize_t i,
    Py_ssize_t m,
) noexcept nogil:
    cdef Py_ssize_t j
    cdef double value, step = steps[i], root = roots[i]
    for j in range(m):
        value = split[j] + (step * roots[j] + root * steps[j])
        split[j], target[j] = value, fabs(value) + gains[j]


cdef struct Entry:
    Py_ssize_t a, b
    double coefficient, share


def enforce_cuts(
    double[:, ::1] split,
    double[:, ::1] gains,
    double[:, ::1] target,
    const double[::1] r,
    const Py_ssize_t[:, ::1] cuts,
    double[::1] multipliers,
    runtime,
):
    cdef Py_ssize_t c, e, i, j, h, a, b, count
    cdef double excess, norm, change, value, gain
    cdef Entry entries[4]
    runtime.checkpoint()
    with nogil:
        for c in range(cuts.shape[0]):
            i, j, h, count = cuts[c, 0], cuts[c, 1], cuts[c, 2], 2
            entries[0], entries[1] = Entry(i, i, -r[i] * r[i], 1.0), Entry(i, j, r[i] * r[j], 0.5)
            if h >= 0:
                entries[2] = Entry(i, h, r[i] * r[h], 0.5)
                entries[3], count = Entry(j, h, -r[j] * r[h], 0.5), 4
            excess = norm = 0.0
            for e in range(count):
                excess += entries[e].coefficient * max(split[entries[e].a, entries[e].b], 0.0)
                norm += entries[e].coefficient * entries[e].coefficient * entries[e].share
            change = max(excess / norm, -multipliers[c])
            multipliers[c] += change
            for e in range(count):
                a, b = entries[e].a, entries[e].b
                value = split[a, b] - change * (entries[e].coefficient * entries[e].share)
                gain = gains[a, b] - change * (entries[e].coefficient * entries[e].share)
                split[a, b] = split[b, a] = value
                gains[a, b] = gains[b, a] = gain
                target[a, b] = target[b, a] = fabs(value) + gain


def violated_cuts(const double[:, ::1] together, double least, runtime):
    cdef Py_ssize_t a, b, i, j, h, third, count, found = 0, m = together.shape[0]
    cdef Py_ssize_t room = np.count_nonzero(together)
    cdef Py_ssize_t[:, ::1] cuts = np.empty((room, 3), dtype=np.intp)
    cdef Py_ssize_t[::1] partners = np.empty(m, dtype=np.intp)
    cdef double[::1] excesses = np.empty(room)
    cdef Worker worker = Worker(1, 1, runtime)
    cdef const double* row
    cdef double most
    with nogil:
        for i in range(m):
            row, count = &together[i, 0], 0
            for j in range(m):
                partners[count] = j
                count += (j != i) & (row[j] > least * row[i])
            for a in range(count):
                j, most, third = partners[a], 0.0, -1
                for b in range(count if 2 * row[j] > row[i] else 0):
                    h = partners[b]
                    if row[h] - together[j, h] > most and h != j:
                        most, third = row[h] - together[j, h], h
                if row[j] - row[i] + most > least * row[i]:
                    cuts[found, 0], cuts[found, 1] = i, j if third < 0 else min(j, third)
                    cuts[found, 2] = third if third < 0 else max(j, third)
                    excesses[found] = row[j] - row[i] + most
                    found += 1
            worker.spend(m + count * count)
    return cuts.base[:found], excesses.base[:found]
