"""Adds up the bounds of groups of rows. With `_reference/proofs/group_bound.py`, this is all that a
semidefinite proof relies on.

A clustering of all the rows also clusters each group, where centres of the group's own could only
do better. So if each row's weight is divided among the groups, their optima add up to at most the
optimum of all.
"""

import math
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from .._core.engine import Engine
from .._core.threads.runtime import Runtime
from .._data.matrices import is_sparse
from .._types import Floats, Group, Labels
from .check import ULP


def distances_within(engine: Engine, rows: Any, places: Labels, runtime: Runtime) -> Floats:
    part = rows[places]
    if not is_sparse(part):
        return engine.dense_distances(part, runtime)
    part.sort_indices()
    starts, columns = (np.asarray(each, np.intp) for each in (part.indptr, part.indices))
    return engine.sparse_distances(starts, columns, part.data, runtime)


def sum_of_bounds(bounds: Iterable[float]) -> float:
    return math.fsum(bounds) * (1.0 - 2 * ULP)


def lower_bound(
    engine: Engine,
    rows: Any,
    weights: Floats,
    k: int,
    prices: Floats,
    groups: Sequence[Any],
    runtime: Runtime,
) -> float:
    def bound_of(group: Group) -> float:
        places = group["rows"]
        distances, own = (
            distances_within(engine, rows, places, runtime),
            weights[places] * group["shares"],
        )
        return engine.group_bound(distances, rows.shape[1], own, k, group["prices"], group, runtime)

    if not np.isfinite(prices).all():
        raise ValueError("the proof must have one finite price for each row")
    groups = [_sound(group, number, prices) for number, group in enumerate(groups)]
    _check_shares(groups, weights)
    tasks = (partial(bound_of, group) for group in groups)
    with closing(runtime.in_order(tasks, runtime.n_threads)) as bounds:
        return sum_of_bounds(bounds)


def _check_shares(groups: list[Group], weights: Floats) -> None:
    """Refuse rounded parts of a row's weight that may add up to more than all of it."""
    places = np.concatenate([group["rows"] for group in groups])
    parts = weights[places] * np.concatenate([group["shares"] for group in groups])
    sums, counts = (np.bincount(places, each, len(weights)) for each in (parts, None))
    # Each addition errs by at most half an ulp, and so does the product here.
    if len(spent := np.flatnonzero(sums * (1.0 + 2 * ULP * (counts - 1)) > weights)):
        raise ValueError(
            f"the proof is damaged: the shares of row {spent[0]} add up to more than its weight"
        )


def _sound(given: Any, number: int, prices: Floats) -> Group:
    """Return the group in the types that the check reads, if the argument holds for it."""
    try:
        group = Group(
            rows=np.asarray(given["rows"]).astype(np.intp, casting="same_kind"),
            level=float(given["level"]),
            factor=np.asarray(given["factor"], np.float32, order="C"),
            scales=np.array(given["scales"], np.float64),
            cuts=np.asarray(given["cuts"]).astype(np.intp, order="C", casting="same_kind"),
            multipliers=np.array(given["multipliers"], np.float64),
        )
        group["shares"] = np.array(given.get("shares", np.ones(group["rows"].shape)), np.float64)
        group["prices"] = np.array(
            given.get("prices", prices.take(group["rows"], mode="clip")), np.float64
        )
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"the proof is damaged: group {number} cannot be read") from error
    n, m, count, cuts = len(prices), group["rows"].size, group["multipliers"].size, group["cuts"]
    arrays = [np.asarray(each) for each in group.values()]
    shapes = [each.shape for each in arrays]
    if not m or shapes != [(m,), (), (m * (m + 1) // 2,), (m,), (count, 3), (count,), (m,), (m,)]:
        fault = "has arrays whose sizes do not match"
    elif not 0 <= group["rows"].min() <= group["rows"].max() < n:
        fault = f"has a row that is not among the {n} of X"
    elif not np.all((cuts >= [0, 0, -1]) & (cuts < m)):
        fault = "has a cut outside its rows"
    elif not all(np.isfinite(each).all() for each in arrays):
        fault = "holds a number that is not finite"
    elif group["level"] < 0 or np.any(group["multipliers"] < 0):
        fault = "has a negative level or multiplier"
    elif not np.all((group["shares"] > 0) & (group["shares"] <= 1)):
        fault = "has a share that is not between 0 and 1"
    else:
        return group
    raise ValueError(f"the proof is damaged: group {number} {fault}")
