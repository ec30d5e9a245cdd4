"""A weighted summary of a stream of rows, whose size depends only on k and d.

Dense rows are merged into microclusters. Sparse rows are sampled, as their means would be dense.
Either way the summary depends on the order of the rows, and not on how they come in batches.
"""

import math
from typing import Any, NotRequired, TypedDict

import numpy as np

from .._core.algebra import row_totals
from .._core.engine import Engine
from .._core.threads.runtime import Runtime
from .._types import WIDE, Floats, index_range
from .cosine import unit_rows
from .matrices import is_sparse, stacked
from .sparse import mixed
from .ward import condensed

# With 40 microclusters per cluster, embeddings ended over 1% above a search on all the rows.
MICROCLUSTERS_PER_CLUSTER = 64
# A small k still gets LEAST_MICROCLUSTERS. Narrow rows get enough to hold LEAST_VALUES, up to
# MOST_NARROW_MICROCLUSTERS.
LEAST_MICROCLUSTERS, LEAST_VALUES, MOST_NARROW_MICROCLUSTERS = 1000, 2**16, 4096
# The array has ROOM times as many rows as there are microclusters, for rows that wait to be merged.
ROOM = 3
# Ward's method works within groups of about GROUP_POINTS. Larger ones would take longer, and gain
# nothing for so many microclusters.
GROUP_POINTS = 32
# The size of a sample of sparse rows. Its pieces, one per batch, are joined once there are
# MAX_PIECES.
SAMPLED_PER_CLUSTER, LEAST_SAMPLED, MAX_PIECES = 500, 10_000, 256
# A stream forgets by giving each row more weight than the last. After PERIOD half-lives the weights
# are scaled back, and points with under FORGOTTEN of the greatest weight are dropped.
PERIOD, FORGOTTEN, LOG_OF_TWO = 16, 2.0**-40, 0.6931471805599453


class Summary(TypedDict):
    """Plain values, since pickles of the estimator hold it."""

    seed: int
    metric: str
    seen: int  # rows so far
    count: int  # of the points
    # An array with room for more. Or pieces of a sample: sparse rows, each with three facts, which
    # are its weight, its importance and its priority.
    points: Any
    weights: Floats  # of the array's points
    threshold: float  # the highest priority that has left the sample
    typical: float  # the squared length of a sparse row, from the first one
    # While the stream forgets: its half-life, and the rows since the weights were last rescaled.
    ageing: NotRequired[tuple[float, int]]


def empty_summary(first: Any, seed: int, metric: str) -> Summary:
    points: Any = (
        [] if is_sparse(first) and first.shape[1] >= WIDE else np.zeros((0, first.shape[1]))
    )
    return Summary(
        seed=seed,
        metric=metric,
        seen=0,
        count=0,
        points=points,
        weights=np.zeros(0),
        threshold=0.0,
        typical=0.0,
    )


def added(
    summary: Summary,
    rows: Any,
    weights: Floats,
    k: int,
    engine: Engine,
    runtime: Runtime,
    half_life: float | None = None,
) -> Summary:
    """Return a summary of more clean rows. Those without weight or direction leave no trace.

    The given summary stays valid, though the new one may use the spare room of its arrays.
    """
    summary = summary.copy()
    if summary["metric"] == "cosine":
        rows, is_zero = unit_rows(engine, rows, runtime)
        weights = np.where(is_zero, 0.0, weights)
    if not weights.all():
        rows, weights = rows[np.flatnonzero(weights)], weights[weights > 0]
    if summary.get("ageing", (half_life, 0))[0] != half_life:
        _rescale(summary)
    done = 0
    while done < len(weights):
        span, growth = slice(done, len(weights)), 1.0
        if half_life is not None:
            age = summary.get("ageing", (0, 0))[1]
            period = math.ceil(min(PERIOD * half_life, 2**62))
            span = slice(done, min(span.stop, done + period - age))
            summary["ageing"] = half_life, age + span.stop - done
            growth = _power_of_two(index_range(age, age + span.stop - done) / half_life)
        if isinstance(summary["points"], list):
            summary["points"] = list(summary["points"])
            _add_to_sample(summary, stacked([rows[span]]), weights[span] * growth, k)
        else:
            _add_to_microclusters(summary, rows[span], weights[span] * growth, k, engine, runtime)
        summary["seen"], done = summary["seen"] + span.stop - done, span.stop
        if half_life is not None and summary["ageing"][1] == period:
            _rescale(summary)
    return summary


def _power_of_two(exponents: Any) -> Any:
    """The systems' own powers differ in the last bit, so this sums Taylor's series."""
    whole = np.floor(exponents)
    rest, value = (exponents - whole) * LOG_OF_TWO, 1.0
    for power in range(18, 0, -1):
        value = 1 + value * rest / power
    return np.ldexp(value, whole.astype(np.intc))


