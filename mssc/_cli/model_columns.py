"""Finds the columns of a file that a saved model takes, and reads them as it needs them."""

import re
from dataclasses import replace

import numpy as np

from .._api.refits import Earlier
from .._data.matrices import is_sparse
from .._files.arrow import Mask
from .._files.columns import Choice, Column, Selection, find_all, select
from .._files.expected import in_same_percent
from .._files.raw_columns import read_raw
from .._files.source import FormatError
from .._files.table import Table
from .._input.columns import find_columns, listing
from .._problem.saved_model import SavedModel, load
from .._table.preparation import prepared
from .arguments import parse_columns


def width_of(model: SavedModel) -> int:
    """Return the number of a file's columns that the model takes."""
    steps = model._preparation or ()
    widths = [step.width if step.kind == "list" else len(step.columns) for step in steps]
    return sum(widths) or int(model.centers.shape[1])


def read_for(model: SavedModel, choice: Choice, part: Table) -> Selection:
    if not model._preparation:
        return select(part, choice, [])
    wanted = find_all(part, choice.columns or ())
    raw, numeric = read_raw(part, choice.missing, choice.n_threads, wanted, is_part=True)
    try:
        points = prepared(model._preparation, replace(raw, has_names=False), choice.missing, "it")
    except ValueError as error:  # whose row is counted within this part
        raise FormatError(re.sub(r"row \d+ \(counted from 0\)", "a row", str(error))) from None
    return Selection(points, None, None, [], np.ones(len(points), bool), numeric, [])


def columns_for(
    listed: str | None, model: SavedModel, table: Table, notes: list[str]
) -> list[Column]:
    """Return the table's columns that stand for the model's, in that order."""
    d, names = width_of(model), table.all_names()
    columns: list[Column] = [c for c in range(table.width) if c not in table.left_out]
    if listed is not None:
        columns = parse_columns(listed, table)
    elif model.columns:
        found, absent = find_columns(model.columns, names)
        if not absent:
            columns = list(found)
        elif table.names or len(columns) != d:
            raise FormatError(
                f"it lacks the model's column{'s' * (len(absent) > 1)} {listing(absent)};"
                f" its columns are {listing(names)}"
            )
        else:
            notes.append(f"its columns have no names, and are taken as {listing(absent)}")
    if len(columns) != d:
        raise FormatError(
            f"the model has {d} columns, not {len(columns)}; --columns chooses them, in its order"
        )
    return columns


def as_wide_as_each_other(model: SavedModel, table: Table) -> SavedModel:
    """Pad the model or the table with zeros. A sparse file omits trailing empty columns."""
    d = model.centers.shape[1]
    table.width, extra = max(d, table.width), (0, max(0, table.width - d))
    table.matrix.resize(table.matrix.shape[0], table.width)
    return replace(
        model,
        _reading=None,
        centers=np.pad(model.centers, ((0, 0), extra)),
        shift=None if model.shift is None else np.pad(model.shift, extra),
        scale=None if model.scale is None else np.pad(model.scale, extra, constant_values=1),
    )


def earlier_labels(path: str, table: Table, kept: Mask, n_threads: int | None) -> Earlier:
    """Label the kept rows by an earlier model, whose columns and units may be other ones."""
    model = load(path)
    try:
        if is_sparse(table.matrix) and model.columns is None:
            model = as_wide_as_each_other(
                model, table := replace(table, matrix=table.matrix.copy())
            )
        columns = columns_for(None, model, table, [])
    except FormatError as error:
        raise FormatError(f"for --previous, {str(error).partition('; --columns')[0]}") from None
    keeps = model.metric != "cosine" and model.prices is None
    choice = Choice(columns, (), None, model.missing, True, n_threads or None, keeps, is_part=True)
    selection, labels = read_for(model, choice, table), np.full(len(kept), -1, np.intp)
    percent = (model._reading or {}).get("percent", [0] * model.centers.shape[1])
    if selection.kept.any():
        points = in_same_percent(selection.points, selection.percent, percent)
        use_prices = model.prices is not None
        labels[selection.kept] = model._nearest(points, "omit", n_threads, use_prices)[0]
    return Earlier(labels[kept], len(model.centers), model.names)
