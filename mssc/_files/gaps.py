"""Finds the cells that are no usable numbers, and says what to do about them."""

import numpy as np

from .arrow import Mask
from .cells import ABSENT, BLANK, NUMBER
from .scan import Scan
from .source import FormatError
from .table import listing


def check_units(scan: Scan, columns: list[int]) -> None:
    for column in np.array(columns)[np.count_nonzero(scan.counts[columns, NUMBER:], axis=1) > 1]:
        kinds = scan.kinds(column)
        first = int(np.argmax(kinds >= NUMBER))
        where, cell = scan.locate(
            int(np.argmax((kinds >= NUMBER) & (kinds != kinds[first]))), column
        )
        raise FormatError(
            f"{where} is {cell!r}, but the column begins with {scan.locate(first, column)[1]!r};"
            " give all its numbers the same unit"
        )


def complete_rows(scan: Scan, columns: list[int], drop_missing: bool, notes: list[str]) -> Mask:
    kept, gaps, start = np.ones(scan.n, bool), np.zeros(len(columns), np.intp), 0
    for part in scan.parts:
        if not part.is_complete[[part.rows[column] for column in columns]].all():
            is_good = np.isfinite(part.select(columns))
            kept[start : start + part.n] = is_good.all(axis=0)
            gaps += [part.n - np.count_nonzero(each) for each in is_good]
        start += part.n
    if kept.all():
        return kept
    order = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps)]
    costs = listing([f"{scan.table.name(columns[i])} ({gaps[i]:,})" for i in order], 6)
    lost = f"{scan.n - kept.sum():,} of {scan.n:,} rows"
    if drop_missing and kept.any():
        instead = "; --exclude leaves out a column instead" * (len(columns) > 1)
        notes.append(f"dropped {lost} with a missing value in {costs}{instead}")
        return kept
    row = int(np.argmin(kept))
    column = next(
        columns[i] for i in np.sort(order) if not np.isfinite(scan.values(columns[i])[row])
    )
    fix = f"--drop-missing skips {lost}" if kept.any() else "no row is complete"
    fix += f", or --exclude can leave out {costs}" * (len(columns) > 1)
    raise FormatError(_describe(scan, row, column) + fix)


def _describe(scan: Scan, row: int, column: int) -> str:
    (where, cell), kind, table = scan.locate(row, column), scan.kinds(column)[row], scan.table
    if kind in (BLANK, ABSENT):
        return f"{where} is {cell!r:.60}, a missing value; " if cell else f"{where} is empty; "
    problem = f"{where} is {cell!r:.60}, not a finite number; "
    if kind >= NUMBER and ("." in cell or "," in cell):
        return f"{problem}the decimal mark is {table.decimal!r} (--decimal); "
    may_be_names = row == 0 and table.is_text and not table.names
    return problem + "pass --header if this line names the columns; " * may_be_names
