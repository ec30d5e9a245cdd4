"""Fits the step of one column, and says in words what it does.

Every column gets a total variance of 1, as a standardised number has. Two kinds get less. A flag
would win every first cut, so its two values are just one deviation apart. And a category with one
dominant level is scaled like an even one of three, or its rare levels would get segments.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._core.algebra import total
from .._table.preparation import Step, along, measured
from .._table.raw import Column
from .._types import Floats, Labels, index_range
from .summary import counted

# A number's mean, spread and skewness are taken with this share at each end pulled in.
TRIMMED_SHARE = 0.01
STRONG_SKEW = 1.0
# Values are clipped at this many deviations, unless CLUSTER_SHARE of the rows lie beyond.
USUAL_CLIP = 3.0
# The logarithm is taken of the size plus this quantile of the sizes, so that zero stays near.
OFFSET_SHARE = 0.1
# A tail is a cluster of its own if its outer third has this share of the rows, and twice as many
# as its middle third.
CLUSTER_SHARE = 0.03
# The knots of a logarithm rise by a factor of √2. There are at most this many on each side of 0.
MOST_KNOTS = 80
# The total variance of the indicators of three even levels.
LEAST_DIVERSITY = 2 / 3


class Fitted(NamedTuple):
    step: Step | None  # None if the column tells no rows apart
    account: str


def quantiles(rising: Floats, weights: Floats, shares: Sequence[float]) -> Floats:
    masses = weights.cumsum()
    places: Labels = np.searchsorted(masses, np.array(shares) * masses[-1])
    return rising[np.minimum(places, len(rising) - 1)]


def in_rising_order(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the distinct values that count, and the weight of each."""
    counts = (weights > 0) & ~np.isnan(values)
    rising, which = np.unique(values[counts] + 0.0, return_inverse=True)
    return rising, np.bincount(which, weights[counts]).astype(np.float64)


def _moments(values: Floats, weights: Floats) -> tuple[float, float, float]:
    """Return the mean, the standard deviation and the skewness of rising values, trimmed."""
    low, high = quantiles(values, weights, [TRIMMED_SHARE, 1 - TRIMMED_SHARE])
    values, shares = np.clip(values, low, high) if low < high else values, weights / total(weights)
    mean, size = total(values * shares), values[-1] - values[0]
    offsets = (values - mean) / size  # whose cubes cannot overflow
    variance = total(offsets * offsets * shares)
    skewness = total(offsets * offsets * offsets * shares) / (variance * math.sqrt(variance))
    return mean, math.sqrt(variance) * size, skewness


def _has_a_tail(values: Floats, weights: Floats, skewness: float) -> bool:
    """Return whether the rows thin out towards large sizes, and do not gather there."""
    middle, end = quantiles(
        values, weights, [0.5, 1 - TRIMMED_SHARE if skewness > 0 else TRIMMED_SHARE]
    )
    if middle == end or end * skewness <= 0:
        return False
    reach = (values - middle) / (end - middle)
    inner, outer = (total(weights * (third < 3 * reach)) for third in (1, 2))
    return outer < max(2 * (inner - outer), CLUSTER_SHARE * total(weights))


