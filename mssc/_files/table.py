"""What every format is read into."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import IO, Any, NamedTuple, Protocol

from .._core.options import check_choice, check_integer
from .dialect import MORE
from .source import Text, members_of

SAMPLE_LINES, SAMPLE_CHARACTERS, MIN_SAMPLE_LINES = 300, 2**16, 8
CELLS_PER_BLOCK, MIN_BLOCK_ROWS = 2**20, 256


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
    missing: tuple[str, ...] = ()  # further marks for a missing value
    keeps_empty_rows: bool = False  # a row of empty cells is one of missing values, and no spacer
    usual_encoding: str | None = None  # for text that is not UTF-8

    def __post_init__(self) -> None:
        check_integer("skip_rows", self.skip_rows, 0)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, [".", ","])
        if self.separator is not None and (len(self.separator) != 1 or self.separator in '"\r\n\0'):
            raise ValueError(f"separator must be one character, got {self.separator!r}")


class Content:
    """An unpacked file, with what is needed to recognise its format."""

    def __init__(self, file: IO[bytes], form: Format, notes: list[str], name: str = "") -> None:
        self.file, self.form, self.notes, self.members = file, form, notes, members_of(file)
        self.name = name
        file.seek(0)
        self.head, self.size = file.read(512), file.seek(0, io.SEEK_END)

    @cached_property
    def text(self) -> Text:
        return Text(self.file, self.form.encoding, self.notes, self.form.usual_encoding)

    @cached_property
    def lines(self) -> list[str]:
        """The first ones. Those in which a list runs on do not count."""
        lines, count, size, is_open = list[str](), 0, 0, False
        for chunk in self.text.chunks(self.form.skip_rows):
            for line in io.StringIO(chunk.decode(), newline="\n"):
                is_open = is_open and size < 16 * SAMPLE_CHARACTERS and line.startswith(" ")
                if not is_open and count >= (
                    MIN_SAMPLE_LINES if size > SAMPLE_CHARACTERS else SAMPLE_LINES
                ):
                    return [*lines, MORE]
                lines.append(line[:-1])
                if line.strip() and not line.startswith(("# ", "##", "%")):
                    count, size = count + (not is_open), size + len(line)
                is_open = line.rfind("[") > line.rfind("]") or (is_open and "]" not in line)
        return lines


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


class TypedBlock(NamedTuple):
    arrays: list[Any]
    first_row: int

    def columns(self, wanted: list[int], plain: NumberStyle | None = None) -> list[Any]:
        return [self.arrays[column] for column in wanted]

    def place(self, row: int) -> str:
        return f"row {self.first_row + row + 1}"


@dataclass
class Table:
    width: int
    blocks: Callable[[], Iterator[Block]]
    names: list[str] | None = None
    source: str = ""
    separator: str = ","
    decimal: str | None = "."  # None until the cells decide it
    usual_decimal: str | None = None  # for cells that leave it open
    is_text: bool = True
    is_delimited: bool = False
    fractions: frozenset[str] = frozenset()  # the columns that show 0.1 as 10%
    is_ascii: Callable[[], bool] = bool  # known to be so, once the blocks have been read
    left_out: dict[int, str] = field(default_factory=dict)  # by the format, and as what
    announced: tuple[int, str] | None = None  # a number of rows, and the error if it is wrong
    matrix: Any = None  # all the values, dense or sparse, if that is what the file holds
    stand_in: "Table | None" = None  # what is written in place of sparse rows or spread lists
    origins: list[int] | None = None  # the stand-in's column for each of these
    metadata: Any = None  # of Arrow, in which pandas keeps its index
    geojson: dict[str, Any] | None = None  # the document, if it has a feature for each row
    place: tuple[str, str] | None = None  # the latitude and the longitude, if the user named them
    has_changed: Callable[[], bool] = bool

    def name(self, column: int) -> str:
        return (self.names and self.names[column]) or f"column {column + 1}"

    def all_names(self) -> list[str]:
        return list(map(self.name, range(self.width)))
