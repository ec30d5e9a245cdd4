"""Finds the evidence for one group, from Peng and Wei's relaxation. It need not be trusted.

A clustering is a matrix with √(w_i w_j) / W for the rows of each cluster of mass W. It has no
negative entry, and is a projection of rank k that keeps √w. The relaxation asks only for
eigenvalues from 0 to 1 that add up to k. The alternating direction method of multipliers takes
turns between this spectral half and the entrywise half, which also holds the cuts.
"""

import math

import numpy as np

from .._core.algebra import Algebra, row_totals, total
from .._types import Floats, Group, Labels, index_range
from .spectrum import Spectrum

# The unit of cost, in errors of an average cluster. A larger one makes the steps more cautious.
PENALTY = 2.0
# Scaled squared distances are capped at MAX_COST. No good clustering joins such rows anyway.
MAX_COST = 1e4
# SPARE_VECTORS eigenvectors are tracked beyond those in use, and one more for so many in use.
# FINAL_STEPS refine them at the end.
SPARE_VECTORS, FINAL_STEPS = 8, 6
# Every RENEWAL_STEPS steps, each row gets up to CUTS_PER_ROW new cuts that are violated by at least
# LEAST_VIOLATION.
RENEWAL_STEPS, CUTS_PER_ROW, LEAST_VIOLATION = 10, 10, 0.02
# The eigenvalues are inexact, so θ gets a margin. It is sought between this and 1.
LEAST_MARGIN, BISECTIONS = 1e-6, 5
# This share of θ covers the rounding of the factor to float32.
SINGLE_ROUNDING = 3e-7


def step_seconds(m: int, vectors: int, cuts: int) -> float:
    """Estimate one step's time. Budgets use this, so that every machine finds the same proof."""
    small = min(2 * vectors, m)
    products = m * vectors * (0.09 * m + 0.55 * vectors) + 0.45 * small * small * small
    return 1e-9 * (3e5 + 2 * m * m + 15 * cuts + products)


