"""Reads a file as an earlier one was read, as far as the new file bears that out."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._input.columns import find_columns
from .._table.numbers import is_missing, is_number
from .source import FormatError
from .table import Format, Table

# The options that settle a file's layout. A later file gets them only if it fits with them.
LAYOUT = ("separator", "header", "quotes", "skip_rows", "sheet")


def reading_of(table: Table, form: Format, percent: list[float]) -> dict[str, Any]:
    """Return what a model keeps of how its file was read. The manual lists the entries."""
    reading = {name: getattr(form, name) for name in (*LAYOUT, "encoding")}
    # Without a header, nothing would show that a later file starts sooner.
    reading["skip_rows"] = (form.skip_rows or None) if table.names else None
    if table.decimal and (table.is_delimited or form.decimal):
        reading |= {"decimal": table.decimal, "found_separator": table.separator}
    reading["percent"] = percent if any(percent) else None
    return {name: value for name, value in reading.items() if value is not None}


def in_same_percent(points: Any, own: list[float], earlier: list[float]) -> Any:
    """A text file's 10% is read as 10, and a workbook's as 0.1. Convert to the earlier way."""
    if not any(0 != now != then != 0 for now, then in zip(own, earlier, strict=False)):
        return points
    ratios = np.array(
        [then / now if now and then else 1 for now, then in zip(own, earlier, strict=True)]
    )
    return points * np.where(ratios > 1, 100, 1) / np.where(ratios < 1, 100, 1)


class Expected(NamedTuple):
    """The columns that a file should have, and how an earlier file with those was read."""

    names: tuple[str, ...] | None
    width: int
    reading: Mapping[str, Any] = {}

    def table(self, parse: Callable[[Format], Table], form: Format, notes: list[str]) -> Table:
        """Try the earlier layout, the one that the content shows, and a first line of names."""
        form = replace(form, usual_encoding=self.reading.get("encoding"))
        unset = (name for name in LAYOUT if getattr(form, name) is getattr(Format, name))
        earlier = replace(
            form, **{name: self.reading[name] for name in unset if name in self.reading}
        )
        count = len(notes)
        for each in dict.fromkeys([earlier, form, replace(form, header=form.header is not False)]):
            with suppress(FormatError):
                if self.fits(table := parse(each), form.missing):
                    break
            del notes[count:]
        else:
            table = parse(form)
        if table.separator == self.reading.get("found_separator"):
            table.usual_decimal = self.reading.get("decimal")
        return table

    def fits(self, table: Table, marks: tuple[str, ...]) -> bool:
        if not table.is_text:  # which leaves no doubt
            return True
        found, absent = list(range(table.width)), table.width != self.width
        if self.names:
            found, lacking = find_columns(self.names, table.all_names())
            absent = bool(lacking)
        if absent or table.names:  # numbers are names only if they are the expected ones
            return not absent and bool(self.names or not any(map(is_number, table.names or ())))
        first = next((cells for b in table.blocks() if len((cells := b.columns(found))[0])), [])
        texts = (str(each[0].as_py()).strip() for each in first)
        return all(is_number(text) or is_missing(text) or text in marks for text in texts)
