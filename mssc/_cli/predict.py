"""`mssc predict`: labels the rows of a file by a saved model, a part at a time."""

import re
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from .._data.matrices import is_sparse
from .._files import output
from .._files.arrow import Array
from .._files.columns import Choice, Column, Selection, find_all, select
from .._files.expected import Expected, in_same_percent
from .._files.opening import open_table
from .._files.parts import Cells, parts
from .._files.raw_columns import read_raw
from .._files.source import FormatError
from .._files.table import Table
from .._input.columns import find_columns, listing
from .._problem.saved_model import SavedModel, load
from .._table.preparation import prepared
from .arguments import parse_columns
from .input_file import format_of, marks_of, note, note_on_blank_rows


def label_file(arguments: Namespace) -> str:
    """Write the labelled rows, and return a line about them."""
    model, notes = load(arguments.model), list[str]()
    if arguments.use_prices and model.prices is None:
        raise ValueError("--use-prices needs a model that was solved with size limits")
    is_settled = arguments.keep_missing or arguments.drop_missing
    keeps = arguments.keep_missing or (model.nan_policy == "omit" and not is_settled)
    drops = arguments.drop_missing or (model.nan_policy == "drop" and not is_settled)
    if model._preparation and drops:
        raise ValueError("--drop-missing does not apply to a model of segments, which keeps them")
    added = ["cluster", *["cluster_name"] * bool(model.names), *["distance"] * arguments.distances]
    marks = [*model.missing, *marks_of(arguments)]
    expected = Expected(model.columns, _width(model), model._reading or {})
    form = format_of(arguments, marks, keeps or drops)
    with open_table(arguments.file, form, notes, expected) as table:
        if is_sparse(table.matrix) and model.columns is None and arguments.columns is None:
            model = _as_wide_as_each_other(model, table)
        shown, columns = table.stand_in or table, _columns(arguments, model, table, notes)
        output.check_cells(arguments.output, shown)
        for message in notes:
            note(message)
        labels = _Labels(model, "omit" if keeps else "raise", arguments)

        def batches(selection: Selection, blocks: Cells) -> Iterator[list[Array]]:
            extra = labels.of(selection)[: len(added)]
            output.check_size("--output", arguments.output, labels.rows, shown.width + len(added))
            for cells in blocks:
                yield [*cells, *(column[: len(cells[0])] for column in extra)]
                extra = [column[len(cells[0]) :] for column in extra]

        has_labels = table.is_text and arguments.columns is None  # as when `solve` chooses columns
        unused = set(range(table.width * has_labels)).difference(columns, table.left_out)
        threads = max(arguments.n_threads or 0, 0)
        choice = Choice(columns, (), None, marks, drops, threads, keeps, is_part=True)
        waiting = parts(table, partial(_read, model, choice), sorted(unused))
        first = list(islice(waiting, 1))
        numeric, every = first[0][0].numeric, chain((first.pop() for _ in range(1)), waiting)
        written = chain.from_iterable(batches(*part) for part in every)
        output.write_rows(arguments.output, shown, added, numeric, written)
    return labels.report()


def _width(model: SavedModel) -> int:
    """Return the number of a file's columns that the model takes."""
    steps = model._preparation or ()
    widths = [step.width if step.kind == "list" else len(step.columns) for step in steps]
    return sum(widths) or int(model.centers.shape[1])


def _read(model: SavedModel, choice: Choice, part: Table) -> Selection:
    if not model._preparation:
        return select(part, choice, [])
    wanted = find_all(part, choice.columns or ())
    raw, numeric = read_raw(part, choice.missing, choice.n_threads, wanted, is_part=True)
    try:
        points = prepared(model._preparation, replace(raw, has_names=False), choice.missing, "it")
    except ValueError as error:  # whose row is counted within this part
        raise FormatError(re.sub(r"row \d+ \(counted from 0\)", "a row", str(error))) from None
    return Selection(points, None, None, [], np.ones(len(points), bool), numeric, [])


class _Labels:
    """Labels the parts of a file in turn, and keeps count."""

    def __init__(self, model: SavedModel, nan_policy: str, arguments: Namespace) -> None:
        self.model, self.options = model, (nan_policy, arguments.n_threads, arguments.use_prices)
        self.percent = (model._reading or {}).get("percent", [0] * model.centers.shape[1])
        self.rows = self.labelled = self.blank = self.first_blank = 0
        self.doubtful: dict[str, None] = {}  # the columns with percent signs on only one side

    def of(self, selection: Selection) -> list[Array]:
        """Return the columns of clusters, of any names, and of distances."""
        found = np.zeros(0, np.intp), np.zeros(0)
        if selection.kept.any():
            points = in_same_percent(selection.points, selection.percent, self.percent)
            found = self.model._nearest(points, *self.options)
        sides = zip(selection.names, selection.percent, self.percent, strict=False)
        self.doubtful |= {name: None for name, now, then in sides if {now, then} == {0, 1}}
        if len(blank := np.flatnonzero(selection.kept)[np.isnan(found[1])]) and not self.blank:
            self.first_blank = self.rows + blank[0]
        self.blank, self.labelled = self.blank + len(blank), self.labelled + len(found[0])
        self.rows += len(selection.kept)
        clusters = output.label_columns(found[0], selection.kept, self.model.names)
        return [*clusters.values(), output.with_dropped_rows(found[1], selection.kept)]

    def report(self) -> str:
        if self.blank:
            note(note_on_blank_rows(self.blank, self.first_blank))
        if self.doubtful:
            note(
                f"percent signs stand in {listing(list(self.doubtful))} here or in the model's"
                " file, but not in both. 10% is read as 10, so the labels are wrong if the other"
                " has 0.1"
            )
        count, k = self.rows - self.labelled, len(self.model.centers)
        dropped = f"; {count:,} with a missing value got no label" * (count > 0)
        return f"labelled {self.labelled:,} rows with {k} clusters{dropped}"


def _columns(
    arguments: Namespace, model: SavedModel, table: Table, notes: list[str]
) -> list[Column]:
    """Return the table's columns that stand for the model's, in that order."""
    d, names = _width(model), table.all_names()
    columns: list[Column] = [c for c in range(table.width) if c not in table.left_out]
    if arguments.columns is not None:
        columns = parse_columns(arguments.columns, table)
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


def _as_wide_as_each_other(model: SavedModel, table: Table) -> SavedModel:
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