class Relaxation:
    """It starts from a clustering's labels and squared distances, not all of which are zero."""

    def __init__(
        self,
        algebra: Algebra,
        distances: Floats,
        weights: Floats,
        k: int,
        labels: Labels,
        sq_dists: Floats,
    ) -> None:
        self.algebra, self.k, m = algebra, k, len(weights)
        self.mean_weight, self.seconds = total(weights) / m, 0.0
        self.weights = weights / self.mean_weight
        self.roots = np.sqrt(self.weights)
        self.unit = PENALTY * total(self.weights * sq_dists) / k
        costs = np.minimum(distances / 2, MAX_COST * self.unit) / self.unit
        self.masses = masses = np.bincount(labels, self.weights)[labels].astype(np.float64)
        scales = self.roots[:, None] * self.roots
        # Rows of different clusters start with the multiplier that rough prices leave them.
        half_prices = (sq_dists / self.unit + 1 / (PENALTY * masses)) / 2
        apart = np.minimum(half_prices[:, None] + half_prices - costs, 0.0)
        self.split = np.where(labels[:, None] == labels, 1 / masses, apart) * scales
        self.gains = -costs * scales
        self.target = np.abs(self.split) + self.gains
        self.cuts, self.multipliers = np.empty((0, 3), dtype=np.intp), np.empty(0)
        self.count, rng = min(2 * k + SPARE_VECTORS, m), algebra.engine.Rng(0, 0)
        guesses = np.array([[rng.uniform() - 0.5 for _ in range(m)] for _ in range(self.count)])
        guesses[:k] += 10 * (labels == index_range(k)[:, None]) * self.roots
        self.spectrum = Spectrum(algebra, self.roots / math.sqrt(m), guesses)

    def run(self, steps: int, allowance: float = math.inf) -> None:
        """Stop sooner if the allowed seconds are spent.

        The last steps get no new cuts, so that the multipliers can settle.
        """
        for step in range(steps):
            each = step_seconds(len(self.roots), self.count, len(self.cuts))
            if (left := min(steps - step, (allowance - self.seconds) / each)) < 1 and step:
                break
            if step % RENEWAL_STEPS == RENEWAL_STEPS // 2 and left >= 1.5 * RENEWAL_STEPS:
                self.renew_cuts()
            self.step()

    def step(self) -> None:
        engine, runtime, spectrum = self.algebra.engine, self.algebra.runtime, self.spectrum
        self.seconds += step_seconds(len(self.roots), self.count, len(self.cuts))
        spectrum.follow(self.target, self.count)
        shares = capped_shares(spectrum.values, self.k - 1)
        rank = int(np.count_nonzero(shares))
        self.count = max(rank, self.k) + SPARE_VECTORS + rank // SPARE_VECTORS
        in_use = spectrum.vectors[:rank] * np.sqrt(shares[:rank, None])
        factor = np.vstack([spectrum.fixed, in_use]).T
        spectral = self.algebra.product(factor, factor)
        engine.admm_update(
            self.split, spectral, self.gains, self.target, self.roots, self.masses, runtime
        )
        matrices = self.split, self.gains, self.target
        engine.enforce_cuts(*matrices, 1 / self.roots, self.cuts, self.multipliers, runtime)

    def renew_cuts(self) -> None:
        """Drop the cuts that are slack, and add those that are most violated."""
        engine, m, is_kept = self.algebra.engine, len(self.roots), self.multipliers > 0
        together = np.maximum(self.split, 0.0) / self.roots[:, None] / self.roots
        found, excesses = engine.violated_cuts(together, LEAST_VIOLATION, self.algebra.runtime)
        found = found[np.argsort(-excesses, kind="stable")[: CUTS_PER_ROW * m]]
        cuts = np.concatenate([self.cuts[is_kept], found])
        multipliers = np.append(self.multipliers[is_kept], np.zeros(len(found)))
        keys = (cuts[:, 0].astype(np.int64) * m + cuts[:, 1]) * (m + 1) + cuts[:, 2]
        firsts = np.unique(keys, return_index=True)[1]
        self.cuts, self.multipliers = cuts[firsts], multipliers[firsts]

    def evidence(self, rows: Labels) -> tuple[Group, Floats] | None:
        """Return the evidence for the group of these rows, and their prices.

        The multipliers leave a matrix of gains. With its k - 1 largest eigenvalues brought down to
        one value θ, and its part along √w taken into the prices, θ I less that matrix has a
        Cholesky factor.
        """
        product, spectrum, m = self.algebra.product, self.spectrum, len(self.roots)
        gains, count = self.gains - np.minimum(self.split, 0.0), max(self.k - 1, 1)
        for _ in range(FINAL_STEPS):
            spectrum.follow(gains, self.count + SPARE_VECTORS)
        values = np.maximum(spectrum.values[:count], 0.0)
        theta = float(values[-1])
        peaks = spectrum.vectors[:count].T * np.sqrt(values - theta)
        matrix = product(peaks, peaks) - gains + theta * np.eye(m)
        pulls = product(matrix, self.roots[None])[:, 0] / m
        prices = 2 * pulls / self.roots - total(pulls * self.roots) / m
        half = self.roots[:, None] * (prices * self.roots / 2)
        margin, factor = self.factorised(matrix - (half + half.T))
        if factor is None:
            return None
        scale, is_used = self.unit * self.mean_weight, self.multipliers > 0
        group = Group(
            rows=rows,
            level=(1 + SINGLE_ROUNDING) * (theta + margin) * scale,
            factor=factor.T[np.tril_indices(m)].astype(np.float32),
            scales=math.sqrt(self.unit) / self.roots,
            cuts=self.cuts[is_used],
            multipliers=self.multipliers[is_used] * (scale / 2) * self.mean_weight,
        )
        return group, (prices - row_totals(peaks * peaks) / self.weights) * self.unit

    def factorised(self, matrix: Floats) -> tuple[float, Floats | None]:
        """Return about the least margin on the diagonal that gives a factor, and that factor."""
        diagonal, low, high, best = matrix.diagonal().copy(), LEAST_MARGIN, 1.0, None
        for attempt in range(1 + BISECTIONS):
            margin = math.sqrt(low * high) if attempt else low
            np.fill_diagonal(matrix, diagonal + margin)
            factor = self.algebra.engine.cholesky(matrix, self.algebra.runtime)
            if len(factor) < len(matrix):
                low = margin
            else:
                high, best = margin, factor
            if low == high:
                break
        return high, best


def capped_shares(values: Floats, amount: int) -> Floats:
    """Shift the values so that, clipped to lie from 0 to 1, they add up to the amount."""
    shifts = np.sort(np.append(values, values - 1))
    sums = row_totals(np.clip(values - shifts[:, None], 0.0, 1.0))
    after = max(int(np.argmax(sums <= amount)), 1)  # between two shifts, the sum falls linearly
    drop, width = sums[after - 1] - sums[after], shifts[after] - shifts[after - 1]
    shift = shifts[after - 1] + (width * (sums[after - 1] - amount) / drop if drop else 0.0)
    shares: Floats = np.clip(values - shift, 0.0, 1.0)
    return shares
