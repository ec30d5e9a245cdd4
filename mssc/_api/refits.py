"""Takes an earlier clustering as `previous` or as `init`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._core.options import Options
from .._data.moments import moments
from .._input.columns import check_column_order, chosen_by_name, column_names
from .._input.containers import as_table, is_dask
from .._problem.lazy import delayed_parts
from .._problem.matching import Overlaps, best_partners, kept_numbers, overlaps
from .._problem.result import Result
from .._problem.saved_model import SavedModel, load
from .._types import Floats, Labels, index_range

PROBED_ROWS = 1000


class Earlier(NamedTuple):
    """What an earlier clustering makes of the present rows."""

    labels: Any  # -1 for a row that it cannot label
    k: int
    names: tuple[str, ...] | None


def is_clustering(given: Any) -> bool:
    return isinstance(given, SavedModel) or hasattr(type(given), "_saved_model")


def as_model(given: Any, name: str) -> SavedModel:
    if isinstance(given, str | os.PathLike):
        return load(given)
    if not is_clustering(given):
        raise ValueError(
            f"{name} must be a result, a saved model, its path or a fitted mssc.KMeans; got a"
            f" {type(given).__name__}"
        )
    model: SavedModel = given if isinstance(given, SavedModel) else given._saved_model()
    return model


def _in_units_of(X: Any, model: SavedModel, name: str) -> SavedModel:
    """Drop the model's shift and scale if X has had them already.

    Its centres explain the rows in only one of the two units.
    """
    if model.scale is None:
        return model
    bare = replace(model, shift=None, scale=None, missing=())
    chosen = chosen_by_name(delayed_parts(X)[0].compute() if is_dask(X) else X, model.columns, "X")
    table = as_table(chosen, "X")
    _check_width(model, table.shape[1], name)
    few = getattr(table, "iloc", table)[:: 1 + table.shape[0] // PROBED_ROWS]

    def unexplained(candidate: SavedModel) -> float:
        labeller = candidate._labeller("omit", False)
        rows, ones = labeller.rows(few, "X"), np.ones(few.shape[0])
        _, variances, masses = moments(rows, ones)
        error = labeller._replace(metric="euclidean").assign(rows, ones)[1]
        return error / max(float(variances @ masses), 1e-300)

    return min(bare, model, key=unexplained)


def _check_width(model: SavedModel, width: int, name: str) -> None:
    if width != model.centers.shape[1]:
        raise ValueError(
            f"{name} has centres of {model.centers.shape[1]} columns, but X has {width}"
        )


def centers_of(model: SavedModel, name: str) -> Floats:
    """Return a model's centres in the units of the rows that it takes."""
    if model._preparation:
        raise ValueError(f"{name} is a model of segments, whose centres are not in a table's units")
    if model.scale is None or model.shift is None:
        return model.centers
    return model.centers * model.scale + model.shift


def as_init(given: Any, X: Any) -> Any:
    """Return the centres of an earlier clustering, and any other `init` as it is."""
    if not is_clustering(given):
        return given
    model = as_model(given, "init")
    centers = centers_of(_in_units_of(X, model, "init"), "init")
    check_column_order(model.columns, column_names(X), "init")
    return centers


def as_earlier(previous: Any, X: Any, options: Options) -> Earlier:
    model = _in_units_of(X, as_model(previous, "previous"), "previous")
    return labelled_by(model, X, options.nan_policy)


def labelled_by(model: SavedModel, rows: Any, nan_policy: str) -> Earlier:
    """Prices bring the labels nearest to those that size limits gave, but take no missing value."""
    is_complete = nan_policy == "raise" and (
        not model._preparation or model._preparation[0].fills_missing
    )
    policy = "omit" if model._preparation else nan_policy
    try:
        labels = model.predict(
            rows, nan_policy=policy, use_prices=is_complete and model.prices is not None
        )
    except ValueError as error:
        cause = str(error).replace("Y", "X", str(error).startswith("Y "))
        raise ValueError(f"previous cannot label these rows: {cause}") from None
    return Earlier(labels, len(model.centers), model.names)


def _overlaps(earlier: Any, new: Any) -> Overlaps:
    if not is_dask(new):
        return overlaps(earlier, new)
    from dask.delayed import delayed

    pairs = zip(delayed_parts(earlier), delayed_parts(new), strict=True)
    found = delayed([delayed(overlaps)(*pair) for pair in pairs]).compute()
    return overlaps(*map(np.concatenate, zip(*found, strict=True)))


def kinds_of(options: Options, k: int) -> Labels:
    """A fixed centre keeps its number, and a cluster with size limits keeps those limits."""
    limits = options.sizes[:2] if options.sizes else (None, None)
    fixed = 0 if options.fixed is None else np.shape(options.fixed)[0]
    keys = [np.minimum(index_range(k), fixed)]
    keys += [np.broadcast_to(each, k) for each in limits if each is not None]
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()


def renumbered(result: Result, numbers: Labels, X: Any, options: Options) -> Result:
    """Give cluster j the j-th number."""
    order, held = np.argsort(numbers), vars(result)
    by_cluster = [name for name in ("centers", "loads", "prices") if held[name] is not None]
    moved = replace(result, **{name: held[name][order] for name in by_cluster})
    if np.array_equal(numbers, index_range(len(numbers))):
        return result
    # A row that is as near to two centres goes to the lower number, which may now be the other.
    labels = numbers[result.labels] if options.sizes else moved.predict(X)
    if is_dask(labels):
        counted = _overlaps(labels, labels)
        return replace(
            moved, labels=labels, sizes=counted.table(len(order), len(order)).sum(axis=0)
        )
    return replace(moved, labels=labels, sizes=np.bincount(labels, minlength=len(order)))


def carried_over(result: Result, earlier: Earlier | None, X: Any, options: Options) -> Result:
    """Give the clusters the earlier numbers and names, and count the rows that moved."""
    if earlier is None:
        return result
    k = len(result.centers)
    numbers = kept_numbers(_overlaps(earlier.labels, result.labels), kinds_of(options, k))
    result = renumbered(result, numbers, X, options)
    shared = _overlaps(earlier.labels, result.labels)
    result = replace(result, _moves=(earlier.k, *shared))
    if earlier.names is None:
        return result
    return replace(result, names=inherited_names(result, earlier.names, list(map(str, range(k)))))


def inherited_names(result: Result, earlier: Sequence[str], own: Sequence[str]) -> tuple[str, ...]:
    """A name follows its rows, also where its number is taken or lies beyond k."""
    shared, k = Overlaps(*(result._moves or ())[1:]), len(own)
    # Between equally good pairings, this keeps a name with its number.
    amounts = shared.amounts + (shared.earlier == shared.new) / (2 * k)
    partners = best_partners(shared._replace(amounts=amounts), k).tolist()
    return tuple(own[j] if partner < 0 else earlier[partner] for j, partner in enumerate(partners))
