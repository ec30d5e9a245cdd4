"""Chooses a table's columns, and gathers their values as points."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from .._core.threads.runtime import Runtime, open_runtime
from .._input.columns import Finder, as_names, listing
from .._table.numbers import PLAIN, is_missing, is_number
from .._types import Floats
from . import advice
from .arrow import Mask, as_text
from .cells import ABSENT, FALSE, NUMBER, PERCENTAGE, TEXT
from .scan import Part, Scan
from .source import FormatError
from .table import Block, Table
from .unusable import check_units, usable_rows

Column = str | int

# Columns that are left out may hold under FAR_MORE times the numbers in use, or under FEW_NUMBERS
# numbers a row.
FAR_MORE, FEW_NUMBERS = 4, 8
TOTAL_LABELS = {"total", "totals", "sum", "grand total"}
OPENED = re.compile(r"[\[({<] ?([-+.\deE]+)?$")
CLOSED = re.compile(r"[-+]?\.?\d[-+.\deE]* ?[\])}>;,]+")
GLUED = re.compile(r"[^\t]*\t[-+]?\.?\d[-+.\deE]*|[-+]?\.?\d[-+.\deE]*+\s++#\D.*")
KEYED = re.compile(r"(?!\d\d?:\d\d$)\W{0,2}\w+\W?[:=] ?-?[\d.]+(e[-+]?\d+)?\W{0,2}")


@dataclass(frozen=True)
class Choice:
    columns: Sequence[Column] | None = None
    exclude: Sequence[Column] = ()
    weights: Column | None = None
    missing: Sequence[str] = ()
    drop_missing: bool = False
    n_threads: int | None = None
    keep_missing: bool = False
    size_weights: Column | None = None
    is_part: bool = False  # the table is one of many parts of a file


@dataclass(frozen=True)
class Selection:
    points: Any  # an array, or a sparse matrix if the file holds one
    weights: Floats | None
    size_weights: Floats | None
    names: list[str]
    kept: Mask  # for each of the table's rows
    numeric: list[int]  # the columns that lose nothing if they are written as floats
    percent: list[float]  # for each chosen column, what 1% was read as, or 0 without percentages


def select(table: Table, choice: Choice, notes: list[str]) -> Selection:
    weighted = find_all(table, [c for c in (choice.weights, choice.size_weights) if c is not None])
    unwanted, is_default = set(find_all(table, choice.exclude)), choice.columns is None
    if choice.columns is None:
        reasons = {c: why for c, why in table.left_out.items() if c not in [*unwanted, *weighted]}
        unwanted.update(weighted, reasons)
        chosen = [column for column in range(table.width) if column not in unwanted]
    else:
        reasons, chosen = {}, [c for c in find_all(table, choice.columns) if c not in unwanted]
    if not chosen and is_default and not choice.exclude:
        raise FormatError("it has no column of numbers to cluster")
    if not chosen or len(set(chosen)) < len(chosen):
        raise FormatError("choose at least one column, and each only once")
    if (matrix := _whole_matrix(table, chosen + weighted, choice)) is not None:
        return _selection(table, choice, matrix, chosen, np.ones(matrix.shape[0], bool), None)
    with open_runtime(choice.n_threads) as runtime:
        wanted = list(dict.fromkeys(chosen + weighted))
        scan = Scan(table, wanted, weighted if is_default else wanted, choice.missing, runtime)
        if is_default and table.matrix is None:
            reasons |= _left_out(scan, chosen)
            chosen = [column for column in chosen if column not in reasons]
            check_no_total_row(scan.last_blocks, sorted(set(reasons).difference(table.left_out)))
            _check_little_is_left_out(scan, list(reasons), len(chosen))
        _note_left_out(table, reasons, notes)
        check_units(scan, chosen + weighted)
        required = weighted if choice.keep_missing else chosen + weighted
        kept = usable_rows(
            scan, chosen + weighted, required, choice.drop_missing, choice.is_part, notes
        )
        points = _gather(scan, chosen + weighted, kept, runtime)
    selection = _selection(table, choice, points, chosen, kept, scan)
    padded = scan.is_padded[chosen] if is_default else None
    ends = scan.low[chosen], scan.high[chosen]
    if not choice.is_part:
        notes += advice.on_columns(selection.points, selection.names, ends, padded)
    return selection


def _selection(
    table: Table, choice: Choice, values: Any, chosen: list[int], kept: Mask, scan: Scan | None
) -> Selection:
    """The columns of weights stand behind the chosen ones."""
    last = values[:, len(chosen) :]
    extra = iter(np.array((last if isinstance(last, np.ndarray) else last.toarray()).T))
    weights, size_weights = (
        None if c is None else next(extra) for c in (choice.weights, choice.size_weights)
    )
    points = values[:, : len(chosen)].copy() if last.shape[1] else values
    names = as_names(table.all_names()) if table.names else table.all_names()
    numeric = bare_columns(scan) if scan else []
    percent = [
        1.0 if scan and scan.counts[c, PERCENTAGE] else 0.01 * (table.name(c) in table.fractions)
        for c in chosen
    ]
    return Selection(
        points, weights, size_weights, [names[c] for c in chosen], kept, numeric, percent
    )


def _whole_matrix(table: Table, columns: list[int], choice: Choice) -> Any:
    """Return a matrix's columns at once, unless its cells must be looked at."""
    matrix, is_dense = table.matrix, isinstance(table.matrix, np.ndarray)
    if matrix is None or (is_dense and (choice.missing or not np.isfinite(matrix).all())):
        return None
    if not is_dense and choice.missing:
        raise FormatError("--missing does not apply to a sparse matrix")
    matrix = matrix if columns == list(range(table.width)) else matrix[:, columns]
    return np.ascontiguousarray(matrix, np.float64) if is_dense else matrix


