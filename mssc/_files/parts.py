"""Reads chosen columns a few blocks at a time, so that memory does not grow with the file."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

from .arrow import Array
from .columns import Choice, Selection, select
from .source import FormatError
from .table import Table

# The first block of a part is read more slowly than the others, as it shows how to read them.
BLOCKS_PER_PART = 4

Cells = list[list[Array]]  # all the columns of each block


def parts(table: Table, choice: Choice) -> Iterator[tuple[Selection, Cells]]:
    """A matrix that is in memory already is one part."""
    shown, choice, rows = table.stand_in or table, replace(choice, is_part=True), 0
    blocks = (
        (block, getattr(block, "whole", block).columns(list(range(shown.width))))
        for block in table.blocks()
    )
    filled = ((block, cells) for block, cells in blocks if len(cells[0]))
    while some := list(islice(filled, BLOCKS_PER_PART if table.matrix is None else None)):
        part = replace(table, blocks=partial(iter, [block for block, _ in some]), announced=None)
        selection = select(part, choice, [])
        table.decimal, rows = part.decimal, rows + len(selection.kept)
        yield selection, [cells for _, cells in some]
    if table.announced and table.announced[0] != rows:
        raise FormatError(table.announced[1].format(rows))
    if not rows:
        raise FormatError("it holds no rows of numbers")