def _logarithm(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return a broken line that follows sign(x) log(1 + |x| / offset) over these values."""
    sizes, masses = in_rising_order(abs(values), weights * (values != 0))
    offset, factors = quantiles(sizes, masses, [OFFSET_SHARE])[0], [1.0]
    while (factors[-1] - 1) * offset < sizes[-1] and len(factors) < MOST_KNOTS:
        factors.append(factors[-1] * math.sqrt(2))
    knots, heights = offset * (np.array(factors) - 1), index_range(len(factors)).astype(np.float64)
    if values[0] < 0:
        knots, heights = (np.append(-each[:0:-1], each) for each in (knots, heights))
    return knots, heights


def fit_number(
    column: Column, weights: Floats, marks: Collection[str], kind: str | None, clip: Any
) -> Fitted:
    given = measured("number", [column], marks)[:, 0]
    values, masses = in_rising_order(given, weights)
    if len(values) < 2:
        return Fitted(None, "constant" if len(values) else "empty")
    mean, spread, skewness = _moments(values, masses)
    knots, heights, done = values[[0, -1]], values[[0, -1]], ["standardised"]
    if kind == "log" or (
        kind is None and abs(skewness) > STRONG_SKEW and _has_a_tail(values, masses, skewness)
    ):
        line = _logarithm(values, masses)
        evened = along(*line, values)
        if evened[0] < evened[-1]:
            moments = _moments(evened, masses)
            if kind == "log" or abs(moments[2]) < 0.75 * abs(skewness):
                (knots, heights), (mean, spread, _) = line, moments
                done.insert(0, "put on a log scale" + " for its skew" * (kind is None))
    heights = (heights - mean) / spread
    if len(knots) == 2 and mean + spread > mean:  # from an outlier, the line would lose digits
        knots, heights = np.array([mean, mean + spread]), np.array([0.0, 1.0])
    if clip == "auto":
        ends = quantiles(values, masses, [TRIMMED_SHARE, 1 - TRIMMED_SHARE])
        scores = abs(along(knots, heights, values))
        is_crowded = total(masses * (scores > USUAL_CLIP)) >= CLUSTER_SHARE * total(masses)
        clip = (
            max(USUAL_CLIP, *abs(along(knots, heights, ends)).tolist())
            if is_crowded
            else USUAL_CLIP
        )
    if clip is not None and (far := np.count_nonzero(abs(along(knots, heights, given)) > clip)):
        done.append(f"{counted(far, 'far value')} clipped")
    step = Step("number", (column.name,), 1.0, (*knots.tolist(),), (*heights.tolist(),), clip)
    return Fitted(step, ", ".join(["a number", *done]))


def fit_category(column: Column, weights: Floats, marks: Collection[str], rare: float) -> Fitted:
    """A rare level gets no coordinate, and is then as far from all others as an unseen one is."""
    if column.values.ndim > 1:
        raise ValueError(f"the column {column.name!r} holds lists, so it cannot be a category")
    codes, levels = column.levels(marks)
    shares = np.bincount(codes, weights, len(levels)) / total(weights)
    if (count := int(np.count_nonzero(shares))) < 2:
        return Fitted(None, "constant" if levels[shares.argmax()] else "empty")
    kept = tuple(levels[i] for i in np.flatnonzero((shares >= rare) & (shares > 0)))
    if not any(kept):
        return Fitted(None, f"a category whose {count:,} levels are all rare")
    pooled = f", {count - len(kept):,} of them rare and pooled" * (count > len(kept))
    is_flag = count - bool(levels[0] == "" and shares[0]) <= 2
    variance = 2.0 if is_flag else max(1 - total(shares * shares), LEAST_DIVERSITY)
    step = Step("category", (column.name,), 1 / math.sqrt(variance), levels=kept)
    return Fitted(step, "a flag" if is_flag else f"a category of {count:,} levels{pooled}")


def fit_points(
    kind: str, columns: Sequence[Column], weights: Floats, marks: Collection[str]
) -> Fitted:
    """Fit a list or a place, whose coordinates keep their proportions."""
    points, means, variance = measured(kind, columns, marks), [], 0.0
    for values in points.T:
        seen = np.flatnonzero(~np.isnan(values) & (weights > 0))
        if not len(seen):
            return Fitted(None, "empty")
        # Measured from a value, so that a constant has a variance of exactly zero.
        offsets, shares = values[seen] - values[seen[0]], weights[seen] / total(weights[seen])
        offset = total(offsets * shares)
        means.append(float(values[seen[0]] + offset))
        variance += total(np.square(offsets - offset) * shares)
    if not variance:
        return Fitted(None, "constant")
    step = Step(kind, tuple(each.name for each in columns), shift=(*means,))
    what = "a place on the globe" if kind == "place" else f"a list of {len(means):,} numbers"
    return Fitted(replace(step, factor=1 / math.sqrt(variance)), f"{what}, counted as one column")
