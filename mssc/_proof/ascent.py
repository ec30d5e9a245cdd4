"""Raises the bound in one basis, by rounds of prices and checks of them.

Bounds and gaps here are shares of the basis's own objective.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self, cast

import numpy as np

from .._core.algebra import total
from .._types import Floats
from .bases import FEW_AXES
from .check import MAX_PRICE, Basis, Certificate
from .prices import (
    AVERAGED_ROUNDS,
    FIRST_SOFTNESS,
    SECONDS_PER_CHECKED_POINT,
    PriceSearch,
    first_duals,
    in_runs,
    neighbourly_order,
    run_lengths,
)
from .record import Reason, Record

# The search has stalled if the last PATIENCE rounds, or the last quarter of all, have closed less
# than PROGRESS of the gap.
PATIENCE, PROGRESS = 20, 0.015
# A check may leave these shares of the gap unproven: on the way, and at the end.
LOOSE, TIGHT = 0.3, 0.02
# Next to a gap that more prices cannot close, one this many times smaller is not worth closing.
NEGLIGIBLE = 40
# On rows beyond MAX_EXTENT times the typical distance, the search for prices would overflow.
MAX_EXTENT = 1e40


@dataclass
class Budget:
    """The seconds that are left, as estimated from the work. A clock would make proofs vary."""

    rounds: float
    checks: float
    last_check: float = 0.0

    @classmethod
    def for_size(cls, n: int, k: int, work_left: float) -> Self:
        seconds = min(3.5 + 0.6 * k * min(n / 3000, 1) + 3e-5 * n * math.sqrt(k), work_left / 2)
        return cls(rounds=seconds, checks=seconds)


class Trial(NamedTuple):
    """Prices, the highest gain seen from them, and the bound if there is no higher one."""

    prices: Floats
    gain: float
    bound: float


class Ascent:
    def __init__(self, record: Record, basis: Basis, budget: Budget) -> None:
        self.record, self.basis, self.budget, self.k = record, basis, budget, record.k
        self.reduced = record.reduced(basis)
        distinct, owners = np.unique(self.reduced.rows + 0.0, axis=0, return_inverse=True)
        order = neighbourly_order(distinct)
        self.rows, self.owners = distinct[order], np.argsort(order)[owners.ravel()]
        self.masses = np.bincount(self.owners, record.weights).astype(np.float64)
        self.proven, self.is_stalled, self.rng = 0.0, False, record.engine.Rng(0, 0)

    def run(self) -> Reason:
        if len(self.rows) <= self.k:
            return "dimensions"
        centers, self.objective = self.solve(self.k, "standard")
        self.unit = self.objective / total(self.masses)  # of squared distance
        self.origin = np.sort(centers, axis=0)[self.k // 2] + 0.0
        if not np.abs(self.rows - self.origin).max() < MAX_EXTENT * math.sqrt(self.unit):
            return "stalled"
        fewer, more = (self.solve(self.k + step, "quick")[1] / self.objective for step in (-1, 1))
        theta = min(max(fewer - more, 0.0) / 2, 4) * len(self.rows)
        search = self.descend_the_levels(self.normalised(centers), theta)
        return "gap" if self.record.is_done() else self.finish(search)

    def solve(self, k: int, effort: str) -> tuple[Floats, float]:
        """Rotated rows and merged weights can lie beyond the limits on input, so it scales them."""
        exponent = 0 if self.basis.axes is None else math.frexp(np.abs(self.rows).max())[1]
        scale, heaviest = math.ldexp(1.0, exponent), self.masses.max()
        found = self.record.search(self.rows / scale, self.masses / heaviest, k, effort, None)
        return found.centers * scale, found.objective * heaviest * scale * scale

    def normalised(self, rows: Floats) -> Floats:
        return cast(Floats, (rows - self.origin) / math.sqrt(self.unit))

    def descend_the_levels(self, centers: Floats, theta: float) -> PriceSearch:
        """Find prices for ever shorter runs of points, and return the search on the points."""
        engine, runtime, n = self.record.engine, self.record.runtime, len(self.rows)
        rows = self.normalised(self.rows)
        weights = np.maximum(self.masses / total(self.masses) * n, 1e-30)
        lengths, softness = run_lengths(n, rows.shape[1], self.k), FIRST_SOFTNESS
        runs, masses = in_runs(rows, weights, lengths[0])
        duals = first_duals(engine, runs, masses, centers, theta, runtime)
        for depth, length in enumerate(lengths):
            search = PriceSearch(engine, runs, masses, self.k, duals, softness, self.rng, runtime)
            if length == 1 or self.record.is_done():
                break
            residual = max(
                1 - engine.assign(engine.Points(runs, masses), centers, runtime)[1] / n, 1e-9
            )
            check = partial(self.check_on_the_points, search, rows, length, residual)
            seconds = self.budget.rounds / (2 * (len(lengths) - depth) - 1)
            check(self.rounds(search, residual, seconds, None if depth else check))
            runs, masses = in_runs(rows, weights, lengths[depth + 1])
            duals = search.duals._replace(
                prices=search.prices_for(runs, length // lengths[depth + 1])
            )
            softness = max(search.softness, math.sqrt(residual) / 4)
        return search

    def check_on_the_points(
        self, search: PriceSearch, rows: Floats, length: int, residual: float, trial: Trial
    ) -> None:
        """Check the prices of runs loosely, so that a time limit finds a bound."""
        if self.checks_are_cheap():
            slack = residual + self.left(trial.bound)
            self.check(trial._replace(prices=search.prices_for(rows, length)), slack)

    def checks_are_cheap(self) -> bool:
        """Return whether loose checks pay. On many axes they cost nearly as much as close ones."""
        return len(self.basis.scales) < FEW_AXES

    def left(self, bound: float) -> float:
        """Return how far a bound is from the most that prices could prove."""
        most = (self.record.best.objective - self.reduced.remainder) / self.objective
        return max(min(most, 1.0) - bound, 0.0)

    def out_of_reach(self) -> float:
        """Return the gap that the axes without prices cause."""
        return max((self.record.best.objective - self.reduced.remainder) / self.objective - 1, 0.0)

    def aim(self) -> float:
        """Return how much may be left unproven."""
        wanted = self.record.gap * self.record.best.objective / self.objective
        return max(wanted - self.out_of_reach(), self.out_of_reach() / NEGLIGIBLE, 1e-9)

    def rounds(
        self,
        search: PriceSearch,
        residual: float,
        seconds: float,
        early_check: Callable[[Trial], None] | None = None,
    ) -> Trial:
        """Go on until the aim seems near, progress stalls, or the seconds are spent."""
        best, mark, marked_at, count = None, math.inf, 0, 0
        while True:
            prices, gain = search.one_round()
            trial = Trial(prices, gain, search.bound_at(prices, gain) + residual)
            if count % AVERAGED_ROUNDS == AVERAGED_ROUNDS - 1:
                prices, gain = search.averaged()
                if (bound := search.bound_at(prices, gain) + residual) > trial.bound:
                    trial = Trial(prices, gain, bound)
            best = trial if best is None or trial.bound > best.bound else best
            left, count, seconds = self.left(best.bound), count + 1, seconds - search.seconds
            self.budget.rounds -= search.seconds
            search.sharpen(max(left, residual / NEGLIGIBLE))
            if left < (1 - PROGRESS) * mark:
                mark, marked_at = left, count
            self.is_stalled = count - marked_at >= max(PATIENCE, count // 4)
            if (
                self.is_stalled
                or seconds <= 0
                or left <= max(self.aim() / 2, residual / NEGLIGIBLE)
            ):
                return best
            # These checks leave a bound for a time limit.
            if early_check and count == AVERAGED_ROUNDS:
                early_check(best)
            if not residual and count >= 4 and count.bit_count() == 1 and self.checks_are_cheap():
                best = self.check(best, LOOSE * left, search) or best

    def finish(self, search: PriceSearch) -> Reason:
        """Alternate rounds with close checks. A first stall may come from a poor clustering."""
        stalls, is_near = 0, False
        while not is_near and stalls < 2:
            trial = self.rounds(search, 0.0, self.budget.rounds)
            left, aim = self.left(trial.bound), self.aim()
            if not self.check(trial, max(0.8 * (aim - left), TIGHT * left, aim / 10), search):
                return "work_limit"
            if self.is_stalled and not stalls and self.out_of_reach() < self.left(self.proven):
                self.record.search_from(self.rounded(search), "thorough")
            stalls += self.is_stalled
            is_near = self.record.is_done() or self.left(self.proven) <= self.aim()
            if min(self.budget.rounds, self.budget.checks) <= 0:
                break
        if self.out_of_reach() > self.left(self.proven):
            return "dimensions"
        return "stalled" if stalls or is_near else "work_limit"

    def rounded(self, search: PriceSearch) -> Floats:
        """Return k centres near the fractional clustering that the candidates in use form."""
        in_use = search.duals.multipliers > 1e-6
        candidates, multipliers = search.duals.candidates[in_use], search.duals.multipliers[in_use]
        if self.basis.axes is not None or len(np.unique(candidates, axis=0)) < self.k:
            return self.record.best.centers
        centers = self.record.search(candidates, multipliers, self.k, "quick", None).centers
        inside: Floats = np.clip(
            self.origin + centers * math.sqrt(self.unit), self.rows.min(), self.rows.max()
        )
        return inside

    def check(self, trial: Trial, slack: float, search: PriceSearch | None = None) -> Trial | None:
        """Prove all but `slack` of a trial's bound. Return the trial, corrected, if it can."""
        n, tolerance = len(self.rows), slack * self.objective / self.k
        work = max(self.budget.checks, 0) / SECONDS_PER_CHECKED_POINT
        limits = trial.gain * self.objective / n + tolerance, tolerance, work
        prices = np.clip(trial.prices * self.unit, -MAX_PRICE, MAX_PRICE)[self.owners]
        checked = self.record.check(self.reduced, Certificate(self.basis, prices, limits))
        self.budget.last_check = checked.work * SECONDS_PER_CHECKED_POINT + 2e-3
        self.budget.checks -= self.budget.last_check
        if search is not None:
            search.leads = self.normalised(checked.peaks)
        if not checked.priced:
            return None
        self.proven = max(self.proven, checked.priced / self.objective)
        shortfall = max(trial.bound - slack - checked.priced / self.objective, 0.0)
        return Trial(trial.prices, trial.gain + shortfall * n / self.k, trial.bound - shortfall)