def find_all(table: Table, columns: Sequence[Column]) -> list[int]:
    """Return the places of columns that are given by name or by place."""
    columns = [columns] if isinstance(columns, str) else columns
    are_places = [isinstance(each, Integral) and not isinstance(each, bool) for each in columns]
    names = [] if all(are_places) else table.all_names()
    finder, found = Finder(names), []
    for column, is_place in zip(columns, are_places, strict=True):
        if is_place and not 0 <= int(column) < table.width:
            raise FormatError(f"a chosen column lies outside its {table.width} columns")
        if not (places := [int(column)] if is_place else finder.places_of(str(column))):
            problem = "more than one column" if column in names else "no column"
            raise FormatError(
                f"it has {problem} named {column!r}; its columns are {listing(names)}"
            )
        found += places
    return found


def _left_out(scan: Scan, columns: list[int]) -> dict[int, str]:
    """Return the columns that are no features, and why not."""
    table, (numbers, words), reasons = scan.table, scan.numbers_and_words(), {}
    numeric = [
        c for c in columns if numbers[c] and numbers[c] >= words[c] and c in scan.parts[-1].rows
    ]
    others = sorted(set(columns).difference(numeric))
    text = [c for c in others if words[c]]
    last_cells = [cells[-1] for cells in scan.last_cells(text)]
    _reject_wrapped_numbers(dict(zip(text, last_cells, strict=False)), numeric, table)
    if not numeric:
        truths = "; name those of true and false with --columns" * any(
            words[c] > scan.counts[c, TEXT] for c in others
        )
        raise FormatError(f"it has no column of numbers to cluster{truths}")
    for column in others:
        if words[column]:
            reasons[column] = "text" if scan.counts[column, TEXT] else "true or false"
        else:  # unnamed and at the end, an empty column is only a trailing separator
            is_column = column < numeric[-1] or (table.names and table.names[column])
            reasons[column] = "empty" if is_column or scan.counts[column, ABSENT] else ""
    roles = {
        c: role
        for c in numeric
        if (role := advice.role_of(table.names, c, table.is_text, partial(scan.values, c)))
    }
    return reasons | roles if len(roles) < len(numeric) else reasons