def _rescale(summary: Summary) -> None:
    """Divide the weights by the growth so far, and drop the points that no longer count."""
    half_life, age = summary.pop("ageing")
    growth = _power_of_two(np.float64(age / half_life))
    if not summary["count"]:
        return
    if isinstance(summary["points"], list):
        pieces, all_facts = zip(*summary["points"], strict=True)
        facts = np.vstack(all_facts) / growth
        kept = np.flatnonzero(facts[:, 0] >= FORGOTTEN * facts[:, 0].max())
        summary["points"] = [(stacked(list(pieces))[kept], facts[kept])]
        summary["threshold"] /= float(growth)
    else:
        weights = summary["weights"][: summary["count"]] / growth
        kept = np.flatnonzero(weights >= FORGOTTEN * weights.max())
        summary["points"], summary["weights"] = summary["points"][kept], weights[kept]
    summary["count"] = len(kept)


def weighted_points(summary: Summary, k: int) -> tuple[Any, Floats]:
    """Return points that rank any centres about as all the rows would."""
    if isinstance(summary["points"], list):
        rows, facts, threshold = _thinned(summary, k)
        return rows, facts[:, 0] * np.maximum(threshold / facts[:, 1], 1)
    points, weights = summary["points"][: summary["count"]], summary["weights"][: summary["count"]]
    if summary["metric"] == "cosine":  # a microcluster pulls with the length of its rows' sum
        weights = weights * np.maximum(np.sqrt(row_totals(np.square(points))), 2.0**-40)
    return points, weights


def _add_to_microclusters(
    summary: Summary, rows: Any, weights: Floats, k: int, engine: Engine, runtime: Runtime
) -> None:
    d = rows.shape[1]
    microclusters = max(
        MICROCLUSTERS_PER_CLUSTER * k,
        min(LEAST_VALUES // d, MOST_NARROW_MICROCLUSTERS),
        LEAST_MICROCLUSTERS,
    )
    room = max(ROOM * microclusters, len(summary["weights"]))
    will_condense = summary["count"] + len(weights) >= room  # which overwrites the earlier points
    if room > len(summary["weights"]) or will_condense or not summary["points"].flags.writeable:
        more = room - len(summary["weights"])
        summary["points"] = np.pad(summary["points"], ((0, more), (0, 0)))
        summary["weights"] = np.pad(summary["weights"], (0, more))
    table, masses, done = summary["points"], summary["weights"], 0
    while done < len(weights):
        count = summary["count"]
        span = slice(done, done := min(len(weights), done + room - count))
        end = count + span.stop - span.start
        table[count:end] = rows[span].toarray() if is_sparse(rows) else rows[span]
        masses[count:end] = weights[span]
        if end == room:
            left = condensed(engine, table, masses, microclusters, GROUP_POINTS, runtime)
            table[: (end := len(left))], masses[: len(left)] = table[left], masses[left]
        summary["count"] = end


def _add_to_sample(summary: Summary, rows: Any, weights: Floats, k: int) -> None:
    """Keep the rows of highest priority, which is an importance over a uniform random number.

    Heavy rows and long ones are the more important.
    """
    squares = rows.power(2) @ np.ones(rows.shape[1])
    if not summary["typical"] and squares.any():
        summary["typical"] = float(squares[squares > 0][0])
    with np.errstate(over="ignore"):
        importance = weights * (1 + np.minimum(squares / (summary["typical"] or 1.0), 2.0**60))
    numbers = index_range(summary["seen"], summary["seen"] + len(weights)).astype(np.uint64)
    bits = mixed(mixed(numbers + np.uint64(1)) ^ np.uint64(summary["seed"]))
    priorities = importance / (((bits >> np.uint64(11)) + 1.0) * 2.0**-53)
    if len(kept := np.flatnonzero(priorities > summary["threshold"])):
        summary["points"].append(
            (rows[kept], np.column_stack([weights, importance, priorities])[kept])
        )
        summary["count"] += len(kept)
    if 4 * summary["count"] > 5 * _sample_size(k) or len(summary["points"]) > MAX_PIECES:
        rows, facts, summary["threshold"] = _thinned(summary, k)
        summary["points"], summary["count"] = [(rows, facts)], len(facts)


def _sample_size(k: int) -> int:
    return max(SAMPLED_PER_CLUSTER * k, LEAST_SAMPLED)


def _thinned(summary: Summary, k: int) -> tuple[Any, Floats, float]:
    """Return the rows of the highest priorities with their facts, and the next priority."""
    pieces, all_facts = zip(*summary["points"], strict=True)
    rows, facts, threshold = stacked(list(pieces)), np.vstack(all_facts), summary["threshold"]
    if (surplus := len(facts) - _sample_size(k)) > 0:
        threshold = float(np.partition(facts[:, 2], surplus - 1)[surplus - 1])
    kept = np.flatnonzero(facts[:, 2] > threshold)
    return rows[kept], facts[kept], threshold
