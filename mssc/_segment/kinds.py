"""Tells what kind of thing a column holds, from its name and its cells."""

import re
from collections.abc import Collection

import numpy as np

from .._files import advice
from .._table.globe import is_off_the_globe, named_places
from .._table.numbers import is_missing, is_number
from .._table.raw import Column, RawTable

MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = re.compile(
    r"(\d{4}-\d\d(-\d\d)?|\d{1,4}([-/.])\d\d?\3\d{1,4}"
    rf"|\d\d?[- ]{MONTH}[- ,]+\d{{2,4}}|{MONTH} \d\d?,? \d{{4}})([ T,].*)?|\d\d?:\d\d(:[\d.]+)?"
)
# A column of text with more distinct cells than FEW_LEVELS, and than half its rows, names rows.
FEW_LEVELS = 10
# Numbers are still numbers with this many words among them, such as "unknown".
STRAY_WORDS = 2
LOOKED_AT = 50


def places_in(columns: list[Column], marks: Collection[str]) -> list[tuple[Column, Column]]:
    by_name = {column.name: column for column in columns if column.values.ndim == 1}
    pairs = [(by_name[north], by_name[east]) for north, east in named_places(list(by_name))]
    pairs = [pair for pair in pairs if not any(column.parsed(marks)[1] for column in pair)]
    # If most rows are off the globe, the columns are not in degrees. A few such rows are an error.
    return [p for p in pairs if is_off_the_globe(*(c.numbers(marks) for c in p)).mean() < 0.5]


def stray_words(column: Column, marks: Collection[str]) -> list[str] | None:
    """Return the words among the numbers of a column of text, or None if it is not of numbers."""
    texts = column.texts or []
    if sum(not (is_number(text) or is_missing(text)) for text in texts[:LOOKED_AT]) > FEW_LEVELS:
        return None
    values, words = column.parsed(marks)
    count = np.count_nonzero(~np.isnan(values))
    is_numeric = count > FEW_LEVELS and len(words) <= STRAY_WORDS if words else count > 0
    return [texts[i].strip() for i in words] if is_numeric else None


def reason_to_leave_out(
    column: Column, table: RawTable, marks: Collection[str], is_numeric: bool
) -> str | None:
    name = column.name
    if column.is_time:
        return "dates"
    if name in table.left_out or column.values.ndim > 1:
        return table.left_out.get(name)
    if is_numeric:
        values, place = column.numbers(marks), table.names.index(name)
        is_unnamed = name == f"column {place + 1}"
        names = [""] * (place + 1) if is_unnamed else table.names
        role = advice.role_of(names if table.has_names else None, place, True, lambda: values)
        # Whole numbers between 34,700 and 49,700 may be a spreadsheet's days, or salaries.
        may_be_date = advice.DATE_NAMES.search(name) or not np.any(values < 190_001)
        doubt = advice.doubt_about(values, values, name, False)
        return role or (
            doubt if doubt == "row numbers" or (doubt == "dates" and may_be_date) else None
        )
    texts = [text.strip() for text in column.texts or () if not is_missing(text)]
    if re.fullmatch(r"cluster_name(_\d+)?", name):
        return "an earlier clustering"
    if texts and all(map(DATE.fullmatch, texts[:LOOKED_AT])):
        return "dates"
    given = np.count_nonzero(~np.array(list(map(is_missing, column.texts or ())))[column.values])
    if len(texts) > max(FEW_LEVELS, given / 2) or len(texts) == given > 2:
        is_prose = sum(text.count(" ") for text in texts[:LOOKED_AT]) > 3 * len(texts[:LOOKED_AT])
        return "free text" if is_prose else "an identifier"
    return None


def is_category(column: Column, marks: Collection[str]) -> bool:
    """Return whether numbers are a flag, or are named as codes."""
    values = column.numbers(marks)
    if not len(values := values[~np.isnan(values)]):
        return False
    is_code = advice.CODE_NAMES.fullmatch(column.name) or advice.POSTAL_NAMES.fullmatch(column.name)
    is_flag = np.all((values == values.min()) | (values == values.max()))
    return bool(is_flag or (is_code and np.all(values == np.floor(values))))


def suspects(column: Column, marks: Collection[str]) -> list[str]:
    """Return the numbers that may stand for a missing value."""
    values = column.numbers(marks)[:, np.newaxis]
    return list(advice.placeholders(values, (np.fmin.reduce(values), np.fmax.reduce(values))))
