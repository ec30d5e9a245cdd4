"""Chooses a table's columns, and gathers their values as points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Floats
from . import advice
from .cells import ABSENT, BLANK, FALSE, NUMBER, TEXT
from .numbers import is_missing, is_number
from .scan import Scan
from .source import FormatError
from .table import Table, listing

Column = str | int

TOTAL_LABELS = {"total", "totals", "sum", "grand total"}
OPENED, CLOSED = re.compile(r"[\[({][-+.\deE]+$"), re.compile(r"^[-+.\deE]+[\])}]+$")
KEYED = re.compile(r"(?!\d\d?:\d\d$)\W*\w+\W?[:=] ?-?[\d.]+(e[-+]?\d+)?\W*")


@dataclass(frozen=True)
class Choice:
    columns: Sequence[Column] | None = None
    exclude: Sequence[Column] = ()
    weights: Column | None = None
    missing: Sequence[str] = ()
    drop_missing: bool = False


@dataclass(frozen=True)
class Selection:
    points: Any  # an array, or a sparse matrix if the file holds one
    weights: Floats | None
    names: list[str]
    kept: NDArray[np.bool_]  # for each of the table's rows
    numeric: frozenset[int]  # the columns that hold nothing but bare numbers and gaps


def select(table: Table, choice: Choice, notes: list[str]) -> Selection:
    weighted = _find_all(table, [] if choice.weights is None else [choice.weights])
    unwanted = set(_find_all(table, choice.exclude))
    if choice.columns is None:
        unwanted.update(weighted, table.left_out)
        chosen = [column for column in range(table.width) if column not in unwanted]
    else:
        chosen = [column for column in _find_all(table, choice.columns) if column not in unwanted]
    if not chosen and choice.columns is None and not choice.exclude:
        raise FormatError("it has no column of numbers to cluster")
    if not chosen or len(set(chosen)) < len(chosen):
        raise FormatError("choose at least one column, and each only once")
    reasons = dict(table.left_out) if choice.columns is None else {}
    if (matrix := _whole_matrix(table, chosen + weighted, choice)) is not None:
        _note_left_out(table, reasons, notes)
        return _selection(table, matrix, chosen, np.ones(matrix.shape[0], bool), frozenset())
    scan = Scan(table, list(dict.fromkeys(chosen + weighted)), choice.missing)
    if choice.columns is None and table.matrix is None:
        reasons |= _left_out(scan, len(chosen))
        chosen = [column for column in chosen if column not in reasons]
        _note_left_out(table, reasons, notes)
    place_of = {column: place for place, column in enumerate(scan.wanted)}
    places = [place_of[column] for column in chosen + weighted]
    kept = _complete_rows(scan, places, choice.drop_missing, notes)
    points, numeric = _gather(scan, places, kept)
    selection = _selection(table, points, chosen, kept, numeric)
    padded = scan.is_padded[places] if choice.columns is None else None
    notes += advice.on_columns(selection.points, selection.names, padded)
    return selection


def _selection(
    table: Table, values: Any, chosen: list[int], kept: NDArray[np.bool_], numeric: frozenset[int]
) -> Selection:
    weights = None
    if values.shape[1] > len(chosen):
        last, values = values[:, -1:], values[:, :-1].copy()
        weights = np.array(last if isinstance(last, np.ndarray) else last.toarray())[:, 0]
    return Selection(values, weights, list(map(table.name, chosen)), kept, numeric)


def _whole_matrix(table: Table, columns: list[int], choice: Choice) -> Any:
    """Return a matrix's columns at once, unless its cells must be looked at."""
    matrix, is_dense = table.matrix, isinstance(table.matrix, np.ndarray)
    if matrix is None or (is_dense and (choice.missing or not np.isfinite(matrix).all())):
        return None
    if not is_dense and (choice.missing or choice.drop_missing):
        raise FormatError("--missing and --drop-missing do not apply to a sparse matrix")
    matrix = matrix if columns == list(range(table.width)) else matrix[:, columns]
    return np.ascontiguousarray(matrix, np.float64) if is_dense else matrix.astype(np.float64)


def _find_all(table: Table, columns: Sequence[Column]) -> list[int]:
    return [_find(table, each) for each in ([columns] if isinstance(columns, str) else columns)]


def _find(table: Table, column: Column) -> int:
    if isinstance(column, Integral) and not isinstance(column, bool):
        if not 0 <= int(column) < table.width:
            raise FormatError(f"a chosen column lies outside its {table.width} columns")
        return int(column)
    names = list(map(table.name, range(table.width)))
    if names.count(str(column)) != 1:
        problem = "more than one column" if column in names else "no column"
        raise FormatError(f"it has {problem} named {column!r}; its columns are {listing(names)}")
    return names.index(str(column))


