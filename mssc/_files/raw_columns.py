"""Takes a table's columns with their text, where `columns.py` takes only the numbers."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from .._core.threads.runtime import open_runtime
from .._data.matrices import as_dense, is_sparse
from .._input.columns import as_names
from .._table.raw import Column, RawTable, as_column, as_texts
from .arrow import as_text
from .cells import PERCENTAGE
from .columns import bare_columns, check_no_total_row
from .scan import Scan
from .table import Table
from .unusable import check_units

# What a format says of columns that only `solve` cannot use.
CATEGORIES = ("text", "true or false", "nominal")


def read_raw(
    table: Table,
    marks: Sequence[str],
    n_threads: int | None,
    wanted: list[int] | None = None,
    is_part: bool = False,
) -> tuple[RawTable, list[int]]:
    """Return the wanted columns, and those that lose nothing if they are written as floats."""
    wanted = list(range(table.width)) if wanted is None else wanted
    names, numeric = as_names(table.all_names()), list[int]()
    if table.matrix is not None:
        matrix = as_dense(table.matrix, "segment") if is_sparse(table.matrix) else table.matrix
        columns = {c: as_column(names[c], matrix[:, c]) for c in wanted}
    else:
        with open_runtime(n_threads) as runtime:
            scan = Scan(table, wanted, [], marks, runtime)
        numeric, columns = bare_columns(scan), _columns(scan, names)
        if not is_part:
            texts = [c for c in wanted if columns[c].texts and c not in table.left_out]
            check_no_total_row(scan.last_blocks, texts)
    groups: dict[object, list[Column]] = {}
    for c in wanted:
        is_listed = table.origins and table.origins[c] < 0
        groups.setdefault(names[c].rpartition("[")[0] if is_listed else c, []).append(columns[c])
    whole = [
        Column(key, np.column_stack([c.values for c in group]))
        if isinstance(key, str)
        else group[0]
        for key, group in groups.items()
    ]
    unused = {
        names[c]: why or "row numbers" for c, why in table.left_out.items() if why not in CATEGORIES
    }
    return RawTable(whole, bool(table.names), None, unused), numeric


def _columns(scan: Scan, names: Sequence[str]) -> dict[int, Column]:
    table, words = scan.table, scan.numbers_and_words()[1]
    worded = [c for c in scan.wanted if words[c] or table.left_out.get(c) in CATEGORIES]
    numeric = sorted(set(scan.wanted).difference(worded))
    if numeric:
        check_units(scan, numeric)
    columns = {
        c: Column(names[c], scan.values(c) / (100 if scan.counts[c, PERCENTAGE] else 1))
        for c in numeric
    }
    blocks = [block.columns(worded) for block in table.blocks()] if worded else []
    for c, chunks in zip(worded, zip(*blocks, strict=True), strict=True):
        if table.is_text or len({chunk.type for chunk in chunks}) > 1:
            cells = pa.concat_arrays([as_text(each).cast(pa.large_string()) for each in chunks])
            columns[c] = as_texts(names[c], cells, table.decimal)
        else:
            columns[c] = as_column(names[c], pa.chunked_array(chunks))
    return columns
