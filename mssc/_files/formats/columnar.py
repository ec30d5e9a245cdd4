"""Reads Arrow's own formats: Parquet, Feather, and Arrow files and streams."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa

from ..._input.arrow_types import as_plain, is_numeric_type, plain_type
from ..._input.columns import index_columns
from ..lists import spread_lists
from ..source import MAX_UNPACKED_BYTES, blaming_the_file, check_unpacked_size, require
from ..table import CELLS_PER_BLOCK, MIN_BLOCK_ROWS, Content, Table, TypedBlock
from .unpacked_size import check_arrow_size, check_delta_text, encoded_bytes


def read_parquet(content: Content) -> Table:
    """Text that may be huge is read as dictionaries, which show its size before it is spelt out."""
    parquet = require("pyarrow.parquet", "a Parquet file")
    with blaming_the_file(verdict := "it is no readable Parquet file"):
        plain = parquet.ParquetFile(content.file)
        facts, leaves, schema = plain.metadata, list(plain.schema), plain.schema_arrow
        groups = [facts.row_group(i) for i in range(facts.num_row_groups)]
        counts = [sum(group.column(c).num_values for group in groups) for c in range(len(leaves))]
        least = sum(count * max(4, leaf.length) for count, leaf in zip(counts, leaves, strict=True))
        check_unpacked_size(max(sum(group.total_byte_size for group in groups), least))
        check_delta_text(plain)
        opened = partial(
            parquet.ParquetFile, content.file, metadata=facts, page_checksum_verification=True
        )
        texts = [
            leaf.path
            for c, leaf in enumerate(leaves)
            if leaf.physical_type == "BYTE_ARRAY"
            and not any("DELTA" in str(group.column(c).encodings) for group in groups)
        ]
        # A row group's first row brings all of its dictionaries.
        firsts = partial(opened(read_dictionary=texts).iter_batches, 1, columns=texts)
        longest = [
            encoded_bytes(array, True)
            for g in range(len(groups))
            for batch in islice(firsts([g]), 1)
            for array in batch.columns
        ]
        may_explode = max(longest, default=0) * max(counts, default=0) > MAX_UNPACKED_BYTES
        reader = opened(read_dictionary=texts if may_explode else None)
    rows = max(CELLS_PER_BLOCK * facts.num_rows // max(1, sum(counts)), MIN_BLOCK_ROWS)
    return typed_table(
        schema,
        lambda is_probe: reader.iter_batches(
            MIN_BLOCK_ROWS if is_probe else rows, use_threads=False
        ),
        verdict,
    )


def read_arrow(content: Content) -> Table:
    def opened() -> Any:
        content.file.seek(0)
        if content.head.startswith(b"FEA1"):
            return require("pyarrow.feather", "a Feather file").read_table(content.file).to_reader()
        if content.head.startswith(b"\xff"):
            return pa.ipc.open_stream(content.file)
        file = pa.ipc.open_file(content.file)
        return pa.RecordBatchReader.from_batches(
            file.schema, map(file.get_batch, range(file.num_record_batches))
        )

    with blaming_the_file(verdict := "it is no readable Arrow file"):
        if not content.head.startswith(b"FEA1"):  # which is never compressed
            check_arrow_size(content.file, is_stream=content.head.startswith(b"\xff"))
        return typed_table(opened().schema, lambda _: opened(), verdict)


def typed_table(schema: Any, batches: Callable[[bool], Iterable[Any]], verdict: str) -> Table:
    def blocks(is_probe: bool = False) -> Iterator[TypedBlock]:
        start = size = 0
        with blaming_the_file(verdict):
            for batch in batches(is_probe):
                batch.validate(full=True)
                check_unpacked_size(size := size + sum(map(encoded_bytes, batch.columns)))
                yield TypedBlock(list(map(as_plain, batch.columns, schema.types)), start)
                start += len(batch)
            if not start:  # an output without rows still needs the types
                yield TypedBlock([pa.nulls(0, plain_type(kind)) for kind in schema.types], 0)

    with blaming_the_file(verdict):
        index = index_columns(schema)
    left_out = {
        column: "the index" if name in index else "true or false" if kind == pa.bool_() else "text"
        for column, (name, kind) in enumerate(zip(schema.names, schema.types, strict=True))
        if name in index or not is_numeric_type(plain_type(kind))
    }
    table = Table(len(schema), blocks, schema.names, is_text=False, left_out=left_out)
    table.metadata = schema.metadata
    return spread_lists(table, blocks(is_probe=True))
