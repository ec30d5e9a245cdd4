"""A column whose cells are equally long lists of numbers counts as that many columns."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._table.numbers import MISSING, is_missing
from .._types import Floats
from .arrow import (
    Array,
    bytes_of,
    from_bytes,
    from_numpy,
    is_numeric_list,
    scalar,
    strings,
    to_numpy,
)
from .source import FormatError
from .table import Block, NumberStyle, Table

# As JSON, Python or NumPy prints one, and what stands around its numbers.
ITEMS = r"(?=\s*[^\s\]])(?:[-+.\deE,\s]++|np\.\w+\(|\)|(?i:nan|null|none|inf))++"
LIST = rf"(?:array\()?\[{ITEMS}\](?:,\s+dtype=\w+)?\)?"
WRAPPING = r"array\(|np\.\w+\(|dtype=\w+|[()]"
CUT_SHORT = "was cut short with ...; save it again after .tolist()"
TEXTS = pa.string(), pa.large_string()
TO_SPACES = bytes.maketrans(b"[],", b"   ")


def spread_lists(table: Table, small_blocks: Iterable[Block] | None = None) -> Table:
    """The first block in which a column has anything decides whether it holds lists."""
    lengths: dict[int, int] = {}
    for block in small_blocks or table.blocks():
        waiting = [c for c in range(table.width) if c not in lengths]
        for column, cells in zip(waiting, block.columns(waiting), strict=True):
            if (length := _usual_length(cells)) is not None:
                lengths[column] = length
        if len(lengths) == table.width:
            break
    if not any(lengths.values()):
        return table
    parts = [(c, i) for c in range(table.width) for i in range(lengths.get(c, 0)) or [-1]]
    names = [
        (table.names or [""])[c * bool(table.names)] if i < 0 else f"{table.name(c)}[{i}]"
        for c, i in parts
    ]
    return replace(
        table,
        width=len(parts),
        blocks=lambda: (SpreadBlock(block, parts, lengths, table) for block in table.blocks()),
        names=names,
        left_out={
            at: table.left_out[c]
            for at, (c, i) in enumerate(parts)
            if i < 0 and c in table.left_out
        },
        stand_in=table,
        origins=[c if i < 0 else -1 for c, i in parts],
    )


def _usual_length(cells: Array) -> int | None:
    """Return 0 for other columns, also for text with lists of tags, which differ in length."""
    if is_numeric_list(cells.type):
        counts = [n for n in pc.list_value_length(cells).drop_null()[:50].to_pylist() if n]
        return max(counts, key=counts.count, default=None)
    if cells.type not in TEXTS:
        return 0
    texts = [text.strip() for text in cells[:50].to_pylist() if text and not is_missing(text)]
    counts = [len(re.findall(r"[^\[\],\s]+", re.sub(WRAPPING, "", text))) for text in texts]
    length = max(counts, key=counts.count, default=None)
    votes = sum(
        n == length and bool(re.fullmatch(LIST, text))
        for n, text in zip(counts, texts, strict=True)
    )
    return length if 4 * votes >= 3 * len(texts) else 0


class SpreadBlock(NamedTuple):
    whole: Block
    parts: list[tuple[int, int]]  # a column of the whole, and a place in its lists or -1
    lengths: dict[int, int]
    table: Table

    def place(self, row: int) -> str:
        return self.whole.place(row)

    def columns(self, wanted: list[int], plain: NumberStyle | None = None) -> list[Array]:
        needed = list(dict.fromkeys(self.parts[each][0] for each in wanted))
        arrays = dict(zip(needed, self.whole.columns(needed), strict=True))
        lists = {c: self.values(c, arrays[c]) for c in needed if self.lengths.get(c)}
        return [
            arrays[c] if i < 0 else from_numpy(lists[c][i])
            for c, i in map(self.parts.__getitem__, wanted)
        ]

    def values(self, column: int, cells: Array) -> Floats:
        """Return a row for each place in the lists. A missing list is all NaN."""
        where, length = f"its column {self.table.name(column)!r}", self.lengths[column]
        lists = _split(cells) if cells.type in TEXTS else cells
        counts = to_numpy(pc.list_value_length(lists).cast(pa.float64()))
        if len(odd := np.flatnonzero((counts != length) & (counts > 0))):
            place = self.place(int(odd[0]))
            raise FormatError(f"the lists in {where} do not all have {length} numbers; see {place}")
        try:
            numbers = to_numpy(lists.flatten().cast(pa.float64(), safe=False))
        except pa.ArrowInvalid as error:
            cause = CUT_SHORT if "'...'" in str(error) else f"is not all numbers ({error})"
            raise FormatError(f"a list in {where}, from {self.place(0)} on, {cause}") from None
        values = np.full((length, len(cells)), np.nan)
        values[:, slice(None) if numbers.size == values.size else counts > 0] = numbers.reshape(
            -1, length
        ).T
        return values


def _split(cells: Array) -> Array:
    cells = cells.cast(pa.string()).fill_null(scalar(""))
    if any(sign in bytes_of(cells)[0].tobytes() for sign in (b"(", b"n", b"N")):
        cells = pc.replace_substring_regex(
            pc.replace_substring_regex(cells, WRAPPING, ""), "null|None", "nan"
        )
    text, ends = bytes_of(cells)
    bare = pc.ascii_trim_whitespace(from_bytes(text.tobytes().translate(TO_SPACES), ends))
    is_absent = pc.is_in(
        pc.ascii_lower(pc.utf8_slice_codeunits(bare, 0, 20)), strings(sorted(MISSING))
    )
    return pc.ascii_split_whitespace(from_bytes(*bytes_of(bare), ~to_numpy(is_absent, bool)))
