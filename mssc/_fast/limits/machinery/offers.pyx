"""The offers of one search, in the reference's order, without listing them all.

The heap holds only the best offer of each point that has been looked at, and for each reached
cluster a lower bound on those of its other points. A bound is worked out when it comes to the top.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY

from ...machinery.arena cimport release, reserve
from ...machinery.selection cimport Keyed
from .shares cimport Share
from .short_lists cimport UNSURE, ShortList, least_listed


cdef enum:
    NEXT_POINT = -2  # in place of a target, in the bound for a cluster's remaining points
    REACHED_PER_RENEWAL = 256  # rising prices, at most, are brought up to date for each new list


@cython.final
cdef class Offers:
    """A node has been reached while its open price is infinite.

    Its rising price is the one that it would get if the search ended now. `members` are the points
    that have left their cluster's exits in this search, or have come to one.
    """

    def __init__(self, Shares shares, ShortLists lists, prices, open_prices, rising_prices):
        self.shares, self.lists, self.pool = shares, lists, shares.k
        self.prices, self.open_prices, self.rising_prices = prices, open_prices, rising_prices
        self.exits, self.lengths = Exits(shares.n, shares.k), np.empty(self.pool + 1)
        self.order, self.ranks = np.empty((2, self.pool + 1), dtype=np.intp)

    def __dealloc__(self):
        release(&self.heap_room)
        release(&self.member_room)

    cdef void start(self) noexcept nogil:
        """Begin with the points where they have chosen to be."""
        self.exits.reset(&self.lists.costs.job)
        self.open_prices[self.pool] = self.prices[self.pool]
        self.n_waiting = self.n_members = self.n_reached = self.are_joint = 0

    cdef int reach(self, Py_ssize_t a, double length) except -1 nogil:
        self.order[self.n_reached], self.ranks[a] = a, self.n_reached
        self.n_reached += 1
        self.lengths[a], self.open_prices[a] = length, INFINITY
        return 0 if a == self.pool else bound_the_rest(self, a)

    cdef int trade(self, Py_ssize_t a, Py_ssize_t b) except -1 nogil:
        cdef double length = length_by(self, a, self.prices[b])
        return push(self, Offer(length, -INFINITY, min(a, b), 0.0, 0.0, <int>b, <int>a))

    cdef int take(self, Offer* offer) except -1 nogil:
        """Write the lowest offer whose target is not yet reached, and return if there is one."""
        while self.n_waiting:
            offer[0] = pop(self)
            self.lists.costs.worker.spend(200)
            if offer.target == NEXT_POINT:
                if not look_at(self, offer):
                    continue
            elif offer.target != UNSURE and self.open_prices[offer.target] < INFINITY:
                return True
            elif offer.move == -INFINITY:
                continue
            self.go_on(offer[0])
        return False

    cdef int go_on(self, Offer offer) except -1 nogil:
        """Add the best offer that a point has left, or a bound that is higher than this one."""
        cdef ShortList* own = self.lists.list_of(offer.point)
        cdef Keyed best
        if own.floor - offer.cost <= offer.move:  # the list may be made again
            self.n_renewals += 1
            if self.n_renewals * REACHED_PER_RENEWAL >= self.n_reached:
                raise_prices(self, offer.length)
        best = self.lists.cheapest(
            offer.point,
            own,
            &self.open_prices[0],
            UNSURE,
            offer.cost,
            offer.move,
            self.lists.costs.worker,
        )
        offer.move, offer.reduced_cost = best.key - offer.cost, best.key
        offer.target = <int>best.index
        offer.length = length_by(self, offer.origin, offer.move)
        return push(self, offer) if best.key < INFINITY else 0

    cdef int arrive(self, Py_ssize_t i, Py_ssize_t b) except -1 nogil:
        cdef Member member = Member(i, b, self.lists.cost(i, self.lists.list_of(i), b))
        # In a joint bid the cluster may still be reached, and then needs all its exits.
        return enter(self, member) if self.are_joint else add_member(self, member)

    cdef int finish(self, double length) except -1 nogil:
        """Raise the prices of the reached nodes, and give the points back to their exits."""
        cdef Py_ssize_t place, a
        cdef Member member
        raise_prices(self, length)
        for place in range(self.n_reached):
            a = self.order[place]
            self.prices[a] = self.open_prices[a] = self.prices[a] + (length - self.lengths[a])
        for place in range(self.n_members):
            member = (<Member*>self.member_room.data)[place]
            if self.shares.held(member.point, member.cluster):
                enter(self, member)
        self.n_waiting = self.n_members = self.n_reached = 0
        self.n_searches += 1
        return 0


cdef inline double length_by(Offers self, Py_ssize_t a, double move) noexcept nogil:
    return max(move + (self.lengths[a] - self.prices[a]), self.lengths[a])


cdef void raise_prices(Offers self, double length) noexcept nogil:
    cdef Py_ssize_t place, a
    self.n_renewals = 0
    for place in range(self.n_reached):
        a = self.order[place]
        if a != self.pool:
            self.rising_prices[a] = self.prices[a] + max(length - self.lengths[a], 0.0)


cdef inline int bound_the_rest(Offers self, Py_ssize_t a) except -1 nogil:
    cdef Keyed first
    if not self.exits.peek(a, &first):
        return 0
    cdef double length = length_by(self, a, first.key)
    return push(self, Offer(length, first.key, first.index, -INFINITY, 0.0, NEXT_POINT, <int>a))


cdef inline int look_at(Offers self, Offer* offer) except -1 nogil:
    """Take a point from its exits, and return whether this is where it sets out from."""
    cdef ShortList* own = self.lists.list_of(offer.point)
    cdef Share* share = &self.shares.shares[offer.point]
    self.exits.pop(offer.origin)
    bound_the_rest(self, offer.origin)
    offer.cost = self.lists.cost(offer.point, own, offer.origin)
    add_member(self, Member(offer.point, offer.origin, offer.cost))
    if self.are_joint:
        return True
    if own.offered_in == self.n_searches:
        return False
    while share:
        if share.rows and self.open_prices[share.cluster] == INFINITY:
            if self.ranks[share.cluster] < self.ranks[offer.origin]:
                return False
        share = &self.shares.shares[share.next] if share.next else NULL
    own.offered_in = self.n_searches
    return True


cdef inline int enter(Offers self, Member member) except -1 nogil:
    cdef ShortList* own = self.lists.list_of(member.point)
    cdef Keyed best = least_listed(own, &self.prices[0], member.cluster)
    return self.exits.push(member.cluster, Keyed(best.key - member.cost, member.point))


cdef inline int add_member(Offers self, Member member) except -1 nogil:
    reserve(&self.member_room, (self.n_members + 1) * sizeof(Member))
    (<Member*>self.member_room.data)[self.n_members] = member
    self.n_members += 1
    return 0


cdef inline bint precedes(const Offer* a, const Offer* b) noexcept nogil:
    if a.length != b.length:
        return a.length < b.length
    if a.move != b.move or a.point != b.point:
        return a.move < b.move or (a.move == b.move and a.point < b.point)
    if a.reduced_cost != b.reduced_cost:
        return a.reduced_cost < b.reduced_cost
    return a.target < b.target or (a.target == b.target and a.origin < b.origin)


cdef inline int push(Offers self, Offer offer) except -1 nogil:
    cdef Offer* heap = <Offer*>reserve(&self.heap_room, (self.n_waiting + 1) * sizeof(Offer))
    cdef Py_ssize_t place = self.n_waiting
    self.n_waiting += 1
    while place and precedes(&offer, &heap[(place - 1) // 2]):
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place] = offer
    return 0


cdef inline Offer pop(Offers self) noexcept nogil:
    cdef Offer* heap = <Offer*>self.heap_room.data
    cdef Offer first = heap[0]
    cdef Py_ssize_t place = 0, child = 1
    self.n_waiting -= 1
    cdef Offer* last = &heap[self.n_waiting]
    while child < self.n_waiting:
        child += precedes(&heap[child + 1], &heap[child])
        if not precedes(&heap[child], last):
            break
        heap[place] = heap[child]
        place, child = child, 2 * child + 1
    heap[place] = last[0]
    return first
