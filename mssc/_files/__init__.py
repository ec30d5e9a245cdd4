"""Reads points from files as people save them."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from numbers import Real
from typing import Any

import numpy as np


def require_arrow() -> None:
    """Say what to upgrade if PyArrow fails to import, as a new one does beside an old NumPy."""
    try:
        import_module("pyarrow")
    except ImportError as error:
        raise ImportError(
            "reading and writing files needs PyArrow, which cannot be imported beside NumPy"
            f" {np.__version__} ({error}): run `python -m pip install --upgrade numpy pyarrow`, or"
            ' `python -m pip install "pyarrow<26"` to stay on NumPy 1'
        ) from error


def read_points(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    drop_missing: bool = False,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    skip_rows: int = 0,
    encoding: str | None = None,
    exclude: Sequence[str | int] = (),
    missing: Sequence[str | float] | str | float = (),
    quotes: bool | None = None,
    sheet: str | int | None = None,
    member: str | None = None,
    keep_missing: bool = False,
) -> Any:
    """Read the numbers of a table from a file, ready for `solve`.

    It reads text tables, Excel, Parquet, Arrow, JSON, ARFF, word vectors, .npy and more, also if
    they are compressed. The format is worked out from the content. Whatever is left out or looks
    wrong gets a warning.

    Args:
        path: The file, or "-" for standard input. A folder or a pattern such as `data/*.csv` stands
            for files with the same columns, which are read in the order of their names.
        columns: The columns to read, by name or by position from 0. The default is all that hold
            numbers, except row numbers, identifiers and the labels of an earlier clustering.
        drop_missing: Whether to skip a row with an empty or bad cell in a chosen column. Otherwise
            such a row is an error.
        separator: The character between cells. " " stands for any run of spaces and tabs.
        decimal: The decimal mark, "." or ",".
        header: Whether the first row names the columns.
        skip_rows: The number of lines to ignore at the top.
        encoding: The encoding of a text that is not UTF-8, and has no byte order mark.
        exclude: The columns to leave out, given like `columns`.
        missing: Further numbers or words that stand for a missing value, such as -999.
        quotes: Whether a double quote encloses a cell. Otherwise it is an ordinary character.
        sheet: The sheet of a workbook, by name or by position from 0. The default is the first
            sheet with numbers.
        member: The file to read in a zip archive, or the array in an .npz file.
        keep_missing: Whether to return NaN for a missing value, as `nan_policy="omit"` takes it. A
            row with another bad cell is still an error, or is dropped.

    Returns:
        A float64 array with a row for each row of the table, or a SciPy sparse matrix if the file
        holds one.

    Raises:
        ValueError: The file is damaged, holds a bad cell, or can be read in two ways. The message
            names the place, or the argument that settles the matter.
        ImportError: PyArrow, or the library for this format, cannot be imported. The message says
            what to install.

    Example:
        >>> with open("stations.csv", "w") as file:
        ...     print("name;height;rain", "A;12,5;800", "B;310;950", sep="\\n", file=file)
        >>> mssc.read_points("stations.csv", exclude=["name"]).tolist()
        [[12.5, 800.0], [310.0, 950.0]]
    """
    require_arrow()
    from .columns import Choice, select  # Arrow takes long to import
    from .opening import open_table
    from .table import Format

    marks = tuple(map(str, [missing] if isinstance(missing, str | Real) else missing))  # type: ignore[arg-type]
    form = Format(separator, decimal, header, skip_rows, encoding, quotes, sheet, member)
    form = replace(form, missing=marks, keeps_empty_rows=drop_missing or keep_missing)
    choice = Choice(columns, exclude, None, marks, drop_missing, None, keep_missing)
    notes: list[str] = []
    with open_table(path, form, notes) as table:
        selection = select(table, choice, notes)
    for note in notes:
        warnings.warn(f"{table.source}: {note}", stacklevel=2)
    return selection.points
