"""Reads delimited text, and the formats that are such text with a head of their own."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from .blocks import TextBlock, text_blocks
from .dialect import MORE, Dialect, find_dialect
from .header import read_top
from .numbers import TRUTHS, is_number
from .source import FormatError, Text
from .table import Format, Table

SAMPLE_LINES, SAMPLE_CHARACTERS, MIN_SAMPLE_LINES = 300, 2**16, 8
# A block of a wide table holds so many bytes for each column, up to a limit.
BYTES_PER_COLUMN, MAX_BLOCK_BYTES = 2**11, 2**25
TSPLIB_END = re.compile(rb"^[ \t]*(EOF|[A-Z_]+_SECTION)", re.IGNORECASE | re.MULTILINE)
TRUTH = re.compile(rf"(?i)(?<![^\s,;|\"])({'|'.join(TRUTHS)})(?![^\s,;|\"])")
BRACKETED = re.compile(r"[\[(]([^\[\]()]*)[\])]")


def first_lines(text: Text, skipped: int) -> list[str]:
    """Return enough of them to judge the format by."""
    lines: list[str] = []
    count = size = 0
    for chunk in text.chunks(skipped):
        for line in io.StringIO(chunk.decode(), newline="\n"):
            if count >= (MIN_SAMPLE_LINES if size > SAMPLE_CHARACTERS else SAMPLE_LINES):
                return [*lines, MORE]
            lines.append(line[:-1])
            if line.strip() and not line.startswith(("# ", "##", "%")):
                count, size = count + 1, size + len(line)
    return lines


def read_delimited(text: Text, lines: list[str], form: Format, notes: list[str]) -> Table:
    skipped, separator = form.skip_rows, form.separator
    if lines and (hint := re.fullmatch(r'"?sep=([^"\0])"?', lines[0])):  # written for Excel
        lines, skipped, separator = lines[1:], skipped + 1, separator or hint[1]
    if not any(map(is_number, re.split(r'[\s,;|"]+', " ".join(lines[1:])))):
        # Truths then show the layout.
        lines = [TRUTH.sub("1", line) for line in lines]
    dialect = find_dialect(lines, separator, form.quotes)
    shape = re.fullmatch(
        r"\s*(\d{1,18})[\s,;]+(\d{1,9})[\s,;]*", lines[0] if lines else "", re.ASCII
    )
    if shape and form.header is None and len(lines) > 1:
        announced = _below_shape(text, lines, skipped + 1, dialect, int(shape[2]), notes)
        # A line `n 2` could also be a point.
        if announced and (
            announced.width != 2 or announced.names or _count(announced) == int(shape[1])
        ):
            error = f"line {skipped + 1} announces {shape[1]} rows, but {{}} follow; if that is"
            error += f" right, pass --skip-rows {skipped + 1}"
            return replace(announced, decimal=form.decimal, announced=(int(shape[1]), error))
    return replace(_table(text, lines, skipped, dialect, form.header, notes), decimal=form.decimal)


def _below_shape(
    text: Text, lines: list[str], skipped: int, dialect: Dialect, d: int, notes: list[str]
) -> Table | None:
    """Return the table below a line `n d`, if it has d columns of numbers."""
    literal = Dialect(" ", quotes=False, width=d + 1, has_comments=False)
    rows = [literal.split(line) for line in lines[1:] if line not in ("", MORE)]
    are_vectors = rows and all(len(row) == d + 1 and all(map(is_number, row[1:])) for row in rows)
    is_complete = d > 1 and (lines[-1] == MORE or lines[0].split()[0] == str(len(rows)))
    if are_vectors and (is_complete or not all(is_number(row[0]) for row in rows)):
        return replace(_body(text, skipped, literal), left_out={0: "text"})
    own_notes: list[str] = []
    try:
        table = _table(text, lines[1:], skipped, dialect, None, own_notes)
    except FormatError:
        return None
    notes += own_notes * (table.width == d)
    return table if table.width == d else None


def _table(
    text: Text,
    lines: list[str],
    skipped: int,
    dialect: Dialect,
    header: bool | None,
    notes: list[str],
) -> Table:
    rows = list(dialect.rows(lines, skipped + 1))
    # Until the table's layout is known, a line that starts with # says little about it.
    unmarked = [row for row in rows if not re.match(r"\s*#(?!N/A)", row.cells[0])]
    if header or sum(any(map(is_number, row.cells)) for row in unmarked) * 2 < len(rows):
        unmarked = rows or list(replace(dialect, has_comments=False).rows(lines, skipped + 1))
    top = read_top(unmarked, header, notes)
    dialect, names = replace(dialect, width=top.width, numeric=top.numeric), top.names
    if names is None and header is None:
        names = _commented_names(lines[: unmarked[0].line - skipped - 1], dialect)
    start = max(top.last_line, skipped)
    body = _body(text, start, dialect.with_quotes_settled(lines[start - skipped :]))
    return replace(body, names=names)


def _commented_names(above: list[str], dialect: Dialect) -> list[str] | None:
    """Return the names in a last comment such as `# x,y`, which numpy.savetxt writes."""
    if not above or not dialect.is_marked(above[-1]):
        return None
    cells = [cell.strip(' "') for cell in dialect.split(above[-1].lstrip("# "))]
    return cells if len(cells) == dialect.width > 1 and not any(map(is_number, cells)) else None


def _body(
    text: Text,
    skipped: int,
    dialect: Dialect,
    cut: Callable[[Iterator[bytes]], Iterator[bytes]] = iter,
) -> Table:
    def blocks() -> Iterator[TextBlock]:
        size = min(BYTES_PER_COLUMN * dialect.width, MAX_BLOCK_BYTES)
        return text_blocks(cut(text.chunks(skipped, size)), dialect, skipped + 1)

    return Table(dialect.width, blocks, separator=dialect.separator, is_ascii=lambda: text.is_ascii)


def _count(table: Table) -> int:
    return sum(len(block.columns([0])[0]) for block in table.blocks())


def is_tsplib(lines: list[str]) -> bool:
    return any(
        re.match(r"(?i)\s*(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE\s*:)", line) for line in lines
    )


def read_tsplib(text: Text, skipped: int) -> Table:
    lines = b"".join(text.chunks(skipped)).decode().split("\n")
    is_start = re.compile(r"(?i)\s*(NODE_COORD|DISPLAY_DATA)_SECTION").match
    start = next((i + 1 for i, line in enumerate(lines) if is_start(line)), 0)
    if not start:
        raise FormatError("this TSPLIB file has no coordinates")
    width = next((len(line.split()) for line in lines[start:] if line.strip()), 0)
    if width not in (3, 4):
        raise FormatError(f"line {start + 1} should hold a node number and 2 or 3 coordinates")

    def coordinates(chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            end = TSPLIB_END.search(chunk)
            yield chunk[: end.start()] + b"\n" if end else chunk
            if end:
                return

    table = _body(text, skipped + start, Dialect(" ", width=width), coordinates)
    table.names, table.left_out = ["node", "x", "y", "z"][:width], {0: ""}
    if declared := re.search(r"^\s*DIMENSION\s*:?\s*(\d{1,18})", "\n".join(lines[:start]), re.M):
        table.announced = int(declared[1]), f"its DIMENSION is {declared[1]}, but it has {{}} nodes"
    return table


def is_bracketed(lines: list[str]) -> bool:
    """Recognise tuples and JSON arrays of numbers. (1,234) is an accountant's negative."""
    sample = "\n".join(lines).lstrip()
    first = BRACKETED.search(sample)
    return bool(
        first
        and re.match(r"[\[(]\s*[\[(]?\s*[-+.\d]", sample)
        and not is_number(first[0])
        and not re.search(
            r"[^\s,\[\]()]", BRACKETED.sub("", sample[: sample.rfind(first[0][-1]) + 1])
        )
    )


def read_bracketed(text: Text, form: Format, notes: list[str]) -> Table:
    whole = b"".join(text.chunks(form.skip_rows)).decode()
    if stray := re.search(r"[^\s,\[\]()].{0,20}", BRACKETED.sub("", whole)):
        raise FormatError(f"{stray[0]!r} stands outside the brackets of its rows")
    rows = (",".join(re.split(r"\s*,\s*|\s+", row.strip())) for row in BRACKETED.findall(whole))
    plain = Text(io.BytesIO("\n".join(rows).encode()), None, notes)
    return replace(_table(plain, first_lines(plain, 0), 0, Dialect(","), False, notes), decimal=".")
