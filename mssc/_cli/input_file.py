"""The input file, read and scaled as the flags say."""

import sys
from argparse import Namespace
from typing import Any

import numpy as np

from .._core.arrays import as_rows, as_weights
from .._files.columns import listing, select
from .._files.table import Format, read_table
from .._types import Floats
from .arguments import parse_columns


def note(message: str) -> None:
    print("mssc: note:", message, file=sys.stderr)


class InputFile:
    def __init__(self, arguments: Namespace) -> None:
        if arguments.file == "-" and sys.stdin.isatty():
            note("reading standard input; end it with Ctrl-D")
        form = Format(
            arguments.separator,
            arguments.decimal,
            arguments.header,
            arguments.skip_rows,
            arguments.encoding,
        )
        notes: list[str] = []
        self.table = table = read_table(arguments.file, form, notes)
        columns = None if arguments.columns is None else parse_columns(arguments.columns, table)
        weights = [None] if arguments.weights is None else parse_columns(arguments.weights, table)
        if len(weights) != 1:
            raise ValueError(f"--weights takes one column, got {arguments.weights!r}")
        self.selection = select(table, columns, weights[0], arguments.drop_missing, notes)
        for message in notes:
            note(message)
        self.standardized: bool = arguments.standardize
        self.points = as_rows(self.selection.points, "X")
        if self.standardized:
            self._standardize()

    def _standardize(self) -> None:
        weights = as_weights(self.selection.weights, len(self.points))
        # Measured from a row, so that a constant column has a spread of exactly zero.
        anchor = self.points[np.argmax(weights)]
        self.mean: Floats = anchor + np.average(self.points - anchor, axis=0, weights=weights)
        spread = np.sqrt(np.average(np.square(self.points - self.mean), axis=0, weights=weights))
        self.scale: Floats = np.where(spread > 0, spread, 1.0)
        self.points = (self.points - self.mean) / self.scale

    def in_input_units(self, centers: Floats) -> Floats:
        return centers * self.scale + self.mean if self.standardized else centers

    def read_centers(self, path: str) -> Floats:
        """Read centres, by name where the file has the data's column names."""
        notes: list[str] = []
        table, names = read_table(path, Format(), notes), self.selection.names
        by_name = table.names is not None and set(names) <= set(table.names)
        centers = select(table, names if by_name else None, None, False, notes).points
        for message in notes:
            note(f"{path}: {message}")
        if centers.shape[1] != len(names):
            raise ValueError(f"--init {path} has {centers.shape[1]} columns, the data {len(names)}")
        return (centers - self.mean) / self.scale if self.standardized else centers

    def facts(self) -> dict[str, Any]:
        return {
            "rows": len(self.points),
            "dropped_rows": len(self.selection.kept) - len(self.points),
            "columns": self.selection.names,
            "standardized": self.standardized,
        }

    def describe(self) -> str:
        scaled = ", standardized" * self.standardized
        return f"{len(self.points):,} rows; columns used{scaled}: {listing(self.selection.names)}"
