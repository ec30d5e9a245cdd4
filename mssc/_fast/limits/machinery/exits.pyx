"""Each cluster's points, in the order in which they would leave it if its price rose.

A point's key is a lower bound on the price at which it leaves: its least reduced cost elsewhere,
less its cost here. Few points are ever asked for, so they enter a heap only when it needs them.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from ...machinery.arena cimport release, reserve
from ...machinery.selection cimport select_lowest
from .heaps cimport rise, sink

# It covers eight roundings, where no key has more than four.
cdef double PAD = 2.0**-50
# A heap first takes FIRST_POINTS and one in FIRST_DIVISOR of the others, and then GROWTH times what
# it has taken.
cdef Py_ssize_t FIRST_POINTS = 8, FIRST_DIVISOR = 32, GROWTH = 2


@cython.final
cdef class Exits:
    def __init__(self, Py_ssize_t n, Py_ssize_t k):
        self.n, self.k = n, k
        self.members = <Keyed*>reserve(&self.member_room, n * sizeof(Keyed))
        self.queues = <Queue*>reserve(&self.queue_room, k * sizeof(Queue))

    def __dealloc__(self):
        release(&self.member_room)
        release(&self.heap_room)
        release(&self.queue_room)

    cdef void reset(self, const TransportJob* job) noexcept nogil:
        """Put every point in the cluster that it has chosen."""
        cdef Py_ssize_t i, j, start = 0
        cdef double price, second, pad
        cdef Queue* queue
        self.heaps_used = 0
        for j in range(self.k):
            self.queues[j] = Queue(0, 0, 0, 0, 0, -INFINITY)
        for i in range(self.n):
            self.queues[job.choices[i]].stop += 1
        for j in range(self.k):
            queue = &self.queues[j]
            queue.closed, queue.stop, start = start, start, start + queue.stop
        for i in range(self.n):
            queue, price = &self.queues[job.choices[i]], job.prices[job.choices[i]]
            second = min(job.seconds[i], 1e300)  # which is infinite if k is 1
            pad = PAD * (fabs(second) + fabs(job.least[i]) + fabs(price))
            self.members[queue.stop] = Keyed(second - job.least[i] + price - pad, i)
            queue.stop += 1

    cdef int peek(self, Py_ssize_t a, Keyed* first) except -1 nogil:
        """Write the point with the least key, and return whether there is one."""
        cdef Queue* queue = &self.queues[a]
        while True:
            if queue.count:
                first[0] = (<Keyed*>self.heap_room.data)[queue.start]
            if queue.closed == queue.stop or (queue.count and first.key < queue.floor):
                return queue.count > 0
            open_more(self, a)

    cdef void pop(self, Py_ssize_t a) noexcept nogil:
        cdef Queue* queue = &self.queues[a]
        cdef Keyed* heap = <Keyed*>self.heap_room.data + queue.start
        queue.count -= 1
        sink(heap, queue.count, heap[queue.count])

    cdef int push(self, Py_ssize_t a, Keyed member) except -1 nogil:
        cdef Queue* queue = &self.queues[a]
        rise(make_room(self, queue, 1), queue.count, member)
        queue.count += 1
        return 0


cdef inline Keyed* make_room(Exits self, Queue* queue, Py_ssize_t more) except NULL nogil:
    """Return a queue's heap, which moves to the end of all the heaps when it has to grow."""
    cdef Py_ssize_t c
    cdef Keyed* heaps
    if queue.count + more > queue.capacity:
        queue.capacity = 2 * (queue.count + more)
        heaps = <Keyed*>reserve(&self.heap_room, (self.heaps_used + queue.capacity) * sizeof(Keyed))
        for c in range(queue.count):
            heaps[self.heaps_used + c] = heaps[queue.start + c]
        queue.start = self.heaps_used
        self.heaps_used += queue.capacity
    return <Keyed*>self.heap_room.data + queue.start


cdef int open_more(Exits self, Py_ssize_t a) except -1 nogil:
    cdef Queue* queue = &self.queues[a]
    cdef Keyed* members = self.members + queue.closed
    cdef Py_ssize_t c, left = queue.stop - queue.closed
    cdef Py_ssize_t taken = queue.closed - (self.queues[a - 1].stop if a else 0)
    cdef Py_ssize_t count = min(left, max(FIRST_POINTS + left // FIRST_DIVISOR, GROWTH * taken))
    select_lowest(members, left, count)
    queue.closed, queue.floor = queue.closed + count, INFINITY
    for c in range(count, left):
        queue.floor = min(queue.floor, members[c].key)
    make_room(self, queue, count)
    for c in range(count):
        self.push(a, members[c])
    return 0
