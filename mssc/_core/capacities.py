"""Checks capacities, and converts them and the rows' demands into whole units."""

import heapq
import math
from typing import Any

import numpy as np

from .._types import Floats, Labels, Limits, index_range
from .limits import check_order, check_row_for_each, per_cluster, written_sum
from .options import Sizes, is_finite_number

# All the demand is under 2 to this many units. Sums of whole numbers do not depend on their order.
TOTAL_BITS = 60
# A load may pass its limit by this share, so that three demands of 0.1 fit in 0.3.
TOLERANCE = 2.0**-46


def resolve_capacities(sizes: Sizes, k: int, fixed: Floats) -> tuple[Labels, Limits]:
    """Return the demands and the limits in units, unless arithmetic rules the limits out.

    Every row has at least one unit, and every free cluster needs one, so that none is empty.
    """
    demands, total = sizes.demands, math.fsum(sizes.demands.tolist())
    lower = per_cluster("size_min", sizes.least, 0.0, k, _check_load)
    upper = per_cluster("size_max", sizes.most, math.inf, k, _check_load)
    check_order(lower, upper)
    _check_arithmetic(demands, total, lower, upper)
    exponent, margin = TOTAL_BITS - math.frexp(total)[1], len(demands)  # a unit for each row
    units = np.maximum(np.ldexp(demands, exponent).astype(np.intp), 1)
    least = np.ldexp(np.array(lower) * (1 - TOLERANCE), exponent).astype(np.intp) - margin
    most = np.ldexp(np.minimum(upper, total) * (1 + TOLERANCE), exponent).astype(np.intp) + margin
    if sizes.are_equal:
        check_row_for_each(len(demands), k)
        lowest = _lowest_of_equal_loads(units, k)
        least[:], most[:] = lowest - margin, lowest + units.max() + margin
    least = np.maximum(least, index_range(k) >= len(fixed))
    return units, Limits(least, most, fixed)


def _lowest_of_equal_loads(units: Labels, k: int) -> int:
    """Return where a range of loads begins that is as wide as the largest demand, and can be met.

    It lies around the mean load, but must hold the loads that `spread_out` makes.
    """
    widest, loose = int(units.max()), Limits(np.zeros(k, np.intp), np.zeros(k, np.intp))
    loads = loads_of(spread_out(units, loose), units, k)
    least = int(loads.min())
    below = min(least - (int(units.sum()) // k - widest // 2), least + widest - int(loads.max()))
    step = int(np.gcd.reduce(units[units > 1]))  # whole demands make the most of whole limits
    return least - max(below, 0) // step * step


def spread_out(demands: Labels, limits: Limits) -> Labels:
    """Put each row, largest first, in the cluster that lacks the most or has the most room."""
    lower, upper = limits.lower.tolist(), limits.upper.tolist()
    labels, loads = np.empty(len(demands), np.intp), [0] * len(lower)
    waiting = sorted((-lower[j], -upper[j], j) for j in range(len(lower)))
    order = np.argsort(-demands, kind="stable")
    for i, demand in zip(order.tolist(), demands[order].tolist(), strict=True):
        labels[i] = j = waiting[0][2]
        loads[j] += demand
        heapq.heapreplace(waiting, (min(loads[j] - lower[j], 0), loads[j] - upper[j], j))
    return labels


def loads_of(labels: Labels, counts: Labels, k: int) -> Labels:
    """Add up the counts in each cluster as integers. `bincount` would use floats."""
    loads = np.zeros(k, np.intp)
    np.add.at(loads, labels, counts)
    return loads


def _check_load(name: str, load: Any) -> float:
    may_be_infinite = name.startswith("size_max")
    if not (is_finite_number(load) or (may_be_infinite and load == math.inf)) or load < 0:
        raise ValueError(f"{name} must be a number of at least 0, got {name}={load!r}")
    return float(load)


def _check_arithmetic(
    demands: Floats, total: float, lower: list[float], upper: list[float]
) -> None:
    slack = 1 + TOLERANCE / 2
    if total == 0:
        raise ValueError("size_weight is zero for all rows: at least one must be positive")
    if math.fsum(lower) > total * slack:
        raise ValueError(
            f"size_min needs a load of {written_sum(lower)}, but size_weight adds up to only"
            f" {total:,.15g}"
        )
    if math.fsum(upper) * slack < total:
        raise ValueError(
            f"size_max leaves room for a load of only {written_sum(upper)}, but size_weight adds up"
            f" to {total:,.15g}"
        )
    if demands.max() > max(upper) * slack:
        raise ValueError(
            f"size_max is at most {max(upper):,.15g}, but row {demands.argmax()} alone has a"
            f" size_weight of {demands.max():,.15g}"
        )
    falling = np.sort(demands)[::-1]
    for count in range(1, min(8, (len(demands) - 1) // len(upper)) + 1):
        least = falling[count * len(upper) - count : count * len(upper) + 1]
        if math.fsum(least) > max(upper) * slack:
            raise ValueError(
                f"size_max is at most {max(upper):,.15g}, but some cluster must hold {count + 1} of"
                f" the {count * len(upper) + 1} largest rows, whose size_weight is at least"
                f" {written_sum(least.tolist())}"
            )
