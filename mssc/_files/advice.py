"""Spots columns that are no features, and values that are no measurements."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._input.columns import UNNAMED_INDEX, listing
from .._types import Floats

# What pandas writes for its index, and what pandas and R rename that to when they read it back.
INDEX_NAMES = re.compile(r"|Unnamed: 0(\.\d+)?|\.\.\.1|" + UNNAMED_INDEX.pattern)
COUNTER_NAMES = re.compile(
    r"X|(?i:index|idx|id|row|row[ _.]?(id|number|names?)|key|rn|no\.?|nr\.?|#)"
)
OWNERS = "cust(omer)?|user|client|product|item|order|patient|student|employee|sample|account|record"
ID_NAMES = re.compile(
    rf"(?i:(.*[\W_])?(id|uid|identifier)|id[\W_].*|({OWNERS})[\W_]?(id|no\.?|nr\.?|num|number|key))"
    r"|.*[a-z\d](ID|Id)"
)
CODE_NAMES = re.compile(r"(?i)(.*[\W_])?(class|label|target|category|code|key|phone|serial)")
POSTAL_NAMES = re.compile(r"(?i)(.*[\W_])?(zip|post(al)?|plz)[\W_]?(code)?")
DATE_NAMES = re.compile(r"(?i)dat[eu]|day|time|epoch|created|updated|birth|dob|_at$|_on$")
# Fewer rows can count 1, 2, 3 or repeat a value by chance.
MIN_ROWS = 10
SAMPLE_VALUES = 2**16


def role_of(
    names: list[str] | None, column: int, is_text: bool, read: Callable[[], Floats]
) -> str | None:
    """Return what a numeric column is, if it is surely no feature."""
    name = names[column] if names else None
    # An index that was read back and saved again stands behind the new one.
    is_index = name is not None and INDEX_NAMES.fullmatch(name) and (column == 0 or name != "")
    is_cluster = bool(name and re.fullmatch(r"cluster(_\d+)?", name))
    if not (column == 0 or is_index or is_cluster or (name and ID_NAMES.fullmatch(name))):
        return None
    values = read()
    if np.any(values != np.floor(values), where=np.isfinite(values)):
        return None
    if is_cluster:
        return "an earlier clustering"
    if name is None:
        is_counter = is_text and len(values) >= MIN_ROWS and _counts_rows(values)
        return "row numbers" if is_counter else None
    is_named = COUNTER_NAMES.fullmatch(name) and (names or [])[:2] != ["X", "Y"]
    # An index is one also when the rows were filtered or sorted before they were saved.
    if is_index or (column == 0 and is_named and _counts_rows(values)):
        return "row numbers"
    return "an identifier" if ID_NAMES.fullmatch(name) else None


def _counts_rows(values: Floats) -> bool:
    return values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def on_columns(
    points: Floats, names: list[str], ends: tuple[Floats, Floats], is_padded: Any
) -> list[str]:
    """Return notes on the columns in use. `is_padded` is None if the user chose them."""
    sample, doubts = _sample(points), {}
    notes = [
        f"{text} lies far from the other values of {listing([names[c] for c in columns])}; if it"
        f" means missing, pass --missing {text} --drop-missing or --keep-missing"
        for text, columns in list(placeholders(points, ends).items())[:3]
    ]
    if is_padded is not None and len(names) > 1:
        for c in np.flatnonzero(~np.any(sample > np.floor(sample), axis=0) | (ends[0] > 10_000)):
            if doubt := doubt_about(points[:, c], sample[:, c], names[c], is_padded[c]):
                doubts[names[c]] = doubt
    for doubt in dict.fromkeys(doubts.values()):
        found = listing([name for name in doubts if doubts[name] == doubt])
        notes.append(f"used as numbers, but may be {doubt}: {found}; --exclude leaves out a column")
    return notes


def doubt_about(values: Floats, sample: Floats, name: str, is_padded: bool) -> str | None:
    if not len(sample := sample[~np.isnan(sample)]):
        return None
    low, high = sample.min(), sample.max()
    for scale in (100, 1):  # such as 20240115 and 202401
        if 190001 * scale <= low and high < 210001 * scale and low < high:
            months, days = sample // scale % 100, sample % scale if scale > 1 else np.ones(1)
            if 1 <= months.min() <= months.max() <= 12 and 1 <= days.min() <= days.max() <= 31:
                return "dates"
    # Seconds since 1970, or a spreadsheet's days since 1900. Days from 1995 to 2035 need no name.
    if (low > 10**8 or 10_000 < low <= high < 60_000) and DATE_NAMES.search(name):
        return "dates"
    if np.any(sample != np.floor(sample)):
        return None
    if 34_700 < low < high < 49_700:
        return "dates"
    if POSTAL_NAMES.fullmatch(name) or (is_padded and high >= 1000):
        return "postal or other codes"
    if len(values) >= MIN_ROWS and high - low > len(values) / 2 and _counts_rows(values):
        return "row numbers"
    return "labels or codes" if CODE_NAMES.fullmatch(name) else None


def _sample(points: Floats) -> Floats:
    return points[:: 1 + points.size // max(SAMPLE_VALUES, 200 * points.shape[1])]


def placeholders(points: Floats, both_ends: tuple[Floats, Floats]) -> dict[str, list[int]]:
    """Find an extreme value, far from the rest, that is made of nines, or whole and common."""
    sample, found = _sample(points), dict[str, list[int]]()
    for ends in both_ends if len(points) >= MIN_ROWS else ():
        is_other = (sample < ends) | (sample > ends)
        low = sample.min(axis=0, where=is_other, initial=np.inf)
        high = sample.max(axis=0, where=is_other, initial=-np.inf)
        with np.errstate(all="ignore"):
            apart = np.where(low < high, np.maximum(low - ends, ends - high) / (high - low), 0)
        for c in np.flatnonzero(apart > 0.1):
            text = repr(float(ends[c])).removesuffix(".0")
            is_nines = re.fullmatch(r"-9{2,}(\.\d+)?|9{3,}(\.9+)?|-32768|.*e\+[2-9]\d", text)
            may_be_code = apart[c] > 3 and ends[c] and ends[c].is_integer()
            repeats = np.sum(points[:, c] == ends[c]) if is_nines or may_be_code else 0
            if repeats > (0 if is_nines else 2 + len(points) / 200):
                found.setdefault(text, []).append(int(c))
    return found
