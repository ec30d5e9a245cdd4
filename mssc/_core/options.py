"""Checks the options of `solve`, and fills in their defaults."""

import inspect
import math
import numbers
import secrets
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .combinations import Feature, check_combination
from .engine import IMPLS, IMPROVEMENTS, STARTS

METRICS = ("euclidean", "cosine")
NAN_POLICIES = ("raise", "omit")
EFFORTS = ("draft", "quick", "standard", "thorough")
# What also runs on sparse and on incomplete rows. Cosine distance has these improvements, too.
GENERAL_METHODS = ("auto", "init", "kmeans++", "forgy")
GENERAL_IMPROVEMENTS = ("lloyd", "hartigan-wong", "none")
DEFAULT_STARTS = 10
DEFAULT_ALPHA = 1.5


class Sizes(NamedTuple):
    """Limits on the clusters' sizes as they were given. `limits.resolve` checks them."""

    least: Any
    most: Any
    are_equal: bool
    demands: Any = None  # what each row counts towards them, if not 1


@dataclass(frozen=True)
class Options:
    impl: str
    method: str  # "auto", "init" (centres improved once) or a start
    effort: str  # one of EFFORTS, or "endless" for a time limit alone
    n_starts: int | None  # None goes on until the time limit
    improve: str
    start_options: dict[str, float]
    max_passes: int | None
    seed: int
    time_limit: float
    n_threads: int | None
    metric: str
    improve_is_given: bool
    sizes: Sizes | None
    nan_policy: str
    fixed: Any  # centres as they were given, or None
    few_points_warning: type[Warning] = UserWarning

    @property
    def only_assigns(self) -> bool:
        """Whether the rows get labels for given centres, which stay as they are."""
        return self.method == "init" and self.improve == "none"

    def features(self) -> set[Feature]:
        improve = self.improve if self.improve_is_given else "none"
        uses = [
            (Feature.COSINE, self.metric == "cosine"),
            (Feature.SIZE_LIMITS, self.sizes is not None),
            (Feature.FIXED_CENTERS, self.fixed is not None),
            (Feature.INIT_ALONE, self.method == "init"),
            (Feature.NAMED_START, self.method in STARTS),
            (Feature.DENSE_START, self.method not in GENERAL_METHODS),
            (Feature.SINGLE_MOVES, improve not in ("lloyd", "none")),
            (Feature.DENSE_IMPROVEMENT, improve not in GENERAL_IMPROVEMENTS),
        ]
        return {feature for feature, is_used in uses if is_used}

    def check_with(self, *others: Feature) -> None:
        """Refuse these options, together with features of the call or its data, if they clash."""
        check_combination(self.features().union(others), self.method, self.improve)


def options_among(arguments: Mapping[str, Any], **more: Any) -> Options:
    """Check those of a call's arguments that are options. Every call has them by the same names."""
    given = {name: value for name, value in arguments.items() if name in OPTION_NAMES}
    given["has_init"] = arguments.get("init") is not None
    return check_options(**given | more)


