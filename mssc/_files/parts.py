"""Reads chosen columns a few blocks at a time, so that memory does not grow with the file."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from .arrow import Array, strings
from .columns import Selection, check_no_total_row
from .source import FormatError
from .table import Table

# The first block of a part is read more slowly than the others, as it shows how to read them.
BLOCKS_PER_PART = 4

Cells = list[list[Array]]  # all the columns of each block


def parts(
    table: Table, read: Callable[[Table], Selection], labels: list[int]
) -> Iterator[tuple[Selection, Cells]]:
    """Yield at least one part. `labels` are the columns that could mark a last row of totals."""
    shown, rows = table.stand_in or table, 0
    everything = list(range(shown.width))
    blocks = ((each, getattr(each, "whole", each).columns(everything)) for each in table.blocks())
    filled = ((block, cells) for block, cells in blocks if len(cells[0]))
    ahead = list(islice(filled, 1))
    # A matrix that is in memory already is one part.
    while some := [*ahead, *islice(filled, BLOCKS_PER_PART - 1 if table.matrix is None else None)]:
        if not (ahead := list(islice(filled, 1))):
            check_no_total_row([some[-1][0]], labels)
        part = replace(table, blocks=partial(iter, [block for block, _ in some]), announced=None)
        selection = read(part)
        table.decimal, rows = part.decimal, rows + len(selection.kept)
        yield selection, [cells for _, cells in some]
    if table.announced and table.announced[0] != rows:
        raise FormatError(table.announced[1].format(rows))
    if not rows:
        typed = (block.columns(everything) for block in shown.blocks())
        nothing = Selection(np.zeros((0, 0)), None, None, [], np.zeros(0, bool), [], [])
        yield nothing, [next(typed, [strings([])] * shown.width)]
