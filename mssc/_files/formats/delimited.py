"""Reads delimited text, and the formats that are such text with a head of their own."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import replace

from ..._table.numbers import TRUTHS, is_number
from ..blocks import TextBlock, text_blocks
from ..dialect import MORE, Dialect, find_dialect
from ..header import read_top
from ..lists import LIST, spread_lists
from ..source import FormatError, Text
from ..table import Content, Format, Table

# A block of a wide table grows with the number of columns, up to MAX_BLOCK_BYTES.
BYTES_PER_COLUMN, MAX_BLOCK_BYTES = 2**11, 2**25
TSPLIB_END = re.compile(rb"^[ \t]*(EOF|[A-Z_]+_SECTION)", re.IGNORECASE | re.MULTILINE)
TRUTH = re.compile(rf"(?i)(?<![^\s,;|\"])({'|'.join(TRUTHS)})(?![^\s,;|\"])")
BRACKETED = re.compile(r"[\[(]([^\[\]()]*)[\])]")
# A whole cell. Between commas, one that is not quoted can hold none.
LIST_CELL = re.compile(
    rf'" ?{LIST} ?"|(?<![^\t;|\n]){LIST}(?![^\t;|\n])|(?<![^,\n])(?=\[[^,\[\]]*+\]){LIST}(?![^,\n])'
)
ORANGE_TYPES = re.compile(r"(?:c|d|s|t|continuous|discrete|string|time)(?:\t|$)")


def read_delimited(content: Content) -> Table:
    """While the layout is sought, a list of numbers stands in the sample as one number."""
    text, lines, form, notes = content.text, content.lines, content.form, content.notes
    sample, lists = LIST_CELL.subn("1.5", "\n".join(lines))
    lines = sample.split("\n") if lists else lines
    remarks = next((i for i, line in enumerate(lines) if not line.startswith("%")), 0)
    if remarks > 1:  # as in MATLAB's text and in .lrn files
        lines = ["# " + line.lstrip("% ") for line in lines[:remarks]] + lines[remarks:]
    if (
        len(lines) > 3
        and ORANGE_TYPES.match(lines[1])
        and form.header is None
        and lines[0].count("\t") == lines[1].count("\t") > 0
    ):
        return _read_orange(content)
    table = _read_rows(text, lines, form, notes, remarks * (remarks > 1))
    return spread_lists(table) if lists else table


def _read_orange(content: Content) -> Table:
    """Below the names stand a row of types and one of roles."""
    names, kinds, roles = (line.split("\t") for line in content.lines[:3])
    table = _body(content.text, content.form.skip_rows + 3, Dialect("\t", width=len(names)))
    left_out = {c: "nominal" for c, kind in enumerate(kinds) if kind not in ("c", "continuous", "")}
    left_out |= {
        c: f"its {role}" for c, role in enumerate(roles[: len(names)]) if role and "=" not in role
    }
    return replace(table, names=names, left_out=left_out, decimal=content.form.decimal)


def _read_rows(text: Text, lines: list[str], form: Format, notes: list[str], remarks: int) -> Table:
    skipped, separator = form.skip_rows, form.separator
    if lines and (hint := re.fullmatch(r'"?sep=([^"\0])"?', lines[0])):  # written for Excel
        lines, skipped, separator = lines[1:], skipped + 1, separator or hint[1]
    if not any(map(is_number, re.split(r'[\s,;|"]+', " ".join(lines[1:])))):
        # Truths then show the layout.
        lines = [TRUTH.sub("1", line) for line in lines]
    dialect = find_dialect(lines[remarks:], separator, form.quotes)
    shape = re.fullmatch(
        r"\s*(\d{1,18})[\s,;]+(\d{1,9})[\s,;]*", lines[0] if lines else "", re.ASCII
    )
    if shape and form.header is None and len(lines) > 1:
        announced = _below_shape(text, lines, skipped + 1, dialect, int(shape[2]), form, notes)
        # A line `n 2` could also be a point.
        if announced and (
            announced.width != 2 or announced.names or _count(announced) == int(shape[1])
        ):
            error = f"line {skipped + 1} announces {shape[1]} rows, but {{}} follow; if that is"
            error += f" right, pass --skip-rows {skipped + 1}"
            return replace(announced, decimal=form.decimal, announced=(int(shape[1]), error))
    table = _table(text, lines, skipped, dialect, form, notes, remarks)
    return replace(table, decimal=form.decimal)


def _below_shape(
    text: Text,
    lines: list[str],
    skipped: int,
    dialect: Dialect,
    d: int,
    form: Format,
    notes: list[str],
) -> Table | None:
    """Return the table below a line `n d`, if it has d columns of numbers."""
    literal = Dialect(" ", quotes=False, width=d + 1, has_comments=False, has_words=True)
    rows = [
        literal.with_one_word(literal.split(line)) for line in lines[1:] if line not in ("", MORE)
    ]
    are_vectors = rows and all(len(row) == d + 1 and all(map(is_number, row[1:])) for row in rows)
    is_complete = d > 1 and (lines[-1] == MORE or lines[0].split()[0] == str(len(rows)))
    if are_vectors and (is_complete or not all(is_number(row[0]) for row in rows)):
        return replace(_body(text, skipped, literal), left_out={0: "text"})
    own_notes: list[str] = []
    try:
        table = _table(text, lines[1:], skipped, dialect, form, own_notes)
    except FormatError:
        return None
    notes += own_notes * (table.width == d)
    return table if table.width == d else None


def _table(
    text: Text,
    lines: list[str],
    skipped: int,
    dialect: Dialect,
    form: Format,
    notes: list[str],
    remarks: int = 0,
) -> Table:
    rows = list(dialect.rows(lines[remarks:], skipped + remarks + 1))
    # Until the table's layout is known, a line that starts with # says little about it.
    unmarked = [row for row in rows if not re.match(r"\s*#(?!N/A)", row.cells[0])]
    if form.header or sum(any(map(is_number, row.cells)) for row in unmarked) * 2 < len(rows):
        unmarked = rows or list(replace(dialect, has_comments=False).rows(lines, skipped + 1))
    top = read_top(unmarked, form, notes)
    has_words = (
        dialect.separator == " " and not top.names and top.numeric == tuple(range(1, top.width))
    )
    dialect = replace(dialect, width=top.width, numeric=top.numeric, has_words=has_words)
    names = top.names
    if names is None and form.header is None:
        names = _commented_names(lines[: unmarked[0].line - skipped - 1], dialect)
    start = max(top.last_line, skipped + remarks)
    dialect = dialect.with_quotes_settled(lines[start - skipped :])
    body = _body(text, start, replace(dialect, keeps_empty_rows=form.keeps_empty_rows))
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

    return Table(
        dialect.width,
        blocks,
        separator=dialect.separator,
        is_delimited=True,
        is_ascii=lambda: text.is_ascii,
    )


def _count(table: Table) -> int:
    return sum(len(block.columns([0])[0]) for block in table.blocks())


def is_tsplib(content: Content) -> bool:
    return any(
        map(re.compile(r"(?i)\s*(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE\s*:)").match, content.lines)
    )


def read_tsplib(content: Content) -> Table:
    text, skipped = content.text, content.form.skip_rows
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
    if declared := re.search(r"^ *DIMENSION[\s:]*(\d{1,18})", "\n".join(lines[:start]), re.M):
        table.announced = int(declared[1]), f"its DIMENSION is {declared[1]}, but it has {{}} nodes"
    return table


def is_bracketed(content: Content) -> bool:
    """Recognise tuples and JSON arrays of numbers. (1,234) is an accountant's negative."""
    sample = "" if content.form.separator else "\n".join(content.lines).lstrip()
    first = BRACKETED.search(sample)
    return bool(
        first
        and re.match(r"[\[(]\s*[\[(]?\s*[-+.\d]", sample)
        and not is_number(first[0])
        and not re.search(
            r"[^\s,\[\]()]", BRACKETED.sub("", sample[: sample.rfind(first[0][-1]) + 1])
        )
    )


def read_bracketed(content: Content) -> Table:
    whole, notes = b"".join(content.text.chunks(content.form.skip_rows)).decode(), content.notes
    if stray := re.search(r"[^\s,\[\]()].{0,20}", BRACKETED.sub("", whole)):
        raise FormatError(f"{stray[0]!r} stands outside the brackets of its rows")
    rows = (",".join(re.split(r"\s*,\s*|\s+", row.strip())) for row in BRACKETED.findall(whole))
    plain = Content(io.BytesIO("\n".join(rows).encode()), Format(), notes)
    return replace(
        _table(plain.text, plain.lines, 0, Dialect(","), Format(header=False), notes), decimal="."
    )
