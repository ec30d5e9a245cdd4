"""Raises the semidefinite bound in rounds, each with larger groups or with more steps.

A larger group is the union of smaller ones, and replaces them only if it proves more. So the bound
never falls, and a round that the deadline cuts short still counts. Each round starts afresh, so a
dear one is first *rehearsed* on a few groups, and left out if the next will have to outdo it.
"""

import math
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from .._core.algebra import Algebra, total
from .._core.threads.runtime import Runtime
from .._input.dataset import as_data
from .._types import Floats, Labels
from .groups import distances_within
from .record import Part, Reason, Record
from .relaxation import Relaxation, step_seconds
from .sharing import Groups

# The first groups have about FIRST_ROWS, and at least ROWS_PER_CLUSTER times k. None passes
# MAX_ROWS.
FIRST_ROWS, ROWS_PER_CLUSTER, MAX_ROWS = 250, 10, 3000
# Rough rounds go on while larger groups gain more than steps would. The first fine round then takes
# this much longer.
ROUGH_STEPS, FINE_STEPS, FINE_GROWTH = 20, 60, 6
# A later round has this many times the steps on the same groups, or on groups of twice the size.
# At that size a step takes this many times as long, for each row.
MORE_STEPS, STEPS_PER_DOUBLING, DOUBLING_GROWTH = 2.5, 1.25, 3
# Without a time limit, a later round may take FEW_SECONDS, as estimated for one thread. While the
# gap is above GOOD_GAP, it may take all the work that is left.
FEW_SECONDS, GOOD_GAP = 2.0, 0.02
# Beyond MANY_STEPS, what is left is mostly the relaxation's own gap, and not worth a dear round.
MANY_STEPS = 350
# A round of over DEAR_SECONDS is rehearsed, if it has at least MANY_GROUPS.
DEAR_SECONDS, MANY_GROUPS = 6.0, 24
# More steps have stalled if they close less than this share of the gap.
PROGRESS = 0.05
# SAMPLED_GROUPS groups are clustered, to estimate what all would gain by centres of their own.
SAMPLED_GROUPS = 4
# Groups are relaxed only if their optima would close this share of the gap.
LEAST_REACH = 0.2
# Rows with under this share of their group's heaviest weight would spoil the steps.
LEAST_SHARE = 1e-9


def first_count(n: int, k: int) -> int:
    """Return the number of the first groups, such that they can be joined in pairs."""
    count = n / min(max(FIRST_ROWS, ROWS_PER_CLUSTER * k), MAX_ROWS / 1.5)
    return 8 * round(count / 8) if count > 16 else 1 << max(int(1.4 * count).bit_length() - 1, 0)


def first_seconds(n: int, k: int) -> float:
    m = n // (count := first_count(n, k))
    return count * ROUGH_STEPS * step_seconds(m, min(3 * k + 8, m), 0)


def are_cheap(n: int, k: int) -> bool:
    return FINE_GROWTH * first_seconds(n, k) <= FEW_SECONDS


class Members(NamedTuple):
    rows: Labels
    shares: Floats
    weights: Floats  # those shares of the rows' weights


