"""The points that have been entered in each cluster, and the next moves for each pair."""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from ...machinery.arena cimport release, reserve
from ...machinery.selection cimport select_lowest
from ...machinery.tiles cimport aligned_doubles
from ...machinery.tuning cimport tuning
from .heaps cimport precedes, rise, sink


cdef enum:
    FEW_ENTRIES = 48  # are looked through without a queue
    FIRST_MOVES = 6  # in a new queue, and one more for every ENTRIES_PER_MOVE entries
    ENTRIES_PER_MOVE = 64


@cython.final
cdef class MoveQueues:
    def __init__(self, Shares shares, Costs costs):
        cdef Py_ssize_t width = costs.job.width
        self.shares, self.costs, self.worker, self.k = shares, costs, costs.worker, shares.k
        self.kept = aligned_doubles((min(shares.n, tuning.kept_costs // width), width))
        self.slots = np.empty(shares.n, dtype=np.intc)
        self.queue_numbers = np.zeros(self.k * self.k, dtype=np.intc)
        self.last_entries, self.entry_counts = np.empty((2, self.k), dtype=np.intp)

    def __dealloc__(self):
        release(&self.entry_room)
        release(&self.queue_room)
        release(&self.heap_room)
        release(&self.scratch)

    cdef void reset(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.n_queues):
            self.queue_numbers[(<Queue*>self.queue_room.data)[j].pair] = 0
        for j in range(self.k):
            self.last_entries[j], self.entry_counts[j] = -1, 0
        self.n_kept = self.n_entries = self.n_queues = self.heaps_used = 0

    cdef void keep_costs(self, Py_ssize_t i) noexcept nogil:
        """Call it once for a point, before that is first entered."""
        self.slots[i] = self.n_kept if self.n_kept < self.kept.shape[0] else -1
        if self.slots[i] >= 0:
            self.costs.write_all(i, self.worker)
            memcpy(&self.kept[self.n_kept, 0], &self.worker.costs[0], self.kept.strides[0])
            self.n_kept += 1

    cdef const double* enter(self, Py_ssize_t i, Py_ssize_t a) except NULL nogil:
        """Note that a point is in a cluster, and return its costs in all."""
        cdef Py_ssize_t size = (self.n_entries + 1) * sizeof(Entry)
        cdef Entry* entries = <Entry*>reserve(&self.entry_room, size)
        cdef double* kept = &self.kept[self.slots[i], 0] if self.slots[i] >= 0 else NULL
        cdef double* costs = kept if kept else &self.worker.costs[0]
        if kept == NULL:
            self.costs.write_all(i, self.worker)
        entries[self.n_entries] = Entry(i, self.last_entries[a], kept, costs[a])
        self.last_entries[a] = self.n_entries
        self.entry_counts[a] += 1
        self.n_entries += 1
        return costs

    cdef int find_cheapest(self, Py_ssize_t a, Py_ssize_t b, Keyed* move) except -1 nogil:
        """Write the cheapest move of an entered point that is still in a, or an infinite one."""
        cdef Queue* queue
        cdef Py_ssize_t c, count
        move[0] = Keyed(INFINITY, 0)
        if self.entry_counts[a] <= FEW_ENTRIES:
            count = list_moves(self, a, b)
            for c in range(count):
                if precedes((<Keyed*>self.scratch.data)[c], move[0]):
                    move[0] = (<Keyed*>self.scratch.data)[c]
            return 0
        queue = queue_for(self, a * self.k + b)
        if not catch_up(self, queue, a, b):
            refill(self, queue, list_moves(self, a, b))
        if queue.count:
            move[0] = (<Keyed*>self.heap_room.data)[queue.start]
        return 0


cdef inline Keyed move_of(MoveQueues self, const Entry* entry, Py_ssize_t b) noexcept nogil:
    cdef Py_ssize_t i = entry.point
    cdef double cost = entry.costs[b] if entry.costs else self.costs.cost(i, b, self.worker)
    return Keyed(cost - entry.own, i)


cdef Py_ssize_t list_moves(MoveQueues self, Py_ssize_t a, Py_ssize_t b) except -1 nogil:
    """Write them to the scratch, and drop the entries of points that have left."""
    cdef Keyed* moves = <Keyed*>reserve(&self.scratch, self.entry_counts[a] * sizeof(Keyed))
    cdef Py_ssize_t* link = &self.last_entries[a]
    cdef Py_ssize_t count = 0
    cdef Entry* entry
    while link[0] >= 0:
        entry = <Entry*>self.entry_room.data + link[0]
        if self.shares.held(entry.point, a):
            moves[count] = move_of(self, entry, b)
            count += 1
            link = &entry.previous
        else:
            link[0] = entry.previous
    self.entry_counts[a] = count
    self.worker.spend(count * (10.0 + self.costs.job.d))
    return count


cdef Queue* queue_for(MoveQueues self, Py_ssize_t pair) except NULL nogil:
    cdef Queue* queues = <Queue*>reserve(&self.queue_room, (self.n_queues + 1) * sizeof(Queue))
    if self.queue_numbers[pair] == 0:
        queues[self.n_queues] = Queue(pair, 0, 0, 0, 0, -INFINITY)
        self.n_queues += 1
        self.queue_numbers[pair] = self.n_queues
    return &queues[self.queue_numbers[pair] - 1]


cdef bint catch_up(MoveQueues self, Queue* queue, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    """Add the points that have come and drop those that have gone. Say if a move is left."""
    cdef Keyed* heap = <Keyed*>self.heap_room.data + queue.start
    cdef const Entry* entries = <Entry*>self.entry_room.data
    cdef Py_ssize_t place = self.last_entries[a]
    cdef Keyed move
    if queue.capacity == 0:
        return False
    while place >= queue.seen:
        move, place = move_of(self, &entries[place], b), entries[place].previous
        if move.key <= queue.limit and self.shares.held(move.index, a):
            if queue.count == queue.capacity:
                return False
            rise(heap, queue.count, move)
            queue.count += 1
    queue.seen = self.n_entries
    while queue.count and not self.shares.held(heap[0].index, a):
        queue.count -= 1
        sink(heap, queue.count, heap[queue.count])
    return queue.count > 0


cdef int refill(MoveQueues self, Queue* queue, Py_ssize_t count) except -1 nogil:
    """Take the cheapest moves from the scratch: twice as many as the last time."""
    cdef Py_ssize_t c, kept = 0
    cdef Py_ssize_t wanted = max(FIRST_MOVES + count // ENTRIES_PER_MOVE, queue.capacity)
    cdef Keyed* moves = <Keyed*>self.scratch.data
    cdef Keyed* heap
    queue.limit = INFINITY
    if wanted < count:
        select_lowest(moves, count, wanted)
        queue.limit = -INFINITY
        for c in range(wanted):
            queue.limit = max(queue.limit, moves[c].key)
    for c in range(count):
        moves[kept] = moves[c]
        kept += moves[c].key <= queue.limit
    if 2 * kept > queue.capacity:
        queue.start, queue.capacity = self.heaps_used, 2 * kept
        self.heaps_used += queue.capacity
    heap = <Keyed*>reserve(&self.heap_room, self.heaps_used * sizeof(Keyed)) + queue.start
    for c in range(kept):
        rise(heap, c, moves[c])
    queue.count, queue.seen = kept, self.n_entries
    return 0
