"""Numbers as people write them."""

import math
import re
from functools import lru_cache

EXCEL_ERRORS = "#n/a #div/0! #value! #ref! #num! #name? #null! #spill! #calc! #field! #getting_data"
WORDS_FOR_MISSING = "- -- ? . na n/a nan -nan null none <na> inf -inf +inf infinity -infinity"
MISSING = frozenset(["", *WORDS_FOR_MISSING.split(), *EXCEL_ERRORS.split()])
TRUTHS = {"true": True, "false": False, "yes": True, "no": False}
UNITS = "$€£¥%"
SPACES = " \t\u00a0\u202f\u2009"
PLAIN = re.compile(r" *[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)? *", re.ASCII)
_LETTER = re.compile("[a-cf-zA-CF-Z]")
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
_UNIT = re.compile(f"(?<![{SPACES}])[{SPACES}]*+[{UNITS}][{SPACES}]*")


def bare(cell: str) -> str:
    """Drop the padding, a spreadsheet's text mark and one unit sign. Put a minus in front."""
    if not cell.isascii():
        cell = re.sub(r"\d", lambda digit: str(int(digit[0])), cell.translate(_TO_ASCII))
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


@lru_cache(2**14)  # the search for a layout asks about the same cells many times
def is_number(cell: str) -> bool:
    """Return whether the cell is a number under either decimal mark."""
    if PLAIN.fullmatch(cell):
        return True
    if _LETTER.search(cell):
        return False
    cell = bare(cell)
    return bool(_PATTERNS["."].fullmatch(cell) or _PATTERNS[","].fullmatch(cell))


def parse(cell: str, decimal: str) -> float:
    """Return the cell's value, or NaN."""
    cell = bare(cell)
    if not _PATTERNS[decimal].fullmatch(cell):
        return math.nan
    return float(cell.translate(_TO_PYTHON[decimal]))


def unit_of(cell: str) -> str:
    return next((unit for unit in UNITS if unit in cell.translate(_TO_ASCII)), "")