class Rounds:
    def __init__(self, record: Record) -> None:
        self.record, self.k = record, record.k
        self.parts: dict[int, Part] = {}  # by the first of the groups that they have joined
        data = as_data(record.engine, record.rows, record.weights)
        self.labels, sq_dists = data.nearest(record.best.centers, record.runtime)
        self.sq_dists = np.maximum(sq_dists, 0.0)
        clustering = record.best.centers, self.labels, self.sq_dists
        self.groups = Groups(record.weights, *clustering, lambda n: first_count(n, self.k))
        self.count = self.groups.count

    def run(self) -> Reason:
        record, joined, steps = self.record, 1, ROUGH_STEPS
        seconds = first_seconds(self.groups.size, self.k)
        if 2 * self.k > MAX_ROWS or not self.can_afford(seconds):
            return "clusters" if ROWS_PER_CLUSTER * self.k > FIRST_ROWS else "work_limit"
        self.groups.deal(Algebra(record.engine, record.runtime), record.rows)
        while not self.may_gain(joined):
            seconds *= DOUBLING_GROWTH
            if not (self.can_join(joined) and self.can_afford(seconds)):
                return self.why_wide(is_split=True)
            joined *= 2
        is_stalled, earlier = False, 0.0
        owed: tuple[int, int] | None = None  # a round that has only been rehearsed
        while True:
            if self.is_dear(joined, seconds) and steps > ROUGH_STEPS:
                seconds, bound = self.rehearse(joined, steps)
                if owed and seconds > record.work_left:
                    return self.last_round(*owed)
                is_good = bound >= (1 - GOOD_GAP) * record.best.objective
                if is_good and MORE_STEPS * seconds > record.work_left:  # there is no second try
                    return self.last_round(joined, steps)
                owed = None if is_good else (joined, steps)
            else:
                owed = None
            if not owed:
                seconds = self.one_round(joined, steps)
                bound = math.fsum(part.bound for part in self.parts.values())
            if record.is_done():
                return "gap"
            is_slow = bound - earlier <= PROGRESS * (record.best.objective - earlier)
            is_split, is_rough = self.splitting_loses_most(joined), steps == ROUGH_STEPS
            is_spent = (is_slow and is_stalled) or self.has_had_enough(steps, seconds)
            if is_rough and is_split and self.can_join(joined):
                joined, seconds = 2 * joined, DOUBLING_GROWTH * seconds
            elif is_rough:
                steps, seconds = FINE_STEPS, FINE_GROWTH * seconds
            elif (is_split or is_spent) and self.can_join(joined):
                joined, steps = 2 * joined, round(STEPS_PER_DOUBLING * steps)
                seconds, is_slow = STEPS_PER_DOUBLING * DOUBLING_GROWTH * seconds, False
            elif is_spent:
                reason = "stalled" if joined >= self.count else self.why_wide(is_split)
                break
            else:
                steps, seconds = round(MORE_STEPS * steps), MORE_STEPS * seconds
            if not (self.can_afford(seconds, is_rough) or (owed and self.is_dear(joined, seconds))):
                reason = self.why_wide(is_split)
                break
            is_stalled, earlier = is_slow, bound
        return self.last_round(*owed) if owed else reason

    def last_round(self, joined: int, steps: int) -> Reason:
        """Take more steps, as far as the work that is left allows."""
        self.one_round(joined, round(MORE_STEPS * steps))
        return self.why_wide(is_split=True)

    def why_wide(self, is_split: bool) -> Reason:
        has_grown = self.count > 1 and ROWS_PER_CLUSTER * self.k > FIRST_ROWS
        return "clusters" if is_split and has_grown else "dimensions"

    def can_afford(self, seconds: float, is_wanted: bool = False) -> bool:
        """A round that the work limit cuts to half of its steps still proves much."""
        record = self.record
        is_wanted = is_wanted or seconds <= FEW_SECONDS or record.proven_gap() > GOOD_GAP
        return math.isinf(record.work_left) or (is_wanted and seconds <= 2 * record.work_left)

    def has_had_enough(self, steps: int, seconds: float) -> bool:
        is_limited = math.isfinite(self.record.work_left)
        return is_limited and steps >= MANY_STEPS and MORE_STEPS * seconds > FEW_SECONDS

    def is_dear(self, joined: int, seconds: float) -> bool:
        has_many = self.count >= MANY_GROUPS * joined
        return has_many and seconds > DEAR_SECONDS and math.isfinite(self.record.work_left)

    def can_join(self, joined: int) -> bool:
        size = min(2 * joined * self.groups.size / self.count, len(self.labels))
        return joined < self.count and size <= MAX_ROWS

    def members(self, first: int, joined: int) -> Members:
        rows, shares = self.groups.joined(first, joined)
        weights = self.record.weights[rows] * shares
        kept = weights >= LEAST_SHARE * weights.max()
        return Members(rows[kept], shares[kept], weights[kept])

    def one_round(self, joined: int, steps: int, most_groups: int | None = None) -> float:
        """Bound the groups once more, and return the estimated seconds that this took."""
        record, every, seconds = self.record, range(0, self.count, joined), 0.0
        firsts = every[:most_groups]
        # A rehearsal may overrun, which shows that the round is too dear.
        allowance = record.work_left / len(every) * (MORE_STEPS if most_groups else 1)
        relax = partial(self.relax, steps, allowance, record.runtime.shared_by(len(firsts)))
        tasks = (partial(relax, self.members(first, joined)) for first in firsts)
        with closing(record.runtime.in_order(tasks, 2 * record.runtime.n_threads)) as outcomes:
            for first, (part, taken) in zip(firsts, outcomes, strict=True):
                seconds, record.work_left = seconds + taken, record.work_left - taken
                if part and part.bound > self.proven_by(first, joined):
                    for each in range(first, first + joined):
                        self.parts.pop(each, None)
                    self.parts[first] = part
                record.offer(tuple(self.parts.values()))
        return seconds

    def rehearse(self, joined: int, steps: int) -> tuple[float, float]:
        """Bound a few groups, and return the seconds and the bound that all would give."""
        every, count = range(0, self.count, joined), SAMPLED_GROUPS // min(joined, 2)
        seconds = self.one_round(joined, steps, count) * len(every) / count
        proven = math.fsum(self.proven_by(first, joined) for first in every[:count])
        error = math.fsum(self.error_of(self.members(first, joined)) for first in every[:count])
        return seconds, self.record.best.objective * proven / error if error else 0.0

    def proven_by(self, first: int, joined: int) -> float:
        within = (self.parts.get(each) for each in range(first, first + joined))
        return math.fsum(part.bound for part in within if part)

    def error_of(self, members: Members) -> float:
        """Return a group's part of the objective."""
        return total(members.weights * self.sq_dists[members.rows])

    def relax(
        self, steps: int, allowance: float, runtime: Runtime, members: Members
    ) -> tuple[Part | None, float]:
        """Return what one group proves, and the estimated seconds that it took."""
        (rows, shares, weights), engine = members, self.record.engine
        sq_dists = self.sq_dists[rows]
        if len(rows) <= self.k or not total(weights / weights.max() * sq_dists) > 1e-280:
            return None, 0.0
        distances = distances_within(engine, self.record.rows, rows, runtime)
        with np.errstate(over="ignore"):  # the check finds what overflows
            relaxation = Relaxation(
                Algebra(engine, runtime), distances, weights, self.k, self.labels[rows], sq_dists
            )
            relaxation.run(steps, allowance)
            evidence, seconds = relaxation.evidence(rows), relaxation.seconds
        del relaxation
        if evidence is None:
            return None, seconds
        (group, prices), columns = evidence, self.record.rows.shape[1]
        bound = engine.group_bound(distances, columns, weights, self.k, prices, group, runtime)
        if shares.min() < 1:
            group["shares"], group["prices"] = shares, prices
        return Part(group, prices, bound), seconds

    def sampled(self, joined: int) -> list[tuple[int, Members, float]]:
        """Return a few groups, each with its members and about its optimum."""
        firsts, record = range(0, self.count, joined), self.record
        groups = [(first, self.members(first, joined)) for first in firsts[:SAMPLED_GROUPS]]
        return [
            (first, members, record.least_objective(record.rows[members.rows], members.weights))
            for first, members in groups
        ]

    def may_gain(self, joined: int) -> bool:
        """Groups prove little if they have hardly more rows than clusters."""
        if joined >= self.count:
            return True
        optima, record = [optimum for *_, optimum in self.sampled(joined)], self.record
        reach = math.fsum(optima) / len(optima) * self.count / joined
        return reach - record.bound > LEAST_REACH * (record.best.objective - record.bound)

    def splitting_loses_most(self, joined: int) -> bool:
        """Return whether some groups gain more by centres of their own than their bounds miss."""
        lost = missed = 0.0
        for first, members, optimum in self.sampled(joined) if joined < self.count else []:
            lost += self.error_of(members) - optimum
            missed += optimum - self.proven_by(first, joined)
        return lost > missed
