"""Assigns whole rows, each with a demand, to clusters whose loads are limited."""

import numpy as np

from ..._types import check_counts, check_labels

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from ..base.rng cimport Rng
from ..machinery.tuning cimport tuning
from ..machinery.workers cimport Worker


cdef enum:
    OPTIONS = 8
    ANYWHERE = 32
    TRIES_PER_ROW = 4
    REPAIR_EPOCHS = 200
    REPAIR_TRIES = 16

cdef double RISE = 1.15, FALL = 0.97, MAX_PENALTY = 1e250, LEAST_GAIN = 2.0**-40
cdef double REPAIR_RISE = 1.5


@cython.final
cdef class PointCosts:
    """Costs are worked out when they are asked for, unless a table of them is small."""

    def __init__(self, partition, Costs row_costs, counts):
        cdef Py_ssize_t i, j
        self.partition, self.row_costs, self.counts = partition, row_costs, counts
        self.n, self.k = len(counts), row_costs.job.k
        self.has_table = self.n * self.k <= tuning.kept_costs
        self.table = np.empty((self.n * self.has_table, self.k))
        with nogil:
            for i in range(self.table.shape[0]):
                row_costs.write_all(i, row_costs.worker)
                for j in range(self.k):
                    self.table[i, j] = row_costs.worker.costs[j] * self.counts[i]

    def row(self, Py_ssize_t i):
        check_labels(np.array([i]), 1, self.n)
        self.row_costs.write_all(i, self.row_costs.worker)
        return np.asarray(self.row_costs.worker.costs[:self.k]) * self.counts[i]


