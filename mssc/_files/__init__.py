"""Reads points from files as people save them."""

import os
import warnings
from collections.abc import Sequence

from .._types import Floats
from .columns import select
from .table import Format, read_table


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
) -> Floats:
    """Read an n x d float64 array from a text table, a TSPLIB file or a .npy file, gzipped or not.

    The format is worked out from the content. Where it is ambiguous, the ValueError names the
    argument that settles it. Whatever is left out is reported in a warning.

    Args:
        path: The file, or "-" for standard input.
        columns: Names, or positions from 0. By default, all that hold numbers, except row numbers.
        drop_missing: Skip rows with an empty or bad cell in a chosen column, instead of failing.
        separator: One character. " " stands for any run of spaces and tabs.
        decimal: "." or ",".
        header: Whether the first row names the columns.
        skip_rows: Lines to pass over at the top.
        encoding: The text's encoding, if it is neither marked nor UTF-8.
    """
    notes: list[str] = []
    table = read_table(path, Format(separator, decimal, header, skip_rows, encoding), notes)
    selection = select(table, columns, None, drop_missing, notes)
    for note in notes:
        warnings.warn(f"{table.source}: {note}", stacklevel=2)
    return selection.points
