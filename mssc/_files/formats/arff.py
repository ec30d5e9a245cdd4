"""Reads Weka's ARFF."""

import csv
import re
from collections.abc import Iterable, Iterator

from ..blocks import TextBlock, row_blocks, text_blocks
from ..dialect import Dialect, Row
from ..source import FormatError
from ..table import Content, Table

QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({QUOTED}|[^\s{{]+)\s*(.+)")
BEFORE_COMMENT = re.compile(rf"""((?:{QUOTED}|[^%'"])*+)%""")
WEIGHTS_UNUSED = "the weights of its instances are not used; --weights takes an attribute"


def is_arff(content: Content) -> bool:
    first = next((line for line in map(str.strip, content.lines) if line and line[0] != "%"), "")
    return bool(re.match(r"(?i)@(relation|attribute)\b", first))


def read_arff(content: Content) -> Table:
    text, skipped = content.text, content.form.skip_rows
    names: list[str] = []
    left_out, zeros = {}, []
    for number, line in _lines(text.chunks(skipped), skipped):
        if line.lower().startswith("@data"):
            break
        if attribute := ATTRIBUTE.match(line):
            name, kind = attribute[1].strip("'\""), attribute[2].lower()
            if kind.startswith("relational"):
                raise FormatError(f"line {number}: relational attributes are not supported")
            if not kind.startswith(("numeric", "real", "integer")):
                left_out[len(names)] = "nominal" if kind.startswith("{") else "text"
            names.append(name)
            is_nominal = kind.startswith("{")
            zeros.append(_split(attribute[2].strip("{}") + ",")[0] if is_nominal else "0")
    else:
        raise FormatError("this ARFF file has no @data")
    if not names:
        raise FormatError("this ARFF file has no @attribute")

    def blocks(start: int = number) -> Iterator[TextBlock]:
        dialect = Dialect(",", quotes=True, width=len(names), has_comments=False)
        for chunk in text.chunks(start):
            if _is_csv(chunk, len(names)):
                yield from text_blocks([chunk.replace(b"'", b'"')], dialect, start + 1)
            else:
                yield from row_blocks(_rows(chunk, start, zeros, content.notes), len(names))
            start += chunk.count(b"\n")

    return Table(len(names), blocks, names, left_out=left_out, is_ascii=lambda: text.is_ascii)


def _is_csv(chunk: bytes, width: int) -> bool:
    """Say whether these lines differ from CSV only in that single quotes enclose cells."""
    rows = b"\n" + chunk.strip(b"\n") + b"\n"
    if any(sign in rows for sign in b'{%"\\'):
        return False
    edges = (b",'", b"',", b"\n'", b"'\n")
    return rows.count(b",") == (rows.count(b"\n") - 1) * (width - 1) and (
        b"'" not in rows or rows.count(b"'") == sum(map(rows.count, edges))
    )


def _rows(chunk: bytes, skipped: int, zeros: list[str], notes: list[str]) -> Iterator[Row]:
    for number, line in _lines([chunk], skipped):
        if "%" in line and (before := BEFORE_COMMENT.match(line)):
            line = before[1].rstrip()
        if line.endswith("}") and (weight := re.search(r"[, ]\{[\d.eE+-]+\}$", line)):
            line = line[: weight.start()].rstrip(", ")
            notes += [WEIGHTS_UNUSED] * (WEIGHTS_UNUSED not in notes)
        try:
            cells = _expand(line, zeros) if line.startswith("{") else _split(line)
        except (csv.Error, ValueError, IndexError):
            cells = []
        if len(cells) < len(zeros):
            raise FormatError(f"line {number} is no row of {len(zeros)} attributes")
        yield Row(number, cells)


def _lines(chunks: Iterable[bytes], skipped: int) -> Iterator[tuple[int, str]]:
    lines = (line for chunk in chunks for line in chunk.decode().split("\n")[:-1])
    for number, line in enumerate(map(str.strip, lines), skipped + 1):
        if line and line[0] != "%":
            yield number, line


def _split(line: str) -> list[str]:
    if not (quote := re.search("['\"]", line)):
        return line.split(",") if "," in line else line.split()
    separator = "," if "," in re.sub(QUOTED, "", line) else " "
    style = {"delimiter": separator, "quotechar": quote[0], "escapechar": "\\"}
    return next(csv.reader([line.replace("\t", " ")], skipinitialspace=True, **style))  # type: ignore[arg-type]


def _expand(line: str, zeros: list[str]) -> list[str]:
    """A sparse row lists `index value` pairs. The rest is 0, or the first nominal value."""
    cells = list(zeros)
    pairs = re.findall(rf"(?<!\d)(\d+)\s+({QUOTED}|[^,}}]+)", line)
    if not line.endswith("}") or (not pairs and line[1:-1].strip()):
        raise ValueError
    for index, value in pairs:
        cells[int(index)] = value.strip().strip("'\"")
    return cells
