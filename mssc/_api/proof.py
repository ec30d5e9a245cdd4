"""A proof with its evidence, and the check that derives its bound again."""

import math
import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.engine import load_engine
from .._core.options import METRICS, check_choice, check_options
from .._core.threads.runtime import open_runtime
from .._data.cosine import as_unit_rows, check_directions
from .._input import as_rows
from .._problem.result import Result
from .._problem.saved_model import SavedModel
from .._proof import check, groups
from .._proof.record import Reason
from .._proof.subject import Subject
from .._types import Floats, Group
from . import proof_file
from .given import is_its_objective, objective_of
from .verification import ROUNDING_GAP, Verification, gap_between

EXPLANATIONS: dict[Reason, str] = {
    "gap": "The gap is as small as was asked for.",
    "stalled": "The bound stopped rising. What is left is the relaxation's own gap, rounding, or"
    " room for a better clustering.",
    "dimensions": "The data vary in too many directions for a close bound at this k. The"
    " clustering may be much nearer to the optimum than the gap says. A longer time_limit"
    " usually proves more.",
    "clusters": "With so many clusters, groups of rows that are small enough to bound gain much"
    " from centres of their own. The clustering may be much nearer to the optimum than the gap"
    " says. A longer time_limit buys larger groups.",
    "work_limit": "The bound was still rising when the work allowed for this size was spent.",
    "time_limit": "The time ran out before the bound had stopped rising.",
}
IGNORES_LIMITS = (
    "The bound ignores the size limits and any fixed centres. It holds with them too, but the gap"
    " includes what they cost."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Proof:
    """A lower bound on the objective, with the evidence for it. `certify` returns one.

    Attributes:
        lower_bound: No clustering of X into k clusters has a lower objective than this.
        gap: The greatest share of the objective that another clustering could save. It is 1 -
            lower_bound / result.objective.
        result: The given clustering, or a better one that was found on the way. A clustering with
            size limits or fixed centres is never replaced, and the bound ignores those rules.
        stop_reason: Why the call stopped: "gap", "stalled", "dimensions", "clusters", "work_limit"
            or "time_limit". `explanation` says it in a sentence.
        prices: Evidence: one number for each row of X.
        frame: Evidence of a proof by boxes: the origin, the axes and the scales of the coordinates
            that the prices are for. The first two are None if the data's own columns serve.
        check_limits: For a proof by boxes, how hard the check tries: the gain that it aims to stay
            under, its tolerance, and its budget of work.
        groups: Evidence of a semidefinite proof: one dict for each group of rows, with the keys
            "rows", "level", "factor", "scales", "cuts" and "multipliers". A group that shares
            rows with others also has "shares" and its own "prices". A proof by boxes has none.
        metric: "euclidean" or "cosine". Under cosine distance, the evidence is for the rows scaled
            to length 1.

    Example:
        >>> X = [[0, 0], [1, 0], [10, 5], [11, 5]]
        >>> proof = mssc.certify(X, mssc.solve(X, 2))
        >>> proof.lower_bound <= proof.result.objective
        True
        >>> proof.explanation
        'The clustering is optimal. Any gap is only rounding.'
    """

    # All are plain values, so that pickles name no private class.
    lower_bound: float
    gap: float
    result: Result
    stop_reason: Reason
    prices: Floats
    frame: tuple[Floats | None, Floats | None, Floats]
    check_limits: tuple[float, float, float]
    groups: tuple[Group, ...] = ()
    metric: str = "euclidean"
    # From a file: the fields of a `SavedModel` that say what was done to the columns, and the name
    # of the column of weights.
    _source: dict[str, Any] | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Version 1 had private names for two attributes."""
        renamed = {"_frame": "frame", "_limits": "check_limits"}
        vars(self).update({renamed.get(name, name): value for name, value in state.items()})

    @property
    def explanation(self) -> str:
        """A sentence that says why the gap is not smaller."""
        if self.gap <= ROUNDING_GAP:
            return "The clustering is optimal. Any gap is only rounding."
        if not self.result._is_limited:
            return EXPLANATIONS[self.stop_reason]
        return IGNORES_LIMITS + f" {EXPLANATIONS[self.stop_reason]}" * (self.stop_reason != "gap")

    def check(
        self,
        X: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        impl: str = "fast",
        n_threads: int | None = None,
    ) -> Verification:
        """Recompute the objective and the bound from the data, and compare them with the claim.

        The arguments are those of `verify`. It does not check size limits or fixed centres.

        Example:
            >>> proof = mssc.certify([0, 1, 10, 11], [0.5, 10.5])
            >>> proof.check([0, 1, 10, 11]).holds, proof.check([0, 1, 10, 12]).holds
            (True, False)
        """
        bound, subject = _bound_and_subject(X, self, sample_weight, impl, n_threads)
        centers, labels, claimed = (
            self.result.centers,
            np.asarray(self.result.labels),
            self.result.objective,
        )
        if centers.shape[1] != (d := subject.rows.shape[1]):
            raise ValueError(f"the proof has centres of {centers.shape[1]} columns, but X has {d}")
        if subject.is_cosine:  # shorter centres would lie nearer to the rows
            check_directions(centers, "the proof's centres")
            centers = as_unit_rows(centers, impl, n_threads)
        objective = objective_of(subject, centers, labels)
        return Verification(
            holds=bound >= self.lower_bound
            and is_its_objective(claimed, objective, subject, centers),
            objective=objective,
            lower_bound=bound,
            gap=gap_between(bound, objective),
            claimed_objective=claimed,
            claimed_bound=self.lower_bound,
        )

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        shift: ArrayLike | None = None,
        scale: ArrayLike | None = None,
    ) -> None:
        """Write the evidence and the clustering to a file without pickles, whole or not at all.

        Args:
            path: A name that ends in .npz.
            shift: As in `Result.save`. The loaded proof is then checked on the rows in their own
                units.
            scale: As in `Result.save`.

        Example:
            >>> mssc.certify([0, 1, 10, 11], [0.5, 10.5]).save("proof.npz")
            >>> mssc.Proof.load("proof.npz").check([0, 1, 10, 11]).holds
            True
        """
        result, model = self.result, self._model()
        if shift is not None or scale is not None:
            model = model._scaled(shift, scale, result._columns)
        header = {
            name: getattr(self, name)
            for name in ("lower_bound", "stop_reason", "metric", "check_limits")
        }
        header |= {"objective": result.objective, "is_limited": result._is_limited}
        header |= {name: getattr(model, name) for name in ("columns", "missing", "nan_policy")}
        header |= {"reading": model._reading, "weights": (self._source or {}).get("weights")}
        arrays: dict[str, Any] = {
            "centers": result.centers,
            "labels": np.asarray(result.labels),
            "prices": self.prices,
        }
        arrays |= {"shift": model.shift, "scale": model.scale}
        arrays |= dict(zip(("origin", "axes", "axis_scales"), self.frame, strict=True))
        proof_file.write(
            os.fsdecode(path), header, arrays | proof_file.packed(self.groups, self.prices)
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Proof":
        """Read a proof that `save` or the flag `--save-proof` has written. It runs no code.

        What it returns is only a claim, until `check` has borne it out.

        Args:
            path: The .npz file.

        Raises:
            ValueError: The file is damaged, too large, or newer than this version of mssc.
        """
        try:
            header, arrays = proof_file.read(path)
            try:
                return _from_file(header, arrays)
            except KeyError as error:
                raise ValueError(f"it is damaged: it lacks {error}") from None
            except (TypeError, ValueError, IndexError, OverflowError) as error:
                raise ValueError(f"it is damaged: {error}") from None
        except ValueError as error:
            raise ValueError(f"{os.fsdecode(path)}: {error}") from None

    def _model(self) -> SavedModel:
        """Return the centres, with the way from a table to the rows that the proof is about."""
        source = {name: value for name, value in (self._source or {}).items() if name != "weights"}
        plain = replace(self.result._saved_model(), prices=None, nan_policy="raise")
        return replace(plain, **source)

    def __repr__(self) -> str:
        return (
            f"Proof(lower_bound={self.lower_bound:.9g}, objective={self.result.objective:.9g},"
            f" gap={self.gap:.3g}, stop_reason={self.stop_reason!r}"
            f"{', ignoring the size limits and fixed centres' * self.result._is_limited})"
        )


def _from_file(header: dict[str, Any], arrays: dict[str, Any]) -> Proof:
    source = {name: header[name] for name in ("columns", "missing", "nan_policy", "weights")}
    source |= {
        "shift": arrays.get("shift"),
        "scale": arrays.get("scale"),
        "_reading": header["reading"],
    }
    centers, labels = (
        as_rows(arrays["centers"], "centers"),
        arrays["labels"].astype(np.intp, casting="same_kind"),
    )
    bound, objective = float(header["lower_bound"]), float(header["objective"])
    check_choice("stop_reason", header["stop_reason"], EXPLANATIONS)
    if labels.shape != (len(arrays["prices"]),) or not 0 <= labels.min() <= labels.max() < len(
        centers
    ):
        raise ValueError("its labels do not fit its prices and its centres")
    if not (0 <= bound < math.inf and 0 <= objective < math.inf):
        raise ValueError(f"it claims the bound {bound} and the objective {objective}")
    if not isinstance(source["weights"], str | None):
        raise ValueError("weights must be the name of a column")
    result = Result(
        labels=labels,
        centers=centers,
        objective=objective,
        sizes=np.bincount(labels, minlength=len(centers)),
        history=(),
        seed=0,
        converged=False,
        stop_reason="completed",
        n_iter=0,
        _metric=header["metric"],
        _is_limited=bool(header["is_limited"]),
    )
    origin, axes = (
        None if name not in arrays else arrays[name].astype(np.float64)
        for name in ("origin", "axes")
    )
    level, tolerance, budget = map(float, header["check_limits"])
    proof = Proof(
        lower_bound=bound,
        gap=gap_between(bound, objective),
        result=result,
        stop_reason=header["stop_reason"],
        prices=arrays["prices"].astype(np.float64),
        frame=(origin, axes, arrays["axis_scales"].astype(np.float64).reshape(-1)),
        check_limits=(level, tolerance, budget),
        groups=proof_file.unpacked(arrays),
        metric=header["metric"],
        _source=source,
    )
    proof._model()  # which checks the source
    return proof


def verify(
    X: ArrayLike,
    proof: Proof,
    sample_weight: ArrayLike | None = None,
    *,
    impl: str = "fast",
    n_threads: int | None = None,
) -> float:
    """Check a proof, and return the lower bound that its evidence gives for X.

    It does no search, and trusts nothing that the proof claims. `Proof.check` also recomputes the
    objective.

    Args:
        X: The data that the proof was made for. A proof from a file finds its columns by name, and
            applies its own shift and scale.
        proof: What `certify` or `Proof.load` returned.
        sample_weight: The weights that the proof was made with.
        impl: "fast" runs the compiled engine. "reference" gives the same result from plain Python,
            slowly.
        n_threads: The number of threads, as in `solve`.

    Returns:
        A valid lower bound. For the same data it equals `proof.lower_bound`. For other data or
        altered evidence it is some other valid bound, at worst 0.

    Raises:
        ValueError: The evidence is malformed, or does not fit the shape of X.

    Example:
        >>> X = [[0, 0], [1, 0], [10, 5], [11, 5]]
        >>> proof = mssc.certify(X, mssc.solve(X, 2))
        >>> mssc.verify(X, proof) == proof.lower_bound
        True
    """
    return _bound_and_subject(X, proof, sample_weight, impl, n_threads)[0]


def _bound_and_subject(
    X: Any, proof: Proof, sample_weight: Any, impl: str, n_threads: int | None
) -> tuple[float, Subject]:
    check_options(impl=impl, effort=None, seed=0, time_limit=None, n_threads=n_threads)
    if not isinstance(proof, Proof):
        raise TypeError(f"proof must come from mssc.certify, got {type(proof).__name__}")
    check_choice("the proof's metric", proof.metric, METRICS)
    if proof._source:
        model = proof._model()
        X = model._labeller("raise", False).rows(model._columns_in(X, "X"), "X")
    engine, k = load_engine(impl), len(proof.result.centers)
    prices = np.asarray(proof.prices, dtype=np.float64)
    with open_runtime(n_threads) as runtime:
        subject = Subject(engine, X, sample_weight, proof.metric, runtime)
        if prices.shape != subject.weights.shape:
            raise ValueError(
                f"the proof has {prices.size} prices, but X has {len(subject.weights)} rows"
            )
        if proof.groups:
            rows, weights = subject.rows, subject.weights
            squares = groups.lower_bound(engine, rows, weights, k, prices, proof.groups, runtime)
        elif proof.frame[1] is None and not len(proof.frame[2]):  # it has proved nothing
            squares = 0.0
        else:
            basis, limits = check.Basis(*proof.frame), proof.check_limits
            certificate = check.Certificate(basis, prices[subject.kept], limits)
            rows, weights = subject.with_weight()
            squares = check.lower_bound(
                engine, as_rows(rows, "X"), weights, k, certificate, runtime
            )
    return subject.in_its_metric(squares), subject
