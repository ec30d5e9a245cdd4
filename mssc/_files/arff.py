"""Reads Weka's ARFF."""

import csv
import re
from collections.abc import Iterator

from .blocks import row_blocks
from .dialect import Row
from .source import FormatError, Text
from .table import Table

ATTRIBUTE = re.compile(r"""(?i)@attribute\s+('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^\s{]+)\s*(.+)""")


def is_arff(lines: list[str]) -> bool:
    first = next((line for line in map(str.strip, lines) if line and line[0] != "%"), "")
    return bool(re.match(r"(?i)@(relation|attribute)\b", first))


def read_arff(text: Text, skipped: int) -> Table:
    names: list[str] = []
    left_out, zeros = {}, []
    for number, line in _lines(text, skipped):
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

    def rows(start: int = number) -> Iterator[Row]:
        for number, line in _lines(text, start):
            try:
                cells = _expand(line, zeros) if line.startswith("{") else _split(line)
            except (csv.Error, ValueError, IndexError):
                cells = []
            if len(cells) < len(names):
                raise FormatError(f"line {number} is no row of {len(names)} attributes")
            yield Row(number, cells)

    return Table(
        len(names),
        lambda: row_blocks(rows(), len(names)),
        names,
        left_out=left_out,
        is_ascii=lambda: text.is_ascii,
    )


def _lines(text: Text, skipped: int) -> Iterator[tuple[int, str]]:
    lines = (line for chunk in text.chunks(skipped) for line in chunk.decode().split("\n")[:-1])
    for number, line in enumerate(map(str.strip, lines), skipped + 1):
        if line and line[0] != "%":
            yield number, line


def _split(line: str) -> list[str]:
    separator = "," if "," in line else " "
    if not (quote := re.search("['\"]", line)):
        return line.split(",") if separator == "," else line.split()
    style = {"delimiter": separator, "quotechar": quote[0], "escapechar": "\\"}
    return next(csv.reader([line.replace("\t", " ")], skipinitialspace=True, **style))  # type: ignore[arg-type]


def _expand(line: str, zeros: list[str]) -> list[str]:
    """A sparse row lists `index value` pairs. The rest is 0, or the first nominal value."""
    cells = list(zeros)
    pairs = re.findall(r"""(\d+)\s+('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^,}]+)""", line)
    if not line.endswith("}") or (not pairs and line[1:-1].strip()):
        raise ValueError
    for index, value in pairs:
        cells[int(index)] = value.strip().strip("'\"")
    return cells
