"""From the estimator's parameters to a `Result`."""

import numbers
import time
from dataclasses import replace
from typing import Any, cast

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._core.options import (
    DEFAULT_STARTS,
    NAN_POLICIES,
    Options,
    check_choice,
    check_integer,
    is_finite_number,
    options_among,
)
from .._core.warn import warn
from .._input import as_rows
from .._problem.result import Result
from .._problem.tracker import Call
from .._types import Floats
from . import choice, refits
from .partial_fit import PartialFit
from .solve import dispatch


class Fitting(PartialFit):
    """A part of `KMeans`, whose parameters it reads."""

    def _check_parameters(self) -> None:
        check_choice("nan_policy", self.nan_policy, NAN_POLICIES)
        if not (isinstance(self.n_clusters, str) and self.n_clusters == "auto"):
            check_integer("n_clusters", self.n_clusters, 1)
        elif not (isinstance(self.init, str) or callable(self.init)):
            raise ValueError("n_clusters='auto' does not apply to centres as init, which settle k")
        check_integer("max_iter", self.max_iter, 1)
        check_choice("algorithm", self.algorithm, ["lloyd", "elkan"])
        if isinstance(self.init, str):
            check_choice("init", self.init, ["k-means++", "random"])
        if self.n_init != "auto":
            check_integer("n_init", self.n_init, 1)
            if self.n_init != 1 and not (isinstance(self.init, str) or callable(self.init)):
                warn(
                    f"n_init={self.n_init} has no effect, as init gives the one start",
                    RuntimeWarning,
                )
        if self.half_life is not None and not (
            is_finite_number(self.half_life) and self.half_life >= 1
        ):
            raise ValueError(f"half_life must be at least 1 row, got half_life={self.half_life!r}")
        if not (isinstance(self.tol, numbers.Real) and float(self.tol) >= 0):
            raise ValueError(f"tol must be a number of at least 0, got tol={self.tol!r}")

    def _seed(self, generator: Any) -> int:
        is_given = isinstance(self.random_state, numbers.Integral)
        return int(cast(int, self.random_state) if is_given else generator.randint(2**31 - 1))

    def _solve(
        self,
        rows: Any,
        weights: Floats,
        seed: int,
        generator: Any,
        effort: str | None,
        demands: Any,
    ) -> Result:
        began = time.perf_counter()
        if self.n_clusters == "auto":
            options = self._options(seed, effort, False, demands)
            k = choice.survey(rows, weights, options, began).best_k
        else:
            k = int(self.n_clusters)

        def run(init: Any, effort: str | None) -> Result:
            options = self._options(seed, effort, init is not None, demands)
            result = dispatch(Call(rows, k, options, began, init, weights, bool(self.verbose)))
            if options.method == "init" and result.converged and result.n_iter:
                # scikit-learn also counts the pass that finds the labels unchanged.
                has_moved = not np.allclose(result.centers, as_rows(init, "init"), 1e-14, 0)
                return replace(result, n_iter=result.n_iter + has_moved)
            return result

        if not callable(self.init):
            return run(
                None if isinstance(self.init, str) else refits.as_init(self.init, rows), effort
            )
        results = []
        for _ in range(DEFAULT_STARTS if self.n_init == "auto" else int(self.n_init)):
            results.append(run(self.init(rows, k, random_state=generator), None))
            if results[-1].stop_reason == "time_limit" or results[-1].objective == 0:
                break
        best = min(results, key=lambda result: result.objective)
        return best if effort is None else run(best.centers, effort)

    def _options(self, seed: Any, effort: str | None, has_init: bool, demands: Any) -> Options:
        is_lloyd = has_init and effort is None
        options = options_among(
            vars(self),
            effort=effort,
            seed=seed,
            has_init=has_init,
            size_weight=demands,
            improve="lloyd" if is_lloyd else None,
            max_iter=self.max_iter if is_lloyd else None,
            n_starts=None if "auto" in (self.method, self.n_init) else int(self.n_init),
        )
        return replace(options, few_points_warning=ConvergenceWarning)
