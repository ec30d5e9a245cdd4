"""The input file, read and scaled as the flags say."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from .._api.refits import centers_of
from .._data.matrices import is_better_dense, is_sparse
from .._data.moments import Moments, moments
from .._files.columns import Choice, select
from .._files.expected import Expected, in_same_percent, reading_of
from .._files.opening import open_table
from .._files.table import Format, Table
from .._input import as_rows
from .._input.arguments import as_weights
from .._input.checks import blank_rows, checked, has_missing_values
from .._input.columns import check_column_order, find_columns, listing
from .._input.containers import as_table
from .._problem.model_file import is_model
from .._problem.result import Result
from .._problem.saved_model import SavedModel, load
from .._segment.summary import note_on_lists, note_on_scales
from .._types import Floats
from .arguments import parse_columns
from .model_columns import earlier_labels

FORMAT_FLAGS = (
    "separator",
    "decimal",
    "header",
    "skip_rows",
    "encoding",
    "quotes",
    "sheet",
    "member",
)


def note(message: str) -> None:
    print("mssc: note:", message, file=sys.stderr)


def format_of(arguments: Namespace, marks: list[str], keeps_empty_rows: bool) -> Format:
    if arguments.file == "-" and sys.stdin and sys.stdin.isatty():
        keys = "Ctrl-Z and Enter" if sys.platform == "win32" else "Ctrl-D"
        note(f"reading standard input; end it with {keys}")
    flags = {name: getattr(arguments, name) for name in FORMAT_FLAGS}
    in_parts = arguments.command == "predict"
    return Format(**flags, in_parts=in_parts, missing=(*marks,), keeps_empty_rows=keeps_empty_rows)


def note_on_blank_rows(count: int, first: int) -> str:
    rows = f"row {first + 1} has" if count == 1 else f"{count:,} rows, from row {first + 1}, have"
    return f"{rows} no value, so no distance, and cluster 0 only by default"


def marks_of(arguments: Namespace) -> list[str]:
    return [mark.strip() for text in arguments.missing for mark in text.split(",")]


@contextmanager
def open_input(arguments: Namespace) -> Iterator["InputFile"]:
    notes: list[str] = []
    form = format_of(
        arguments, marks_of(arguments), arguments.keep_missing or arguments.drop_missing
    )
    with open_table(arguments.file, form, notes) as table:
        yield InputFile(arguments, table, form, notes)


class InputFile:
    def __init__(self, arguments: Namespace, table: Table, form: Format, notes: list[str]) -> None:
        self.table, selection = table, select(table, _choice(arguments, table), notes)
        self.points, self.reading = selection.points, reading_of(table, form, selection.percent)
        if is_sparse(self.points) and is_better_dense(self.points):
            self.points = self.points.toarray()
        self.nan_policy, self.missing_values = "omit" if arguments.keep_missing else "raise", 0
        self.points = checked(as_table(self.points, "X"), "X", self.nan_policy, is_compact=False)
        if arguments.keep_missing and has_missing_values(self.points):
            self.missing_values = int(np.isnan(self.points).sum())
            if len(blank := np.flatnonzero(selection.kept)[blank_rows(self.points)]):
                notes.append(note_on_blank_rows(len(blank), blank[0]))
        self.selection = replace(selection, points=None)
        self.earlier = None
        if path := getattr(arguments, "previous", None):
            self.earlier = earlier_labels(path, table, selection.kept, arguments.n_threads)
        self.weights = as_weights(selection.weights, self.points.shape[0])
        self.moments = moments(self.points, self.weights)
        self.standardized: bool = arguments.standardize
        if self.standardized:
            self._standardize()
        elif outweighed := note_on_lists(self.moments.variances, selection.names):
            notes += outweighed
        elif arguments.metric != "cosine":
            notes += note_on_scales(self.moments.variances, selection.names, len(self.weights))
        for message in notes:
            note(message)

    def _standardize(self) -> None:
        """Sparse rows are only scaled, as a shift would fill them and change no distance."""
        means, variances, masses = self.moments
        self.scale: Floats = np.where(variances > 0, np.sqrt(variances), 1.0)
        if is_sparse(self.points):
            self.shift = np.zeros_like(means)
            self.points.data /= self.scale[self.points.indices]
        else:
            matrix = self.table.matrix  # which --output writes again
            if isinstance(matrix, np.ndarray) and np.may_share_memory(self.points, matrix):
                self.points = self.points.copy()
            self.shift, self.points = means, np.require(self.points, requirements="W")
            self.points -= self.shift
            self.points /= self.scale
        self.moments = Moments((means - self.shift) / self.scale, np.sign(variances), masses)

    def model(self, result: Result, arguments: Namespace) -> SavedModel:
        """The columns of a file without a header are named only if some were left out."""
        names = self.selection.names
        is_plain = not self.table.names and names == self.table.all_names()
        drops = arguments.drop_missing and not arguments.keep_missing
        return SavedModel(
            centers=result.centers,
            metric=arguments.metric,
            columns=None if is_plain else tuple(names),
            shift=self.shift if self.standardized else None,
            scale=self.scale if self.standardized else None,
            nan_policy="drop" if drops else self.nan_policy,
            missing=tuple(marks_of(arguments)),
            prices=result.prices,
            names=result.names,
            _reading=self.reading,
        )

    def in_input_units(self, centers: Floats) -> Floats:
        return centers * self.scale + self.shift if self.standardized else centers

    def read_centers(self, flag: str, path: str) -> Floats:
        """Read centres, by name where the file has the data's column names."""
        notes: list[str] = []
        names = tuple(self.selection.names)
        if is_model(path):
            return self._centers_of(load(path), f"{flag} {path}")
        marks = {key: self.reading.get(key) for key in ("decimal", "found_separator")}
        with open_table(path, Format(), notes, Expected(names, len(names), marks)) as table:
            found, absent = find_columns(names, table.names or ())
            selection = select(table, Choice(None if absent else found), notes)
        if absent and table.names:
            check_column_order(tuple(selection.names), names, f"{flag} {path}")
        centers = selection.points
        for message in notes:
            note(f"{path}: {message}")
        if centers.shape[1] != len(names):
            raise ValueError(f"{flag} {path} has {centers.shape[1]} columns, the data {len(names)}")
        return as_rows(in_same_percent(centers, selection.percent, self.selection.percent), flag)

    def _centers_of(self, model: SavedModel, name: str) -> Floats:
        centers, names = centers_of(model, name), tuple(self.selection.names)
        if centers.shape[1] != len(names):
            raise ValueError(f"{name} has {centers.shape[1]} columns, the data {len(names)}")
        percent = (model._reading or {}).get("percent", [0] * len(names))
        order, absent = find_columns(names, model.columns or ())
        if absent or len(order) != len(names):
            check_column_order(model.columns, names, name)
            order = list(range(len(names)))
        return as_rows(
            in_same_percent(centers[:, order], [percent[c] for c in order], self.selection.percent),
            name,
        )

    def in_solved_units(self, centers: Floats) -> Floats:
        return (centers - self.shift) / self.scale if self.standardized else centers

    def facts(self) -> dict[str, Any]:
        return {
            "rows": len(self.weights),
            "dropped_rows": len(self.selection.kept) - len(self.weights),
            "missing_values": self.missing_values,
            "columns": self.selection.names,
            "standardized": self.standardized,
        }

    def describe(self) -> str:
        scaled = ", standardized" * self.standardized
        lacking = f", with {self.missing_values:,} missing value{'s' * (self.missing_values > 1)}"
        rows = f"{len(self.weights):,} rows" + lacking * bool(self.missing_values)
        return f"{rows}; columns used{scaled}: {listing(self.selection.names)}"


def _choice(arguments: Namespace, table: Table) -> Choice:
    return Choice(
        None if arguments.columns is None else parse_columns(arguments.columns, table),
        [column for text in arguments.exclude for column in parse_columns(text, table)],
        one_column("--weights", arguments.weights, table),
        marks_of(arguments),
        arguments.drop_missing,
        max(arguments.n_threads or 0, 0),
        arguments.keep_missing,
        one_column("--size-weights", getattr(arguments, "size_weights", None), table),
    )


def one_column(flag: str, text: str | None, table: Table) -> str | int | None:
    if text is not None and len(columns := parse_columns(text, table)) != 1:
        raise ValueError(f"{flag} takes one column, got {text!r}")
    return None if text is None else columns[0]