def check_options(
    *,
    impl: str,
    effort: str | None,
    seed: int | None,
    time_limit: float | None,
    n_threads: int | None,
    method: str = "auto",
    n_starts: int | None = None,
    improve: str | None = None,
    alpha: float | None = None,
    has_init: bool = False,
    max_iter: int | None = None,
    metric: str = "euclidean",
    size_min: Any = None,
    size_max: Any = None,
    equal_sizes: bool = False,
    nan_policy: str = "raise",
    size_weight: Any = None,
    fixed_centers: Any = None,
) -> Options:
    check_choice("impl", impl, IMPLS)
    check_choice("method", method, ["auto", *STARTS])
    check_choice("metric", metric, METRICS)
    check_choice("nan_policy", nan_policy, NAN_POLICIES)
    if has_init and method != "auto":
        raise ValueError(f"init does not apply to method={method!r}, which makes its own centres")
    if has_init and effort is None:
        method = "init"
    _reject_unused(
        method, effort=effort, n_starts=n_starts, improve=improve, alpha=alpha, max_iter=max_iter
    )
    if improve == "none" and max_iter is not None:
        raise ValueError(f"max_iter={max_iter!r} does not apply to improve='none'")
    if effort is not None:
        check_choice("effort", effort, EFFORTS)
    if improve is not None:
        check_choice("improve", improve, [*IMPROVEMENTS, "none"])
    if n_starts is None and (has_init or time_limit is None):
        n_starts = 1 if has_init else DEFAULT_STARTS
    alpha = DEFAULT_ALPHA if alpha is None else _check_alpha(alpha)
    options = Options(
        impl=impl,
        method=method,
        effort=effort or ("endless" if time_limit else "standard"),
        n_starts=None if n_starts is None else check_integer("n_starts", n_starts, 1),
        improve=improve or "lloyd+descent",
        start_options={"alpha": alpha} if method == "merging" else {},
        max_passes=None if max_iter is None else check_integer("max_iter", max_iter, 1),
        seed=secrets.randbits(53) if seed is None else check_integer("seed", seed, 0, 2**64 - 1),
        time_limit=math.inf if time_limit is None else _check_time_limit(time_limit),
        n_threads=None if n_threads is None else check_integer("n_threads", n_threads, 1),
        metric=metric,
        improve_is_given=improve is not None,
        sizes=_check_sizes(Sizes(size_min, size_max, equal_sizes, size_weight)),
        nan_policy=nan_policy,
        fixed=fixed_centers,
    )
    options.check_with()
    return options


OPTION_NAMES = frozenset(inspect.signature(check_options).parameters)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}")


def check_integer(name: str, value: Any, least: int, most: int = sys.maxsize) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be an integer, got {name}={value!r}")
    if not least <= int(value) <= most:
        limit = f"at least {least}" if int(value) < least else f"at most {most}"
        raise ValueError(f"{name} must be {limit}, got {name}={value}")
    return int(value)


def check_k(k: Any, n: int, n_fixed: int = 0) -> int:
    if check_integer("k", k, 1) > n + n_fixed:
        most = f"{n} rows + {n_fixed} fixed centres" if n_fixed else f"the number of rows, {n}"
        raise ValueError(f"k must be at most {most}, got k={k}")
    return int(k)


def is_finite_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _check_alpha(alpha: float) -> float:
    if not is_finite_number(alpha) or alpha < 1:
        raise ValueError(f"alpha must be a finite number of at least 1, got alpha={alpha!r}")
    return float(alpha)


def _check_time_limit(seconds: float) -> float:
    if not is_finite_number(seconds) or seconds <= 0:
        raise ValueError(f"time_limit must be a positive number of seconds, got {seconds!r}")
    return float(seconds)


def _check_sizes(sizes: Sizes) -> Sizes | None:
    if not isinstance(sizes.are_equal, bool | np.bool_):
        raise ValueError(f"equal_sizes must be True or False, got equal_sizes={sizes.are_equal!r}")
    if sizes.least is None and sizes.most is None:
        if sizes.are_equal:
            return sizes
        if sizes.demands is not None:
            raise ValueError(
                "size_weight needs size_min, size_max or equal_sizes, towards which it counts"
            )
        return None
    if sizes.are_equal:
        raise ValueError("equal_sizes sets both size_min and size_max; give either it or them")
    return sizes


def _reject_unused(method: str, **given: object) -> None:
    improving = (
        [*STARTS, "init"],
        "a named start such as method='merging', or init without effort",
    )
    users = {
        "effort": (["auto"], "method='auto'"),
        "n_starts": (list(STARTS), "a named start such as method='merging'"),
        "alpha": (["merging"], "method='merging'"),
        "improve": improving,
        "max_iter": improving,
    }
    for name, value in given.items():
        methods, wording = users[name]
        if value is not None and method not in methods:
            chosen = "init" if method == "init" else f"method={method!r}"
            raise ValueError(f"{name}={value!r} does not apply to {chosen}; it is for {wording}")
