"""Counts the clusters that a valley in the density parts from their nearest neighbour.

Along the line between two centres, one cloud of rows has one peak, however it is cut or stretched.
Tantrum, Murua and Stuetzle (2003) and Magland and Barnett's ISO-SPLIT merge clusters by testing
that. Here the test compares the rows in a band around the middle with those around each centre.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.algebra import Algebra, median_row, row_totals, total
from .._core.engine import load_engine
from .._core.options import Options
from .._core.threads.runtime import open_runtime
from .._data.cosine import check_some_direction
from .._data.dense import in_place
from .._data.incomplete import IncompleteData
from .._data.matrices import is_better_dense, is_sparse
from .._data.sparse import SparseData
from .._data.subspace import Subspace
from .._problem.labels import measurable
from .._problem.result import Result
from .._types import Floats, Labels, index_range

SAMPLE_ROWS = 10_000
# A band's half width, as a share of the line, and the standard errors by which the middle must be
# thinner than both ends. Wide bands find shallow valleys; narrow ones those beside a large cluster.
BANDS = ((1 / 4, 1.645), (1 / 8, 1.96))
# One or two shallow valleys arise by chance. All together must be so many standard errors deep.
LEAST_EVIDENCE = 2.5
# A row with missing values must see this share of the line, or its place on it is mostly noise.
LEAST_SEEN = 0.5


class Valleys:
    """Judges clusterings of some clean rows on a sample of those."""

    def __init__(self, rows: Any, weights: Floats, options: Options) -> None:
        self.options, self.engine, self.all_weights = options, load_engine(options.impl), weights
        if is_sparse(rows) and is_better_dense(rows):
            rows = rows.toarray()
        with open_runtime(options.n_threads) as runtime:
            data, _ = measurable(rows, weights, options.impl, options.metric, runtime.unlimited())
        self.places = np.flatnonzero(data.weights)  # which a row without direction has lost
        check_some_direction(len(self.places))
        if len(self.places) > SAMPLE_ROWS:
            self.places = self.places[_drawn(len(self.places), self.engine.Rng(options.seed, 1))]
        self.weights = weights[self.places]
        self.data = data.subset(self.places, self.weights)

    def separated(self, result: Result, is_of_sample: bool = False) -> int:
        """Return how many of the clusters have a valley towards their nearest neighbour."""
        k = len(result.centers)
        if k == 1:
            return 0
        labels = result.labels if is_of_sample else result.labels[self.places]
        masses = np.bincount(result.labels, self.weights if is_of_sample else self.all_weights, k)
        with open_runtime(self.options.n_threads) as runtime:
            lines = _Lines(self, result.centers, labels, Algebra(self.engine, runtime.unlimited()))
        pairs = [(min(pair), max(pair)) for pair in enumerate(lines.neighbours.tolist())]
        with np.errstate(all="ignore"):  # a row that is alone has no place on the line
            depths = {pair: lines.valley(*pair, masses) for pair in set(pairs)}
        is_chance = math.hypot(*sorted(depths.values())) < LEAST_EVIDENCE
        return 0 if is_chance else sum(depths[pair] > 0 for pair in pairs)


def _drawn(n: int, rng: Any) -> Labels:
    """Return one row from each of SAMPLE_ROWS even stretches."""
    edges = (index_range(SAMPLE_ROWS + 1) * n // SAMPLE_ROWS).tolist()
    return np.array([low + rng.below(high - low) for low, high in pairwise(edges)])


class _Lines:
    """The dot products of the rows and the centres, from which all places on the lines follow."""

    def __init__(self, sample: Valleys, centers: Floats, labels: Labels, algebra: Algebra) -> None:
        data, self.weights, self.centers, self.is_seen = sample.data, sample.weights, centers, None
        k, is_cosine = len(centers), sample.options.metric == "cosine"
        by_cluster, sizes = np.argsort(labels, kind="stable"), np.bincount(labels, minlength=k)
        self.members = np.split(by_cluster, sizes.cumsum()[:-1])
        if isinstance(data, IncompleteData):
            self.is_seen = ~np.isnan(data.values)
            filled = np.where(self.is_seen, data.values, centers[labels])
            data = in_place(data.engine, filled, data.weights)
        is_shifted = data.has_points and not is_cosine
        origin = median_row(centers) if is_shifted else np.zeros(data.d)
        centers, self.norms = centers - origin, data.nearest(origin[np.newaxis], algebra.runtime)[1]
        if isinstance(data, SparseData):
            self.products = data.table @ centers.T
        else:
            self.products = data.project(Subspace(origin, centers), algebra.runtime)
        self.gram = algebra.product(centers, centers)
        if is_cosine:  # the rows lie around their means, inside the sphere
            cosines = self.weights * self.products[index_range(len(labels)), labels]
            radii = np.bincount(labels, cosines, k) / np.maximum(
                np.bincount(labels, self.weights, k), 1e-300
            )
            self.products, self.gram = self.products * radii, self.gram * np.outer(radii, radii)
        lengths = self.gram.diagonal()
        self.spacings = lengths[:, np.newaxis] + lengths - 2 * self.gram
        self.neighbours = (self.spacings + np.diag(np.full(k, np.inf))).argmin(axis=1)

    def valley(self, a: int, b: int, masses: Any) -> float:
        """Return its depth in standard errors, or 0 if there is none."""
        (from_a, weights_a), (from_b, weights_b) = (
            self.along(a, b, masses[a]),
            self.along(b, a, masses[b]),
        )
        places, weights = np.append(from_a, 1 - from_b), np.append(weights_a, weights_b)
        deepest = 0.0
        for half_width, least in BANDS:
            bands = [np.append(weights[abs(places - at) < half_width], 0.0) for at in (0, 0.5, 1)]
            end, middle = min(bands[::2], key=total), bands[1]
            lack, error = total(end) - total(middle), math.sqrt(total(end**2) + total(middle**2))
            if lack > least * error > 0:
                deepest = max(deepest, lack / error)
        return deepest

    def along(self, own: int, other: int, mass: float) -> tuple[Floats, Floats]:
        """Return how far the members lie towards another centre, from 0 to 1, and their weights."""
        members, gram, length = self.members[own], self.gram, self.spacings[own, other]
        weights = self.weights[members]
        # A row for each centre, since NumPy is slow along short rows.
        products = np.ascontiguousarray(self.products.take(members, axis=0).T)
        gaps = self.norms[members] - 2 * products[own] + gram[own, own]
        # With each offset from the own centre: of the members, and of the other centre.
        dots = products - products[own] - (gram[own] - gram[own, own])[:, np.newaxis]
        crossings = gram[other] - gram[other, own] - (gram[own] - gram[own, own])
        # Clusters narrow towards their border, which would pass for a valley. So a row counts only
        # if no third centre is nearer once it has been slid along the line to the middle.
        slides = np.outer(crossings, 0.5 - dots[other] / length)
        leads = self.spacings[own, :, np.newaxis] - 2 * (dots + slides)
        leads[[own, other]] = 0.0
        counts, seen = leads.min(axis=0) >= 0, length
        if self.is_seen is not None:
            squares = np.square(self.centers[other] - self.centers[own])
            seen = row_totals(self.is_seen[members] * squares)
            counts &= seen >= LEAST_SEEN * length
        # A row has pulled its centre towards itself, so it is placed by the centre without it.
        pull, dot = weights / (mass - weights), dots[other]
        places = (1 + pull) * (dot + pull * gaps) / (seen + pull * (2 * dot + pull * gaps))
        return places[counts], weights[counts]
