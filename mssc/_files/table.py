"""What every format is read into."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from .._core.options import check_choice, check_integer


@dataclass(frozen=True)
class Format:
    """What the user has settled. None leaves it to the content."""

    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    encoding: str | None = None
    quotes: bool | None = None
    sheet: str | int | None = None
    member: str | None = None
    in_parts: bool = False  # the caller needs only one block at a time

    def __post_init__(self) -> None:
        check_integer("skip_rows", self.skip_rows, 0)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, [".", ","])
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n\0'):
            raise ValueError(f"separator must be one character, got {self.separator!r}")


class NumberStyle(NamedTuple):
    """Columns that have so far held only plain numbers, and the marks for a missing one."""

    columns: frozenset[int]
    decimal: str | None  # None allows no decimal mark
    missing: frozenset[str]


class Block(Protocol):
    """Some of a table's rows."""

    def columns(self, wanted: list[int], plain: NumberStyle | None = None) -> list[Any]:
        """Return Arrow's arrays, of text unless the file or `plain` gives a column a type."""

    def place(self, row: int) -> str: ...


@dataclass
class Table:
    width: int
    blocks: Callable[[], Iterator[Block]]
    names: list[str] | None = None
    source: str = ""
    separator: str = ","
    decimal: str | None = "."  # None until the cells decide it
    is_text: bool = True
    is_ascii: Callable[[], bool] = bool  # known to be so, once the blocks have been read
    left_out: dict[int, str] = field(default_factory=dict)  # by the format, and as what
    announced: tuple[int, str] | None = None  # a number of rows, and the error if it is wrong
    matrix: Any = None  # all the values, dense or sparse, if that is what the file holds
    stand_in: "Table | None" = None  # what is written in place of sparse rows
    has_changed: Callable[[], bool] = bool

    def name(self, column: int) -> str:
        return (self.names and self.names[column]) or f"column {column + 1}"


def listing(names: list[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(" ".join(name.split()) for name in names[:most]) + more
