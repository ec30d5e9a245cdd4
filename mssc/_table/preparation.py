"""The steps that turn raw columns into rows of numbers. docs/reference/saved-model.md has them."""

import math
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .._types import Floats
from .globe import is_off_the_globe, on_the_globe
from .raw import Column, RawTable

# The kinds of step, with the number of columns that each takes.
KINDS = {"number": 1, "category": 1, "list": 1, "place": 2}


@dataclass(frozen=True)
class Step:
    """Gives one column, or the two of a place, some coordinates in the distance."""

    kind: str
    columns: tuple[str, ...]
    factor: float = 1.0
    # A number follows the broken line through (knots, values), and is clipped at the limit.
    knots: tuple[float, ...] = ()
    values: tuple[float, ...] = ()
    limit: float | None = None
    levels: tuple[str, ...] = ()  # of a category, each of which has a coordinate
    shift: tuple[float, ...] = ()  # of a list or a place
    missing: tuple[str, ...] = ()  # further words for a missing number
    fills_missing: bool = False  # with 0, which is the mean

    @property
    def width(self) -> int:
        return len(self.levels) or len(self.shift) or 1

    def measured(self, columns: Sequence[Column], marks: Collection[str]) -> Floats:
        return measured(self.kind, columns, [*marks, *self.missing])

    def coordinates(self, columns: Sequence[Column], marks: Collection[str]) -> Floats:
        if self.kind == "category":
            codes, levels = columns[0].levels(marks)
            known = {level: place for place, level in enumerate(self.levels)}
            places = np.array([known.get(level, -1) for level in levels], np.intp)
            return (
                np.vstack([np.eye(self.width), np.zeros(self.width)])[places[codes]] * self.factor
            )
        values = self.measured(columns, marks)
        if self.kind == "number":
            values = along(np.array(self.knots), np.array(self.values), values)
            values = values if self.limit is None else np.clip(values, -self.limit, self.limit)
        elif values.shape[1] != self.width and not np.isnan(values).all():
            raise ValueError(
                f"the lists in {columns[0].name!r} have {values.shape[1]} numbers, not {self.width}"
            )
        else:
            values = values - np.array(self.shift)
        return (np.nan_to_num(values) if self.fills_missing else values) * self.factor

    def stored(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value}

    def numbers(self) -> list[float]:
        """Return what a model's checksum covers."""
        return [self.factor, *self.knots, *self.values, self.limit or 0.0, *self.shift]


def measured(kind: str, columns: Sequence[Column], marks: Collection[str]) -> Floats:
    """Return a row for each number, list or place."""
    values = [column.numbers(marks) for column in columns]
    if kind != "list" and any(each.ndim > 1 for each in values):
        raise ValueError(f"the column {columns[0].name!r} must hold numbers, but it holds lists")
    if kind != "place":
        return values[0] if values[0].ndim > 1 else values[0][:, np.newaxis]
    if len(rows := np.flatnonzero(is_off_the_globe(*values))):
        raise ValueError(
            f"{columns[0].name!r} and {columns[1].name!r} must be a latitude and a longitude in"
            f" degrees, but row {rows[0]} (counted from 0) has {values[0][rows[0]]:g} and"
            f" {values[1][rows[0]]:g}"
        )
    return on_the_globe(*values)


def along(knots: Floats, values: Floats, given: Floats) -> Floats:
    """Follow a broken line, whose end pieces go on. NumPy's own way may fuse two roundings."""
    pieces = np.searchsorted(knots[1:-1], given, side="right")
    slopes = np.diff(values) / np.diff(knots)
    with np.errstate(over="ignore"):
        return values[pieces] + (given - knots[pieces]) * slopes[pieces]


def columns_of(steps: Sequence[Step]) -> tuple[str, ...]:
    return tuple(name for step in steps for name in step.columns)


def prepared(steps: Sequence[Step], table: RawTable, marks: Collection[str], name: str) -> Floats:
    """Return the rows to cluster."""
    columns = table.in_order_of(columns_of(steps), name).columns
    rows = np.empty((len(columns[0].values), sum(step.width for step in steps)))
    waiting, start = iter(columns), 0
    for step in steps:
        own = [next(waiting) for _ in step.columns]
        rows[:, start : (start := start + step.width)] = step.coordinates(own, marks)
    return rows


def as_steps(stored: Any, d: int) -> tuple[Step, ...]:
    """Check the steps of a model with d coordinates, as a file or a model holds them."""
    try:
        steps = tuple(each if isinstance(each, Step) else _as_step(**each) for each in stored)
        if all(map(_is_sound, steps)) and sum(step.width for step in steps) == d:
            return steps
    except (TypeError, OverflowError):
        pass
    raise ValueError(f"preparation is malformed, or does not give the centres' {d} columns")


def _as_step(**fields: Any) -> Step:
    lists: dict[str, Any] = {
        name: tuple(value) for name, value in fields.items() if isinstance(value, list)
    }
    return Step(**fields | lists)


def _is_sound(step: Step) -> bool:
    filled = [bool(each) for each in (step.knots, step.levels, step.shift)]
    return (
        len(step.columns) == KINDS.get(step.kind)
        and filled
        == [step.kind == "number", step.kind == "category", step.kind in ("list", "place")]
        and all(isinstance(each, tuple) for each in (step.columns, step.levels, step.missing))
        and all(isinstance(each, str) for each in step.columns + step.levels + step.missing)
        and all(map(math.isfinite, step.numbers()))
        and len(step.knots) == len(step.values) != 1
        and bool(np.all(np.diff(step.knots) > 0))
        and (step.kind != "place" or step.width == 3)
        and (step.limit is None or step.limit > 0)
    )
