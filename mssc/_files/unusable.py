"""Finds the cells that are no usable numbers, and says what to do about them."""

import numpy as np

from .._input.columns import listing
from .arrow import Mask
from .cells import ABSENT, BLANK, NUMBER
from .scan import Scan
from .source import FormatError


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


def usable_rows(
    scan: Scan,
    columns: list[int],
    required: list[int],
    drops: bool,
    is_part: bool,
    notes: list[str],
) -> Mask:
    """Mark the rows without a bad cell. A missing value is bad only in a required column.

    Of a part of a file, the counts of rows would mislead, and all may be dropped.
    """
    kept, losses, start = np.ones(scan.n, bool), np.zeros(len(columns), np.intp), 0
    may_lack, first = ~np.isin(columns, required)[:, np.newaxis], (0, 0)
    for part in scan.parts:
        rows = [part.rows[column] for column in columns]
        if not part.is_complete[rows].all():
            is_good = np.isfinite(part.select(columns))
            if may_lack.any():
                is_good |= (
                    may_lack
                    & np.isin(part.kinds[rows], [BLANK, ABSENT])
                    & np.isnan(part.select(columns))
                )
            is_whole = kept[start : start + part.n] = is_good.all(axis=0)
            if not losses.any():
                row = int(np.argmin(is_whole))
                first = start + row, columns[int(np.argmin(is_good[:, row]))]
            losses += [part.n - np.count_nonzero(each) for each in is_good]
        start += part.n
    if kept.all():
        return kept
    order = np.argsort(-losses, kind="stable")[: np.count_nonzero(losses)]
    costs = listing([f"{scan.table.name(columns[i])} ({losses[i]:,})" for i in order], 6)
    lost = f"{scan.n - kept.sum():,} of {scan.n:,} rows"
    if drops and (is_part or kept.any()):
        instead = "; --exclude leaves out a column instead" * (len(columns) > 1)
        notes.append(f"dropped {lost} with a missing value in {costs}{instead}")
        return kept
    is_missing = scan.kinds(first[1])[first[0]] in (BLANK, ABSENT)
    keep = "--keep-missing uses the values that are there, " * (is_missing and not may_lack.any())
    if is_part:
        raise FormatError(f"{_describe(scan, *first)}{keep}--drop-missing skips such rows")
    fix = f"--drop-missing skips {lost}" if kept.any() else "no row is complete"
    fix += f", or --exclude can leave out {costs}" * (len(columns) > 1)
    raise FormatError(_describe(scan, *first) + keep + fix)


def _describe(scan: Scan, row: int, column: int) -> str:
    (where, cell), kind, table = scan.locate(row, column), scan.kinds(column)[row], scan.table
    if kind in (BLANK, ABSENT):
        return f"{where} is {cell!r:.60}, a missing value; " if cell else f"{where} is empty; "
    problem = f"{where} is {cell!r:.60}, not a finite number; "
    if kind >= NUMBER and ("." in cell or "," in cell):
        return f"{problem}the decimal mark is {table.decimal!r} (--decimal); "
    may_be_names = row == 0 and table.is_text and not table.names
    return problem + "pass --header if this line names the columns; " * may_be_names
