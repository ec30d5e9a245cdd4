"""`segment`: prepares a table, chooses k, and hands the numbers to `solve`."""

import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._api import refits
from .._api.solve import dispatch
from .._core.combinations import Feature
from .._core.options import options_among
from .._core.warn import warn
from .._files import require_arrow
from .._input.arguments import as_weights
from .._input.checks import has_missing_values
from .._problem.tracker import Call
from .._table.preparation import Step, columns_of, prepared
from .._table.raw import RawTable, as_raw_table
from .._types import Floats
from .planning import Wishes, plan_for
from .segmentation import Segmentation, Sources
from .trust import Trust


def segment(
    table: Any,
    k: int | None = None,
    *,
    columns: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
    describe: Sequence[str] = (),
    kinds: Mapping[str, str] | None = None,
    place: tuple[str, str] | None = None,
    column_weights: Mapping[str, float] | None = None,
    clip: float | str | Mapping[str, float | str | None] | None = "auto",
    rare: float = 0.01,
    missing: Sequence[str | float] | str | float = (),
    sample_weight: str | ArrayLike | None = None,
    size_min: float | ArrayLike | None = None,
    size_max: float | ArrayLike | None = None,
    equal_sizes: bool = False,
    size_weight: str | ArrayLike | None = None,
    fixed_centers: Any = None,
    previous: Any = None,
    effort: str | None = None,
    seed: int | None = 0,
    time_limit: float | None = None,
    n_threads: int | None = None,
    impl: str = "fast",
    progress: bool = False,
) -> Segmentation:
    """Divide the rows of a raw table into segments, and describe them.

    It prepares numbers, categories, places and embeddings so that each column has the same say. The
    result tells what was done to each column. The arguments that are not listed here are those of
    `solve`.

    Args:
        table: A pandas, polars, Arrow or DuckDB table, a dict of columns, a list of dicts, an
            array, or the path of a file that `read_points` reads. Columns without names are
            called "column 1" and so on.
        k: The number of segments. By default one is proposed, from 2 up. Size limits and fixed
            centres need it given.
        columns: The columns to segment by. By default it takes all but identifiers, constants,
            dates and free text.
        exclude: The columns to leave out.
        describe: The columns that describe the segments, and have no say in forming them.
        kinds: For some columns by name, "number" for a plain scale, "log" for a logarithmic one, or
            "category". A date that is made a number counts in days since 1970.
        place: The names of a latitude and a longitude in degrees. Names such as `lat` and `lon` are
            found without it.
        column_weights: For some columns by name, how many columns each counts as. The default is 1.
        clip: The number of standard deviations at which a far value is clipped, or None to keep it.
            "auto" means 3, unless many rows lie beyond. A dict sets that for some columns by name.
        rare: The share of the rows below which a category's levels are pooled.
        missing: Further numbers or words that stand for a missing value, such as -999.
        sample_weight: The rows' weights, or the name of their column.
        size_weight: What each row counts towards the size limits, or the name of that column.
        fixed_centers: Centres that must not move, in the table's own units. Give a table with the
            columns in use, or rows with just those in their order, such as `[[51.5, -0.1]]`.
        previous: An earlier result of `segment`, a saved model or its path. The segments get its
            numbers and names, so that the most rows keep theirs. k is then its k by default.

    Returns:
        The labels, with a description of each segment.

    Raises:
        ValueError: No column is usable, or an argument is wrong. The message names the cause.

    Example:
        >>> shops = {"staff": [2, 3, 4, 20, 22], "site": ["lane", "lane", "lane", "mall", "mall"]}
        >>> result = mssc.segment(shops)
        >>> result.labels.tolist(), result.names
        ([0, 0, 0, 1, 1], ('Low staff, site: lane', 'High staff, site: mall'))
    """
    began = time.perf_counter()
    options = options_among(locals(), nan_policy="omit")
    require_arrow()
    marks = list(map(str, [missing] if isinstance(missing, str | Real) else missing))  # type: ignore[arg-type]
    raw = _opened(table, marks, n_threads)
    if not (raw.columns and (n := len(raw.columns[0].values))):
        raise ValueError(f"the table has no {'rows' if raw.columns else 'columns'}")

    def as_numbers(given: Any) -> Any:
        return raw.find([given])[0].numbers(marks) if isinstance(given, str) else given

    weights = as_weights(as_numbers(sample_weight), n)
    is_limited = options.sizes is not None or fixed_centers is not None
    counts = [each for each in (sample_weight, size_weight) if isinstance(each, str)]
    wishes = Wishes(
        columns, exclude, describe, kinds, place, column_weights, clip, rare, counts, is_limited
    )
    plan = plan_for(raw, weights, marks, wishes)
    points = prepared(plan.steps, raw, marks, "the table")
    fixed, places = _fixed(fixed_centers, plan.steps, marks)
    sizes = options.sizes and options.sizes._replace(demands=as_numbers(size_weight))
    policy = "omit" if has_missing_values(points) else "raise"
    options = replace(options, sizes=sizes, fixed=fixed, nan_policy=policy)
    trust = Trust(points, weights, plan.steps, options)
    origin, earlier = "You asked for", None
    if previous is not None:
        earlier = refits.labelled_by(refits.as_model(previous, "previous"), raw, policy)
    if k is None and earlier:
        k, origin = earlier.k, "As before, there are"
    elif k is None:
        options.check_with(Feature.CHOICE_OF_K)
        k, origin = trust.proposal.k, "mssc proposes"
    result = dispatch(Call(points, k, options, began, None, weights, progress))
    if not is_limited:
        masses = np.bincount(result.labels, weights, k)
        result = refits.renumbered(
            result, np.argsort(np.argsort(-masses, kind="stable")), points, options
        )
    result = refits.carried_over(result, earlier, points, options)
    return Segmentation(
        result, Sources(raw, plan, marks, places, earlier and earlier.names), trust, origin
    )


def _opened(table: Any, marks: list[str], n_threads: int | None) -> RawTable:
    if not isinstance(table, str | os.PathLike):
        return as_raw_table(table, "the table")
    from .._files.expected import reading_of  # Arrow takes long to import
    from .._files.opening import open_table
    from .._files.raw_columns import read_raw
    from .._files.table import Format

    form, notes = Format(missing=(*marks,), keeps_empty_rows=True), list[str]()
    with open_table(table, form, notes) as opened:
        raw = read_raw(opened, marks, n_threads)[0]
    for note in notes:
        warn(f"{opened.source}: {note}", UserWarning)
    return replace(raw, reading=reading_of(opened, form, []))


def _fixed(
    given: Any, steps: tuple[Step, ...], marks: list[str]
) -> tuple[Floats | None, list[tuple[float, float]]]:
    """Return the fixed centres as they are clustered, and the degrees of their places."""
    if given is None:
        return None, []
    table = _opened(given, marks, 1).in_order_of(columns_of(steps), "fixed_centers")
    if any(np.isnan(each.numbers(marks)).any() for each in table.columns if each.texts is None):
        raise ValueError("fixed_centers must not have a missing value")
    names = next((step.columns for step in steps if step.kind == "place"), ())
    degrees = [column.numbers(marks).tolist() for column in table.find(names)]
    return prepared(steps, table, marks, "fixed_centers"), list(zip(*degrees, strict=True))