def _left_out(scan: Scan, count: int) -> dict[int, str]:
    """Return those of the first wanted columns that are no features, and why not."""
    table, counts, reasons = scan.table, scan.counts[:count], {}
    numbers, words = counts[:, NUMBER:].sum(axis=1), counts[:, : FALSE + 1].sum(axis=1)
    numeric = np.flatnonzero((numbers > 0) & (numbers >= words)).tolist()
    text = [scan.last_row[place].strip() for place in np.flatnonzero(numbers < words)]
    in_brackets = any(map(OPENED.search, text)) and any(map(CLOSED.search, text))
    if in_brackets or sum(bool(KEYED.fullmatch(cell)) for cell in text) > len(numeric):
        raise FormatError(
            f"its numbers are wrapped in text, as in {' '.join(text)!r:.60}; save them as a plain"
            " table, or name the other columns with --columns"
        )
    if not numeric:
        raise FormatError("it has no column of numbers to cluster")
    if text and text[0].lower() in TOTAL_LABELS:
        raise FormatError(
            f"{scan.locate(scan.n - 1, 0)[0].split(',')[0]} looks like a row of totals; remove it."
            " If it is a point, name the columns with --columns"
        )
    for place in set(range(count)).difference(numeric):
        column = scan.wanted[place]
        if words[place]:
            reasons[column] = "text" if counts[place, TEXT] else "true or false"
        else:  # unnamed and at the end, an empty column is only a trailing separator
            is_column = place < numeric[-1] or (table.names and table.names[column])
            reasons[column] = "empty" if is_column or counts[place, ABSENT] else ""
    roles = {
        scan.wanted[place]: role
        for place in numeric
        if (role := advice.role_of(table, scan.wanted[place], partial(scan.column, place)))
    }
    return reasons | roles if len(roles) < len(numeric) else reasons


def _note_left_out(table: Table, reasons: dict[int, str], notes: list[str]) -> None:
    for reason in dict.fromkeys(filter(None, reasons.values())):
        names = listing([table.name(c) for c in sorted(reasons) if reasons[c] == reason])
        way_back = "; --columns can bring it back" * (reason not in ("text", "empty"))
        notes.append(f"left out as {reason}: {names}{way_back}")


def _complete_rows(
    scan: Scan, places: list[int], drop_missing: bool, notes: list[str]
) -> NDArray[np.bool_]:
    for place in np.array(places)[np.count_nonzero(scan.counts[places, NUMBER:], axis=1) > 1]:
        kinds = scan.kinds(place)
        first = int(np.argmax(kinds >= NUMBER))
        where, cell = scan.locate(
            int(np.argmax((kinds >= NUMBER) & (kinds != kinds[first]))), place
        )
        raise FormatError(
            f"{where} is {cell!r}, but the column begins with {scan.locate(first, place)[1]!r};"
            " give all its numbers the same unit"
        )
    masks, gaps = [], np.zeros(len(places), np.intp)
    for part in scan.parts:
        is_bad = ~np.isfinite(scan.values_in(part, places))
        masks.append(~is_bad.any(axis=0))
        gaps += np.count_nonzero(is_bad, axis=1)
    kept = np.concatenate(masks)
    if kept.all():
        return kept
    order = [i for i in np.argsort(-gaps, kind="stable") if gaps[i]]
    costs = listing([f"{scan.table.name(scan.wanted[places[i]])} ({gaps[i]:,})" for i in order], 6)
    if not (drop_missing and kept.any()):
        raise FormatError(_first_gap(scan, places, kept, costs))
    notes.append(
        f"dropped {scan.n - kept.sum():,} of {scan.n:,} rows with a missing value in {costs}"
        + "; --exclude leaves out a column instead" * (len(places) > 1)
    )
    return kept


def _first_gap(scan: Scan, places: list[int], kept: NDArray[np.bool_], costs: str) -> str:
    row = within = int(np.argmin(kept))
    for part in scan.parts:
        if within < part.kinds.shape[1]:
            break
        within -= part.kinds.shape[1]
    place = places[np.argmin(np.isfinite(scan.values_in(part, places)[:, within]))]
    where, cell = scan.locate(row, place)
    what = f"is {cell!r:.60}, not a finite number" if cell else "is empty"
    if cell and part.kinds[place, within] in (BLANK, ABSENT):
        what = f"is {cell!r:.60}, a missing value"
    lost = f"--drop-missing skips the {scan.n - kept.sum():,} of {scan.n:,} rows with such a cell"
    fix = f"{lost if kept.any() else 'no row is complete'}; --exclude leaves out a column: {costs}"
    if part.kinds[place, within] >= NUMBER and is_number(cell) and ("." in cell or "," in cell):
        fix = f"the decimal mark is {scan.table.decimal!r} (--decimal); {fix}"
    elif row == 0 and scan.table.is_text and not scan.table.names and not is_missing(cell):
        fix = f"pass --header if this line names the columns; {fix}"
    return f"{where} {what}; {fix}"


def _gather(
    scan: Scan, places: list[int], kept: NDArray[np.bool_]
) -> tuple[Floats, frozenset[int]]:
    """Each part is freed as soon as it is copied, so that the values are never held twice."""
    points, stop, end = np.empty((kept.sum(), len(places))), int(kept.sum()), len(kept)
    is_bare = ~scan.is_padded[places] & ~scan.counts[places, : FALSE + 1].any(axis=1)
    is_bare &= ~scan.counts[places, NUMBER + 1 :].any(axis=1)
    while scan.parts:
        values = scan.values_in(scan.parts.pop(), places)
        is_bare &= np.fmax.reduce(np.abs(values), axis=1, initial=0) < 10**15  # floats hold it
        rows = kept[end - values.shape[1] : end]
        points[stop - rows.sum() : stop] = values.T if rows.all() else values.T[rows]
        stop, end = stop - rows.sum(), end - len(rows)
    return points, frozenset(np.array(scan.wanted)[places][is_bare].tolist())
