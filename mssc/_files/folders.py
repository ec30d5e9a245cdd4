"""Joins the files of a folder or a pattern into one table, as Spark and Hugging Face write them."""

import glob
import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from .._data.matrices import is_sparse
from .._input.columns import listing
from .arrow import scalar
from .lists import spread_lists
from .source import FormatError
from .table import Block, NumberStyle, Table

# What lies beside the data: hidden files, Spark's marks, and descriptions.
NO_DATA = re.compile(
    r"(?i)[._](?!.*=).*|readme.*|licen[cs]e.*|.*\.md|(dataset_(infos?|dict)|state)\.json"
)

Opener = Callable[[str, Table | None], AbstractContextManager[Table]]


def files_in(path: str) -> list[str] | None:
    """Return the files in order, with part-2 before part-10, or None if the path names one file."""
    if os.path.isdir(path):
        found = [
            str(each)
            for each in Path(path).rglob("*")
            if not any(map(NO_DATA.fullmatch, each.relative_to(path).parts))
        ]
    elif not os.path.lexists(path) and re.search(r"[*?[]", path):
        found = [
            each
            for each in glob.glob(path, recursive=True)
            if not NO_DATA.fullmatch(Path(each).name)
        ]
    else:
        return None
    filled = [each for each in found if os.path.isfile(each) and os.path.getsize(each)]
    return sorted(filled, key=lambda name: (re.sub(r"\d+", lambda m: m[0].zfill(30), name), name))


class _FileBlock(NamedTuple):
    inner: Block
    file: str
    width: int
    partition: list[str]  # the cells that the file's folders give all its rows

    def columns(self, wanted: list[int], plain: NumberStyle | None = None) -> list[Any]:
        own = [c for c in wanted if c < self.width] or [0]
        arrays = dict(zip(own, self.inner.columns(own, plain), strict=True))
        n = len(arrays[own[0]])
        return [
            arrays[c] if c < self.width else pa.repeat(scalar(self.partition[c - self.width]), n)
            for c in wanted
        ]

    def place(self, row: int) -> str:
        return f"{self.file}, {self.inner.place(row)}"


def _partition(file: str, root: str) -> dict[str, str]:
    """Spark keeps a column that it partitions by in the folders' names, such as year=2024."""
    folders = (
        Path(file).relative_to(root).parent.parts
        if os.path.isdir(root)
        else Path(file).parent.parts
    )
    pairs = (unquote(each).partition("=") for each in folders if "=" in each)
    return {key: value.replace("__HIVE_DEFAULT_PARTITION__", "") for key, _, value in pairs}


def joined(files: list[str], root: str, opened: Opener) -> Table:
    """Only one file is open at a time. `opened` reads a later one in the way of the first."""
    if not files:
        raise FormatError(
            "it holds no file with data" if os.path.isdir(root) else "no file matches it"
        )
    versions = list(map(_version, files))
    with opened(files[0], None) as spread:
        if is_sparse(spread.matrix):
            raise FormatError("its files hold sparse matrices, which mssc reads only one at a time")
        first = spread.stand_in or spread
    keys = [key for key in _partition(files[0], root) if key not in first.all_names()]

    def blocks() -> Iterator[Block]:
        for file in files:
            with opened(file, first) as table:
                table, partition, rows = table.stand_in or table, _partition(file, root), 0
                if table.all_names() != first.all_names() or table.is_text != first.is_text:
                    raise FormatError(
                        f"it has the columns {listing(table.all_names())}, so it is not like"
                        f" {files[0]}, which has {listing(first.all_names())}. A pattern can choose"
                        " the files."
                    )
                for block in table.blocks():
                    rows += len(block.columns([0])[0]) if table.announced else 0
                    yield _FileBlock(
                        block, file, first.width, [partition.get(key, "") for key in keys]
                    )
                if table.announced and table.announced[0] != rows:
                    raise FormatError(table.announced[1].format(rows))

    whole = Table(
        first.width + len(keys),
        blocks,
        [*first.all_names(), *keys] if keys else first.names,
        left_out=first.left_out | {first.width + i: "text" for i in range(len(keys))},
        has_changed=lambda: list(map(_version, files)) != versions,
    )
    shared = (
        "separator",
        "decimal",
        "usual_decimal",
        "is_text",
        "is_delimited",
        "fractions",
        "metadata",
    )
    whole = replace(whole, **{name: getattr(first, name) for name in shared})
    return spread_lists(whole) if spread.stand_in else whole


def _version(file: str) -> tuple[int, int]:
    return (status := os.stat(file)).st_size, status.st_mtime_ns
