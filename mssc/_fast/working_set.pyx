"""The points near a boundary, with the gain of each one's best move kept up to date.

The set is valid while every centre is within `reach` of where it was at the build, and every mass
is above its floor. Until then a point outside the set has no move that gains, and a member's best
target is among its entries. Each entry has a slot in its cluster's run of tiles, so that a move
costs one vector scan for each of its two clusters. A member's first entry is its own cluster.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, sqrt

from .bounds cimport padded, trimmed
from .operations cimport addition_cost
from .simd cimport TILE, kernels, tiles_for
from .tuning cimport tuning
from .workers cimport BLOCK_ROWS, Worker

MEMBER = np.dtype([("point", np.intp), ("first_entry", np.intp)])

cdef double FLOOR_SHARE = 0.6
cdef double FIRST_REACH = 0.01  # of the clusters' root-mean-square radius


@cython.final
cdef class WorkingSet:
    def __init__(self, Partition partition):
        cdef Py_ssize_t n = partition.points.n, k = partition.centers.k
        cdef Py_ssize_t room = tuning.entries_per_point * n + k + 1
        cdef Py_ssize_t slots = room + k * TILE
        self.partition = partition
        self.reach = FIRST_REACH * sqrt(partition.objective() / np.sum(partition.masses[:k]))
        self.members = np.empty(n + 1, dtype=MEMBER)
        self.losses = np.empty(n + TILE)
        self.entries = np.empty(room, dtype=np.intp)
        self.first_slot, self.n_slots = np.empty((2, k), dtype=np.intp)
        self.slot_members = np.empty(slots, dtype=np.intp)
        self.tiles = Tiles(slots, partition.points.d)
        self.costs, self.signs, self.inverse_weights = np.empty((3, slots))
        self.floors = np.empty(k)

    cdef int ready(self) except -1 nogil:
        """Rebuild the set if it has expired. Return False if it does not fit."""
        cdef Py_ssize_t j
        if self.valid and self.recounts == self.partition.recounts:
            return True
        self.recounts = self.partition.recounts
        self.build_cycles = self.use_cycles = 0
        self.valid = enrol_all(self)
        if not self.valid:
            self.reach *= 0.5
            return False
        lay_out(self)
        for j in range(self.partition.centers.k):
            update_costs(self, j)
        for j in range(self.n_members):
            update_loss(self, j)
        for j in range(self.n_members, self.n_members + TILE):
            self.losses[j] = INFINITY
        return True

    cdef Py_ssize_t leader(self) noexcept nogil:
        """Return the first member with the greatest gain, or -1 if none gains."""
        cdef double least = kernels.least(&self.losses[0], tiles_for(self.n_members))
        return kernels.find(&self.losses[0], least) if least < 0.0 else -1

    cdef int moved(self, Py_ssize_t member, Py_ssize_t source, Py_ssize_t target) except -1 nogil:
        """Follow a member's move."""
        cdef Py_ssize_t own = self.members[member].first_entry, entry = own
        cdef double cycles = self.n_members / 3.0 + (
            self.n_slots[source] + self.n_slots[target]
        ) * (12 + self.partition.points.d / 3.0)
        if max(
            self.partition.bounds.displacement(source), self.partition.bounds.displacement(target)
        ) > self.reach:
            # A longer reach means rarer builds but dearer moves: steer toward equal shares.
            self.reach *= 1.3 if self.use_cycles < self.build_cycles else 0.8
            self.valid = False
        if min(
            self.partition.masses[source] - self.floors[source],
            self.partition.masses[target] - self.floors[target],
        ) < 0.0:
            self.valid = False
        if not self.valid:
            return 0
        while not 0 <= self.entries[entry] - self.first_slot[target] < self.n_slots[target]:
            entry += 1
        self.entries[own], self.entries[entry] = self.entries[entry], self.entries[own]
        self.signs[self.entries[own]], self.signs[self.entries[entry]] = -1.0, 1.0
        update_costs(self, source)
        update_costs(self, target)
        update_losses(self, source)
        update_losses(self, target)
        self.use_cycles += cycles
        return self.partition.worker.spend(cycles)


cdef int enrol_all(WorkingSet self) except -1 nogil:
    """List the members, with cluster numbers as their entries. Return whether they fit."""
    cdef Py_ssize_t j, c, count, start = 0, n = self.partition.points.n
    cdef Py_ssize_t k = self.partition.centers.k
    cdef const Py_ssize_t* labels = &self.partition.labels[0]
    cdef double lightest = INFINITY, cycles
    self.partition.bounds.follow()
    self.partition.bounds.weigh(&self.partition.masses[0], self.partition.worker)
    for j in range(k):
        self.floors[j] = FLOOR_SHARE * self.partition.masses[j]
        self.partition.bounds.allow(j, self.reach, self.floors[j])
        lightest = min(lightest, self.floors[j])
    self.n_members = self.n_entries = 0
    while start < n:
        count = self.partition.bounds.select(
            start, min(start + BLOCK_ROWS, n), labels, &self.partition.worker.rows[0]
        )
        self.build_cycles += count * self.partition.centers.screen_cycles()
        count = self.partition.bounds.tighten(count, labels, self.partition.worker)
        for c in range(count):
            if self.n_entries + k >= self.entries.shape[0]:
                return False
            enrol(self, self.partition.worker.rows[c], lightest, self.partition.worker)
        cycles = 5 * min(BLOCK_ROWS, n) + count * (self.partition.centers.scan_cycles() + k + 150)
        self.build_cycles += cycles
        self.partition.worker.spend(cycles)
        start += BLOCK_ROWS
    self.members[self.n_members].first_entry = self.n_entries
    return True


