"""Checks the limits on the clusters' sizes, and matches clusters to them."""

import heapq
from typing import Any

import numpy as np

from .._types import Floats, Labels, Limits
from .options import Sizes, check_integer


def resolve(sizes: Sizes, n: int, k: int) -> Limits:
    """Return limits that n rows can meet, with at least one row in every cluster."""
    if sizes.are_equal:
        return Limits(np.full(k, n // k, np.intp), np.full(k, -(-n // k), np.intp))
    lower = [0] * k if sizes.least is None else _per_cluster("size_min", sizes.least, k, 0)
    upper = [n] * k if sizes.most is None else _per_cluster("size_max", sizes.most, k, 1)
    filled = [max(size, 1) for size in lower]
    if sum(filled) > n:
        rule = ", as no cluster is empty" * (sum(lower) <= n)
        raise ValueError(f"size_min needs {_sum(filled)} rows{rule}, but X has only {n:,}")
    for j, (least, most) in enumerate(zip(lower, upper, strict=True)):
        if least > most:
            where = f" for cluster {j}" * (len(set(lower)) + len(set(upper)) > 2)
            raise ValueError(f"size_min must be at most size_max, but {least} > {most}{where}")
    if sum(upper) < n:
        raise ValueError(f"size_max leaves room for only {_sum(upper)} rows, but X has {n:,}")
    return Limits(np.array(filled, np.intp), np.array([min(size, n) for size in upper], np.intp))


def _per_cluster(name: str, value: Any, k: int, least: int) -> list[int]:
    if isinstance(value, str | bytes | dict | set) or not hasattr(value, "__iter__"):
        return [_check_size(name, value, least)] * k
    if getattr(value, "ndim", 1) == 0:
        return [_check_size(name, value.item(), least)] * k
    if len(sizes := list(value)) != k:
        raise ValueError(
            f"{name} must be one number, or one for each of the {k} clusters; got {len(sizes)}"
        )
    return [_check_size(f"{name}[{j}]", size, least) for j, size in enumerate(sizes)]


def _check_size(name: str, size: Any, least: int) -> int:
    """Sizes often come from arithmetic such as np.ceil(n / k), so a whole float is taken."""
    is_whole_float = isinstance(size, float | np.floating) and float(size).is_integer()
    return check_integer(name, int(size) if is_whole_float else size, least)


def _sum(sizes: list[int]) -> str:
    total = sum(sizes)
    if len(set(sizes)) == 1:
        return f"{len(sizes)} x {sizes[0]:,} = {total:,}"
    shown = sizes if len(sizes) <= 8 else [*sizes[:6], "...", sizes[-1]]
    return f"{' + '.join(map(str, shown))} = {total:,}"


def kinds_of(limits: Limits) -> Labels:
    """Number the different pairs of limits, from the smallest."""
    keys = (limits.lower + limits.upper) * (limits.upper.max() + 1) + limits.lower
    return np.unique(keys, return_inverse=True)[1]


def match_by_rank(sizes: Labels | Floats, limits: Limits) -> Labels:
    """Return, for each pair of limits, the cluster that has the same rank in size."""
    clusters = np.empty(len(sizes), np.intp)
    clusters[np.argsort(kinds_of(limits), kind="stable")] = np.argsort(sizes, kind="stable")
    return clusters


def match_within(sizes: Labels, limits: Limits) -> Labels | None:
    """Return, for each pair of limits, a cluster that meets them, if that can be done.

    From the smallest up, each cluster takes the limits that it meets and that end first.
    """
    later = np.argsort(-limits.lower, kind="stable").tolist()
    begun: list[tuple[int, int]] = []
    clusters = np.empty(len(sizes), np.intp)
    for cluster in np.argsort(sizes, kind="stable"):
        while later and limits.lower[later[-1]] <= sizes[cluster]:
            heapq.heappush(begun, (limits.upper[later[-1]], later.pop()))
        if not begun or begun[0][0] < sizes[cluster]:
            return None
        clusters[heapq.heappop(begun)[1]] = cluster
    return clusters