@cython.final
cdef class Packing:
    """`moved` lists the rows whose labels may differ from those in `best`."""

    cdef PointCosts costs
    cdef const double[::1] prices
    cdef const Py_ssize_t[::1] demands, lower, upper
    cdef Py_ssize_t[:, ::1] options
    cdef Py_ssize_t[::1] labels, best, moved, loads, partners, starts
    cdef double[::1] penalties
    cdef Py_ssize_t n, k, count, n_moved
    cdef double regret
    cdef Worker worker

    cdef int rank(self) except -1 nogil:
        cdef double[OPTIONS + 1] reduced_costs
        cdef Py_ssize_t i, j, place, filled
        cdef double reduced_cost, count, demand, worst, regrets = 0.0
        cdef const double* costs
        for i in range(self.n):
            filled, worst, demand, count = 0, INFINITY, self.demands[i], 1.0
            if self.costs.has_table:
                costs = &self.costs.table[i, 0]
            else:
                self.costs.row_costs.write_all(i, self.costs.row_costs.worker)
                costs, count = &self.costs.row_costs.worker.costs[0], self.costs.counts[i]
            self.worker.spend(self.costs.row_costs.row_cycles)
            for j in range(self.k):
                reduced_cost, place = costs[j] * count + self.prices[j] * demand, filled
                if filled == OPTIONS and reduced_cost >= worst:
                    continue
                while place and reduced_cost < reduced_costs[place - 1]:
                    reduced_costs[place] = reduced_costs[place - 1]
                    self.options[i, place] = self.options[i, place - 1]
                    place -= 1
                reduced_costs[place], self.options[i, place] = reduced_cost, j
                filled += filled < OPTIONS
                worst = reduced_costs[filled - 1]
            regrets += reduced_costs[1] - reduced_costs[0]
        self.regret = regrets / self.n or 1.0
        return 0

    cdef void recount(self) noexcept nogil:
        cdef Py_ssize_t i, j
        self.loads[:], self.starts[:] = 0, 0
        for i in range(self.n):
            self.loads[self.labels[i]] += self.demands[i]
            self.starts[self.labels[i] + 2] += 1
        for j in range(self.k):
            self.starts[j + 2] += self.starts[j + 1]
        for i in range(self.n):
            self.partners[self.starts[self.labels[i] + 1]] = i
            self.starts[self.labels[i] + 1] += 1

    cdef inline Py_ssize_t breach(self, Py_ssize_t j, Py_ssize_t change) noexcept nogil:
        cdef Py_ssize_t load = self.loads[j] + change
        return max(load - self.upper[j], self.lower[j] - load, 0)

    cdef inline double exchange(
        self, Py_ssize_t i, Py_ssize_t partner, Py_ssize_t b, Py_ssize_t* moved
    ) noexcept nogil:
        cdef Py_ssize_t a = self.labels[i]
        cdef double cost = self.costs.at(i, b) - self.costs.at(i, a)
        moved[0] = self.demands[i]
        if partner < 0:
            return cost
        moved[0] -= self.demands[partner]
        return cost + (self.costs.at(partner, a) - self.costs.at(partner, b))

    cdef inline void carry_out(
        self, Py_ssize_t i, Py_ssize_t partner, Py_ssize_t b, Py_ssize_t moved
    ) noexcept nogil:
        cdef Py_ssize_t a = self.labels[i]
        self.loads[a] -= moved
        self.loads[b] += moved
        self.labels[i] = b
        if partner >= 0:
            self.labels[partner] = a

    cdef inline void note_move(self, Py_ssize_t i) noexcept nogil:
        if i >= 0 and self.n_moved < self.n:
            self.moved[self.n_moved] = i
            self.n_moved += 1

    cdef void keep_as_best(self) noexcept nogil:
        cdef Py_ssize_t place
        if self.n_moved == self.n:  # the list is full, and may lack some
            memcpy(&self.best[0], &self.labels[0], self.n * sizeof(Py_ssize_t))
        else:
            for place in range(self.n_moved):
                self.best[self.moved[place]] = self.labels[self.moved[place]]
        self.n_moved = 0

    cdef int anneal(self, double heat, Py_ssize_t epochs, Rng rng) except -1 nogil:
        """Return whether `best` holds a packing."""
        cdef Py_ssize_t _, epoch, i, j, a, b, partner, moved = 0, broken = 0
        cdef Py_ssize_t old_a, old_b, new_a, new_b, left, anywhere = ANYWHERE
        cdef double temperature, change, penalty, uniform
        cdef double demand = 0.0, cost = 0.0, lowest = INFINITY
        cdef uint64_t bits
        for i in range(self.n):
            demand += self.demands[i]
        for j in range(self.k):
            self.penalties[j] = fabs(self.prices[j]) + heat * (self.regret * self.n / demand)
            broken += self.breach(j, 0) > 0
        if not broken:
            lowest = 0.0
        for epoch in range(epochs + REPAIR_EPOCHS):
            if epoch >= epochs and lowest < INFINITY:
                break
            self.worker.spend(40.0 * TRIES_PER_ROW * self.n)
            temperature = heat * self.regret * max(1.0 - <double>epoch / epochs, 0.0)
            for _ in range(TRIES_PER_ROW):
                i, left = -1, 0
                while left or i + 1 < self.n:
                    if not left:
                        i, left, anywhere = i + 1, 1, ANYWHERE
                        if epoch >= epochs and self.breach(self.labels[i], 0):
                            left, anywhere = REPAIR_TRIES, 2
                    bits, a, left = rng.bits(), self.labels[i], left - 1
                    b = self.draw(i, anywhere, bits, &partner)
                    if b == a:
                        continue
                    change = self.exchange(i, partner, b, &moved)
                    uniform = (bits >> 32 & 0xFFFF) / 65536.0
                    old_a, old_b = self.breach(a, 0), self.breach(b, 0)
                    if not (old_a | old_b) and change >= temperature:
                        continue
                    new_a, new_b = self.breach(a, -moved), self.breach(b, moved)
                    penalty = self.penalties[a] * (new_a - old_a)
                    penalty += self.penalties[b] * (new_b - old_b)
                    if change + penalty < temperature * uniform * uniform:
                        self.carry_out(i, partner, b, moved)
                        self.note_move(i)
                        self.note_move(partner)
                        cost += change
                        broken += (old_a == 0) + (old_b == 0) - (new_a == 0) - (new_b == 0)
                        if not broken and cost < lowest:
                            lowest = cost
                            self.keep_as_best()
            for j in range(self.k):
                if epoch < epochs:
                    change = RISE if self.breach(j, 0) else FALL
                else:
                    change = REPAIR_RISE if self.breach(j, 0) else 1.0
                self.penalties[j] = min(self.penalties[j] * change, MAX_PENALTY)
        return lowest < INFINITY

    cdef inline Py_ssize_t draw(
        self, Py_ssize_t i, Py_ssize_t anywhere, uint64_t bits, Py_ssize_t* partner
    ) noexcept nogil:
        cdef Py_ssize_t first = bits & 0xFFFF, second = bits >> 16 & 0xFFFF, kind = bits >> 48
        cdef Py_ssize_t size, b = first * self.k >> 16
        if kind & (anywhere - 1):
            b = self.options[i, min(first & 0xFF, first >> 8) * self.count >> 8]
        size, partner[0] = self.starts[b + 1] - self.starts[b], -1
        if kind < 0x4000 or not size:
            return b
        partner[0] = self.partners[self.starts[b] + (second * size >> 16)]
        return self.labels[partner[0]]

    cdef int descend(self) except -1 nogil:
        cdef Py_ssize_t i, option, place, a, b, partner, moved = 0, has_gained = 0
        cdef double change
        self.worker.spend(200.0 * self.n)
        self.recount()
        for i in range(self.n):
            for option in range(self.count):
                b = self.options[i, option]
                for place in range(self.starts[b] - 1, self.starts[b + 1]):
                    a = self.labels[i]
                    if self.costs.at(i, b) >= self.costs.at(i, a):
                        break
                    partner = self.partners[place] if place >= self.starts[b] else -1
                    if partner >= 0 and self.labels[partner] != b:
                        continue
                    change = self.exchange(i, partner, b, &moved)
                    if change >= -LEAST_GAIN * self.costs.at(i, a):
                        continue
                    if not (self.breach(a, -moved) or self.breach(b, moved)):
                        self.carry_out(i, partner, b, moved)
                        has_gained = 1
        return has_gained


def pack(PointCosts costs, demands, labels, limits, prices, schedule, Rng rng, runtime):
    cdef Packing self = Packing()
    cdef double heat = schedule[0]
    cdef Py_ssize_t epochs = schedule[1]
    cdef bint is_packed
    check_counts(demands, costs.n)
    check_labels(labels, costs.n, costs.k)
    self.costs, self.demands, self.prices, self.n, self.k = costs, demands, prices, costs.n, costs.k
    self.lower, self.upper, self.count = limits.lower, limits.upper, min(self.k, OPTIONS)
    self.options, self.labels = np.empty((self.n, OPTIONS + 1), np.intp), labels.copy()
    self.best, (self.moved, self.partners) = labels.copy(), np.empty((2, self.n), np.intp)
    self.loads, self.starts = np.empty((2, self.k + 2), np.intp)
    self.penalties, self.worker = np.empty(self.k), Worker(1, 1, runtime)
    with nogil:
        self.rank()
        self.recount()
        is_packed = self.anneal(heat, epochs, rng)
        if is_packed:
            memcpy(&self.labels[0], &self.best[0], self.n * sizeof(Py_ssize_t))
            while self.descend():
                pass
    return self.labels.base if is_packed else None
