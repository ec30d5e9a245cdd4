"""Numbers as people write them."""

import math
import re
from collections.abc import Iterable

from .source import FormatError

MISSING = frozenset(
    ["", "-", "--", "?", ".", "na", "n/a", "nan", "-nan", "null", "none", "<na>", "inf", "-inf"]
) | {"+inf", "infinity", "-infinity", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?"}
UNITS = "$€£¥%"
SPACES = " \t\u00a0\u202f\u2009"
_GROUP_MARKS = SPACES.replace("\t", "") + "'\u2019"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    mark, point = f"[{re.escape(thousands)}{_GROUP_MARKS}]", re.escape(decimal)
    whole = rf"\d+|[1-9]\d{{0,2}}({mark})\d{{3}}(?:\1\d{{3}})*|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    if decimal == ",":
        whole = whole.rpartition("|")[0]  # Indian grouping goes with a decimal point
    return re.compile(
        rf"[+-]?(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:[eEdD][+-]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {
    decimal: str.maketrans(f"{decimal}dD", ".ee", thousands + _GROUP_MARKS)
    for decimal, thousands in (".,", ",.")
}
_TO_ASCII = {0x2212: "-"} | {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # full width
_UNIT = re.compile(f"[{SPACES}]*[{UNITS}][{SPACES}]*")


def bare(cell: str) -> str:
    """Drop the padding, a spreadsheet's text mark and one unit sign. Put a minus in front."""
    if not cell.isascii():
        cell = cell.translate(_TO_ASCII)
    cell = cell.strip(SPACES).removeprefix("'")
    if cell.startswith("(") and cell.endswith(")"):  # accountants' negatives
        cell = "-" + cell[1:-1]
    elif cell.endswith("-"):
        cell = "-" + cell[:-1]
    unit = _UNIT.search(cell)
    if unit and (unit.end() == len(cell) or cell[: unit.start()] in ("", "-", "+")):
        return cell[: unit.start()] + cell[unit.end() :]
    return cell


def is_missing(cell: str) -> bool:
    return cell.strip(SPACES).lower() in MISSING


def is_number(cell: str) -> bool:
    """Return whether the cell is a number under either decimal mark."""
    cell = bare(cell)
    return any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())


def parse(cell: str, decimal: str) -> float:
    """Return the cell's value, or NaN."""
    cell = bare(cell)
    if not _PATTERNS[decimal].fullmatch(cell):
        return math.nan
    return float(cell.translate(_TO_PYTHON[decimal]))


def decimal_mark(cells: Iterable[str], separator: str) -> str:
    """Decide between 1,234.5 and 1.234,5 from the cells that can be read only one way."""
    votes, doubtful = {".": 0, ",": 0}, None
    for cell in cells:
        if "." not in cell and "," not in cell:
            continue
        readings = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(bare(cell))]
        if len(readings) == 1:
            votes[readings[0]] += 1
            if votes[readings[0]] >= 1000:
                break
        # A lone point is a decimal point, except where semicolons hint at a European locale.
        elif readings and ("," in cell or separator == ";"):
            doubtful = doubtful or cell
    if doubtful and not any(votes.values()):
        raise FormatError(
            f"{doubtful.strip()!r} could have a decimal mark or a thousands mark;"
            " pass --decimal . or --decimal ,"
        )
    return "," if votes[","] > votes["."] else "."