def check_no_total_row(last_blocks: list[Block], unused: list[int]) -> None:
    """Refuse a table whose last row's first word, in a column that is not used, marks a total."""
    for block in reversed(last_blocks if unused else []):
        if n := len((arrays := block.columns(unused))[0]):
            cells = (as_text(array[-1:])[0].as_py().strip() for array in arrays)
            word = next((c for c in cells if not (is_missing(c) or is_number(c))), "")
            if word.lower() in TOTAL_LABELS:
                raise FormatError(
                    f"{block.place(n - 1)} looks like a row of totals; remove it. If it is a"
                    " point, name the columns with --columns"
                )
            return


def _reject_wrapped_numbers(cells: dict[int, str], numeric: list[int], table: Table) -> None:
    """Refuse rows whose numbers are stuck to text, of which only some would be read."""
    is_opened = any(map(OPENED.search, cells.values()))
    is_closed = any(
        CLOSED.fullmatch(cell) and (is_opened or (column > 0 and not table.names))
        for column, cell in cells.items()
    )
    is_glued = not table.names and any(map(GLUED.fullmatch, cells.values()))
    keyed = sum(bool(KEYED.fullmatch(cell)) for cell in cells.values())
    if is_closed or is_glued or keyed > len(numeric):
        raise FormatError(
            f"its numbers are wrapped in text, as in {' '.join(cells.values())!r:.60}; save them"
            " as a plain table"
        )


def _check_little_is_left_out(scan: Scan, columns: list[int], used: int) -> None:
    """Refuse a table in which most numbers lie in columns that would be left out.

    Numbers in prose do not count, nor do the parts of a date.
    """

    def numbers_in(cell: str) -> int:
        words = re.findall(r"[^\s,;|()\[\]{}]+", cell)
        count = sum(bool(PLAIN.fullmatch(word)) for word in words)
        return count * (2 * count >= len(words))

    held = [max(map(numbers_in, cells)) for cells in scan.last_cells(columns)]
    if sum(held) >= max(FEW_NUMBERS, FAR_MORE * used):
        names = listing(
            [scan.table.name(c) for c, count in zip(columns, held, strict=True) if count]
        )
        raise FormatError(
            f"{names} would be left out, with {sum(held):,} numbers a row against {used} in use;"
            " choose the columns with --columns, or leave those out with --exclude"
        )


def _note_left_out(table: Table, reasons: dict[int, str], notes: list[str]) -> None:
    for reason in dict.fromkeys(filter(None, reasons.values())):
        names = listing([table.name(c) for c in sorted(reasons) if reasons[c] == reason])
        way_back = "; --columns can bring it back" * (reason not in ("text", "empty", "nominal"))
        notes.append(f"left out as {reason}: {names}{way_back}")


def bare_columns(scan: Scan) -> list[int]:
    counts = scan.counts
    is_bare = (counts[:, NUMBER] > 0) & (np.maximum(scan.high, -scan.low) < 10**15)
    is_bare &= ~(scan.is_padded | counts[:, : FALSE + 1].any(1) | counts[:, NUMBER + 1 :].any(1))
    origins = scan.table.origins or range(scan.table.width)
    return [origins[c] for c in np.flatnonzero(is_bare) if origins[c] >= 0]


def _gather(scan: Scan, columns: list[int], kept: Mask, runtime: Runtime) -> Floats:
    """Copy the parts into one array, freeing each at once, so that nothing is held twice."""
    points = np.empty((kept.sum(), len(columns)))

    def copy(part: Part, rows: Mask, out: Floats) -> None:
        values = part.select(columns)
        out[:] = (values if len(out) == part.n else values.compress(rows, axis=1)).T

    def tasks() -> Iterator[partial[None]]:
        stop, end = len(points), len(kept)
        while scan.parts:
            rows = kept[end - scan.parts[-1].n : end]
            start, end = stop - int(np.count_nonzero(rows)), end - len(rows)
            yield partial(copy, scan.parts.pop(), rows, points[start:stop])
            stop = start

    list(runtime.in_order(tasks(), 2 * runtime.n_threads))
    return points
