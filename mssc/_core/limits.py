"""Checks the limits on the clusters' sizes, and matches clusters to them."""

import heapq
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._types import Floats, Labels, Limits, index_range
from .options import Sizes, check_integer

Size = TypeVar("Size", int, float)
Check = Callable[[str, Any], Size]


def resolve(sizes: Sizes, n: int, k: int, fixed: Floats) -> Limits:
    """Return limits that n rows can meet, with at least one row in every free cluster."""
    if sizes.are_equal:
        check_row_for_each(n, k)
        return Limits(np.full(k, n // k, np.intp), np.full(k, -(-n // k), np.intp), fixed)
    lower = per_cluster("size_min", sizes.least, 0, k, partial(_check_size, least=0))
    upper = per_cluster("size_max", sizes.most, n, k, partial(_check_size, least=1))
    filled = [max(size, j >= len(fixed)) for j, size in enumerate(lower)]
    if sum(filled) > n:
        rule = ", as no cluster is empty" * (sum(lower) <= n)
        raise ValueError(f"size_min needs {written_sum(filled)} rows{rule}, but X has only {n:,}")
    check_order(lower, upper)
    if sum(upper) < n:
        raise ValueError(
            f"size_max leaves room for only {written_sum(upper)} rows, but X has {n:,}"
        )
    return Limits(
        np.array(filled, np.intp), np.array([min(size, n) for size in upper], np.intp), fixed
    )


def check_row_for_each(n: int, k: int) -> None:
    if n < k:  # which fixed centres otherwise allow
        raise ValueError(f"equal_sizes needs a row for each of the {k} clusters, but X has {n}")


def check_order(lower: Sequence[float], upper: Sequence[float]) -> None:
    for j, (least, most) in enumerate(zip(lower, upper, strict=True)):
        if least > most:
            where = f" for cluster {j}" * (len(set(lower)) + len(set(upper)) > 2)
            raise ValueError(f"size_min must be at most size_max, but {least} > {most}{where}")


def per_cluster(name: str, value: Any, default: Size, k: int, check: Check[Size]) -> list[Size]:
    if value is None:
        return [default] * k
    if isinstance(value, str | bytes | dict | set) or not hasattr(value, "__iter__"):
        return [check(name, value)] * k
    if getattr(value, "ndim", 1) == 0:
        return [check(name, value.item())] * k
    if len(sizes := list(value)) != k:
        raise ValueError(
            f"{name} must be one number, or one for each of the {k} clusters; got {len(sizes)}"
        )
    return [check(f"{name}[{j}]", size) for j, size in enumerate(sizes)]


def _check_size(name: str, size: Any, least: int) -> int:
    """Sizes often come from arithmetic such as np.ceil(n / k), so a whole float is taken."""
    is_whole_float = isinstance(size, float | np.floating) and float(size).is_integer()
    return check_integer(name, int(size) if is_whole_float else size, least)


def written_sum(sizes: Sequence[float]) -> str:
    total = f"{math.fsum(sizes):,.15g}"
    if len(set(sizes)) == 1:
        return f"{len(sizes)} x {sizes[0]:,.15g} = {total}"
    terms = [f"{size:.15g}" for size in sizes]
    return f"{' + '.join(terms if len(terms) <= 8 else [*terms[:6], '...', terms[-1]])} = {total}"


def kinds_of(limits: Limits) -> Labels:
    """Number the different pairs of limits of the free clusters, from the smallest."""
    lower, upper, _ = limits.of_free_clusters()
    keys = list(zip((lower + upper).tolist(), lower.tolist(), strict=True))
    numbers = {key: number for number, key in enumerate(sorted(set(keys)))}
    return np.array([numbers[key] for key in keys], np.intp)


def in_order_of_kinds(order: Labels, limits: Limits) -> Labels:
    """Give the free clusters, counted from the first free one, the limits from the smallest up."""
    count, clusters = len(limits.fixed), index_range(len(limits.lower))
    clusters[count + np.argsort(kinds_of(limits), kind="stable")] = count + order
    return clusters


def match_by_rank(sizes: Labels | Floats, limits: Limits) -> Labels:
    """Return, for each pair of limits, the cluster that has the same rank in size."""
    return in_order_of_kinds(np.argsort(sizes[len(limits.fixed) :], kind="stable"), limits)


def match_within(sizes: Labels, limits: Limits) -> Labels | None:
    """Return, for each pair of limits, a cluster that meets them, if that can be done.

    From the smallest up, each free cluster takes the limits that it meets and that end first.
    """
    count, clusters = len(limits.fixed), index_range(len(sizes))
    if np.any((sizes < limits.lower)[:count] | (sizes > limits.upper)[:count]):
        return None
    later = (count + np.argsort(-limits.lower[count:], kind="stable")).tolist()
    begun: list[tuple[int, int]] = []
    for cluster in count + np.argsort(sizes[count:], kind="stable"):
        while later and limits.lower[later[-1]] <= sizes[cluster]:
            heapq.heappush(begun, (limits.upper[later[-1]], later.pop()))
        if not begun or begun[0][0] < sizes[cluster]:
            return None
        clusters[heapq.heappop(begun)[1]] = cluster
    return clusters