cdef void enrol(WorkingSet self, Py_ssize_t i, double lightest, Worker worker) noexcept nogil:
    """Give point i an entry for each cluster that could become its best, gaining, target."""
    cdef Py_ssize_t j, own = self.partition.labels[i], k = self.partition.centers.k
    cdef Py_ssize_t first = self.n_entries, last = first + 1, kept = first + 1
    cdef double* distances = &worker.costs[0]
    cdef double weight = self.partition.points.weights[i], reach = self.reach
    self.partition.centers.distances(self.partition.points.row(i), distances)
    cdef double home = padded(sqrt(distances[own]) + reach)
    distances[own] = INFINITY
    cdef double rival = padded(sqrt(kernels.least(distances, tiles_for(k))) + reach)
    # Costs per unit weight. A target is out if it always costs more than leaving gains, or more
    # than both of two clusters, as one of those two is always open to the point.
    cdef double remaining = trimmed(1.0) - weight / self.floors[own]
    cdef double limit = max(home, rival) * max(home, rival)
    if remaining > 0.0:
        limit = min(limit, home * home / remaining)
    cdef double gap, horizon = padded(sqrt(limit * (1.0 + weight / lightest)) + reach)
    for j in range(k):
        self.entries[last] = j
        last += (distances[j] <= horizon * horizon) & (j != own)
    for j in range(first + 1, last):
        gap = max(trimmed(sqrt(distances[self.entries[j]])) - reach, 0.0)
        self.entries[kept] = self.entries[j]
        # Compared as whole costs, so that those which underflow to a tie stay in.
        kept += addition_cost(gap * gap, weight, self.floors[self.entries[j]]) <= (
            weight * limit + 1e-320
        )
    if kept > first + 1:
        self.entries[first] = own
        self.members[self.n_members] = Member(i, first)
        self.n_members += 1
        self.n_entries = kept


cdef void lay_out(WorkingSet self) noexcept nogil:
    """Turn each entry from a cluster number into a slot in that cluster's tiles."""
    cdef Py_ssize_t j, entry, member, i, slot = 0, k = self.partition.centers.k
    for j in range(k):
        self.n_slots[j] = 0
    for entry in range(self.n_entries):
        self.n_slots[self.entries[entry]] += 1
    for j in range(k):
        self.first_slot[j] = slot
        slot += tiles_for(self.n_slots[j]) * TILE
        self.tiles.pad(self.first_slot[j] + self.n_slots[j], slot)
        self.n_slots[j] = 0
    for member in range(self.n_members):
        i = self.members[member].point
        for entry in range(self.members[member].first_entry, self.members[member + 1].first_entry):
            j = self.entries[entry]
            slot = self.first_slot[j] + self.n_slots[j]
            self.n_slots[j] += 1
            self.entries[entry] = slot
            self.slot_members[slot] = member
            self.tiles.put(slot, self.partition.points.row(i), self.partition.points.weights[i])
            self.inverse_weights[slot] = 1.0 / self.partition.points.weights[i]
            self.signs[slot] = -1.0 if j == self.partition.labels[i] else 1.0


cdef void update_costs(WorkingSet self, Py_ssize_t j) noexcept nogil:
    """Apply Theorem 2 to the slots of cluster j's own points, and Theorem 1 to the others."""
    cdef Py_ssize_t slot, first = self.first_slot[j]
    cdef double divisor, inverse_mass = 1.0 / self.partition.masses[j]
    if self.n_slots[j] == 0:
        return
    kernels.distances(
        self.partition.centers.row(j),
        self.tiles.at(first),
        self.tiles.d,
        tiles_for(self.n_slots[j]),
        &self.costs[first],
    )
    for slot in range(first, first + self.n_slots[j]):
        divisor = self.inverse_weights[slot] + self.signs[slot] * inverse_mass
        self.costs[slot] /= divisor if divisor > 0.0 else INFINITY


cdef inline void update_loss(WorkingSet self, Py_ssize_t member) noexcept nogil:
    cdef Py_ssize_t entry, own = self.members[member].first_entry
    cdef double addition = self.costs[self.entries[own + 1]]
    for entry in range(own + 2, self.members[member + 1].first_entry):
        addition = min(addition, self.costs[self.entries[entry]])
    self.losses[member] = addition - self.costs[self.entries[own]]


cdef void update_losses(WorkingSet self, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t slot
    for slot in range(self.first_slot[j], self.first_slot[j] + self.n_slots[j]):
        update_loss(self, self.slot_members[slot])
