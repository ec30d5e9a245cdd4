"""The transport problem with many clusters: an auction on short lists, and then shortest paths."""

cimport cython
from libc.math cimport INFINITY

from ..machinery.arena cimport Arena, release, reserve
from .machinery.costs cimport Costs
from .machinery.offers cimport Offer, Offers
from .transport cimport Transport

cdef double PROGRESS = 0.1
cdef Py_ssize_t PATIENCE = 4, FEW_ROWS = 4
# With fewer points per cluster, so many lie near a border that all get their lists at once.
cdef Py_ssize_t FEW_POINTS = 16


@cython.final
cdef class AuctionTransport(Transport):
    cdef Offers offers
    cdef Arena path_room
    cdef Offer* before

    def __init__(self, Costs costs, counts, limits):
        Transport.__init__(self, costs, counts, limits)
        self.lists.is_always_eager = self.shares.n < FEW_POINTS * self.pool
        self.offers = Offers(
            self.shares, self.lists, self.prices, self.open_prices, self.rising_prices
        )
        self.before = <Offer*>reserve(&self.path_room, (self.pool + 1) * sizeof(Offer))

    def __dealloc__(self):
        release(&self.path_room)

    cdef int balance(self) except -1 nogil:
        cdef Py_ssize_t source, surplus
        cdef double mark = INFINITY
        self.offers.start()
        surplus = auction(self)
        while surplus > FEW_ROWS and <double>surplus <= (1 - PROGRESS) * mark:
            bid_together(self, surplus)
            mark, surplus = <double>surplus, auction(self)
        for source in range(self.pool + 1):
            while self.excess[source] > 0:
                search(self, source)
        return 0


cdef int reach(AuctionTransport self, Py_ssize_t a, double length) except -1 nogil:
    cdef Py_ssize_t b
    self.offers.reach(a, length)
    if a == self.pool:
        for b in range(self.pool):
            if self.quotas[b] > self.lower[b]:
                self.offers.trade(a, b)
    elif self.quotas[a] < self.upper[a] and self.open_prices[self.pool] < INFINITY:
        self.offers.trade(a, self.pool)
    return 0


cdef inline Py_ssize_t room(AuctionTransport self, const Offer* offer) noexcept nogil:
    if offer.target == self.pool:
        return self.upper[offer.origin] - self.quotas[offer.origin]
    if offer.origin == self.pool:
        return self.quotas[offer.target] - self.lower[offer.target]
    return self.shares.held(offer.point, offer.origin)


cdef inline int send(AuctionTransport self, const Offer* offer, Py_ssize_t rows) except -1 nogil:
    if self.move(offer.point, offer.origin, offer.target, rows):
        self.offers.arrive(offer.point, offer.target)
    return 0


cdef Py_ssize_t auction(AuctionTransport self) except -1 nogil:
    cdef Py_ssize_t a, surplus, idle = 0
    cdef double mark = INFINITY
    while True:
        surplus, idle = 0, idle + 1
        for a in range(self.pool):
            surplus += max(self.excess[a], 0)
        if <double>surplus <= (1 - PROGRESS) * mark:
            mark, idle = <double>surplus, 0
        if not surplus or idle == PATIENCE:
            return surplus + max(self.excess[self.pool], 0)
        for a in range(self.pool):
            if self.excess[a] > 0:
                bid(self, a)


cdef int bid(AuctionTransport self, Py_ssize_t a) except -1 nogil:
    cdef Offer offer
    cdef Py_ssize_t most, rows
    cdef double rise = 0.0
    reach(self, a, 0.0)
    while self.offers.take(&offer):
        rise, most = offer.length, room(self, &offer)
        rows = min(most, self.excess[a])
        send(self, &offer, rows)
        if rows < most:
            break
    return self.offers.finish(rise)


cdef int bid_together(AuctionTransport self, Py_ssize_t surplus) except -1 nogil:
    cdef Offer offer
    cdef Py_ssize_t b, rows
    cdef double length = 0.0
    self.offers.are_joint = True
    for b in range(self.pool + 1):
        if self.excess[b] > 0:
            reach(self, b, 0.0)
    while surplus and self.offers.take(&offer):
        b, length = offer.target, offer.length
        rows = min(room(self, &offer), surplus, surplus if b == self.pool else -self.excess[b])
        send(self, &offer, rows)
        surplus -= rows
        if b != self.pool and self.excess[b] == 0:
            reach(self, b, length)
        if self.pool != b and self.pool != offer.origin and room(self, &offer):
            self.offers.go_on(offer)
    self.offers.are_joint = False
    return self.offers.finish(length)


cdef int search(AuctionTransport self, Py_ssize_t source) except -1 nogil:
    cdef Offer offer
    cdef Py_ssize_t b, credit = 0
    cdef double length = 0.0
    reach(self, source, 0.0)
    while self.excess[source] > 0 and credit >= 0 and self.offers.n_reached <= self.pool:
        if not self.offers.take(&offer):
            break
        b, length = offer.target, offer.length
        self.before[b] = offer
        if b == self.pool or self.excess[b] < 0:
            credit += 1 if augment(self, source, b) else -1
            if source != self.pool:
                break
        reach(self, b, length)
        if offer.origin != self.pool:
            self.offers.go_on(offer)
    return self.offers.finish(length)


cdef Py_ssize_t augment(AuctionTransport self, Py_ssize_t source, Py_ssize_t end) except -1 nogil:
    cdef Py_ssize_t b = end, rows = self.excess[source]
    if end != self.pool:
        rows = min(rows, -self.excess[end])
    while b != source:
        rows, b = min(rows, room(self, &self.before[b])), self.before[b].origin
    b = end
    while rows and b != source:
        send(self, &self.before[b], rows)
        b = self.before[b].origin
    return rows
