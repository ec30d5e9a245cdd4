"""Describes each segment in the table's own units, and names it by what sets it apart."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._core.algebra import row_totals
from .._data.moments import moments
from .._input.columns import listing
from .._problem.result import Result
from .._table import globe
from .._types import Floats, Labels, index_range
from .fitting import in_rising_order, quantiles
from .planning import Trait
from .summary import Contrast, explained_share, percent

TYPICAL_ROWS, PHRASE_TRAITS, SHORT_NAME = 3, 3, 60
# A level's share is measured against the deviation of an even flag, so that rare ones stay small.
FLAG_DEVIATION = 0.5
COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
MISSING_LEVEL, OTHER_LEVELS = "(missing)", "(other)"
TRUTHS = {"1": "yes", "0": "no", "true": "yes", "false": "no"}


@dataclass(eq=False, kw_only=True)
class Segment:
    """One segment of a `Segmentation`. Its typical values and shares follow the rows' weights.

    Attributes:
        number: The label of its rows.
        name: A name made of what sets it apart. You may assign another.
        size: The number of its rows.
        share: Its share of all the rows, or of their weight.
        phrase: What sets it apart, with the figures.
        profile: For each column by name, the median of a number, or a dict with the share of each
            level of a category. A place has its centre here. A median without values is NaN.
        typical_rows: The rows nearest to its centre, by the index of a pandas table, and otherwise
            by position from 0.
        center: The latitude and the longitude of its centre in degrees, or None without places.
        radius_km: The distance from there to its farthest row, or None without places.
        load: The sum of `size_weight` over its rows, or None without that argument.

    Example:
        >>> first = mssc.segment({"staff": [2, 3, 4, 20, 22]}, 2).segments[0]
        >>> first.name, first.size, first.profile
        ('Low staff', 3, {'staff': 3.0})
    """

    number: int
    name: str
    size: int
    share: float
    phrase: str
    profile: dict[str, Any]
    typical_rows: list[Any]
    center: tuple[float, float] | None
    radius_km: float | None
    load: float | None


class Line(NamedTuple):
    """One trait. Each list has an entry for each segment, and then one for all the rows."""

    typical: list[Any]
    scores: Floats  # of the segments, in standard deviations
    explained: float
    levels: list[str] | None = None  # of a category: the one that sets each segment apart
    radii: list[float] | None = None  # of a place


def written(value: float) -> str:
    """Format a number as a reader wants it. A year keeps its four digits together."""
    if math.isnan(value):
        return "none"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"


def written_place(place: tuple[float, float] | None) -> str:
    if place is None:
        return "none"
    return f"{abs(place[0]):.2f}°{'NS'[place[0] < 0]} {abs(place[1]):.2f}°{'EW'[place[1] < 0]}"


def _spoken(level: str, levels: Collection[str]) -> str:
    is_truth = all(each in TRUTHS or each in (MISSING_LEVEL, OTHER_LEVELS) for each in levels)
    return TRUTHS.get(level, level) if is_truth else listing([level])


class Profiles:
    def __init__(
        self,
        traits: list[Trait],
        marks: Sequence[str],
        points: Floats,
        weights: Floats,
        result: Result,
        fixed: list[tuple[float, float]],
    ) -> None:
        """`fixed` holds the places of the first centres, if they were given."""
        self.traits, self.marks, self.fixed = traits, marks, fixed
        self.points, self.weights, self.result, self.k = (
            points,
            weights,
            result,
            len(result.centers),
        )
        self.members = np.split(
            np.argsort(result.labels, kind="stable"), result.sizes.cumsum()[:-1]
        )
        self.groups = [*self.members, index_range(len(weights))]
        self.masses = np.bincount(result.labels, weights, self.k) / weights.sum()
        self.place = next((c for c, each in enumerate(traits) if each.step.kind == "place"), None)
        self.lines = [
            self._of_category(trait) if trait.step.kind == "category" else self._of_measure(trait)
            for trait in traits
        ]
        # Rounding keeps the systems' last bits from choosing between equals.
        self.contrast = Contrast(
            np.column_stack([line.scores for line in self.lines]).round(9),
            np.array([line.explained for line in self.lines]).round(9),
            explained_share(result, moments(points, weights)),
        )
        self.striking = [
            [self._words(j, c) for c in self.contrast.standing_out(j, PHRASE_TRAITS)]
            for j in range(self.k)
        ]
        self.typical_rows = [self._typical_rows(j) for j in range(self.k)]

    def _of_category(self, trait: Trait) -> Line:
        codes, levels = trait.columns[0].levels(self.marks)
        places = {level: place for place, level in enumerate(trait.step.levels)}
        titles = [*(level or MISSING_LEVEL for level in places), OTHER_LEVELS]
        codes = np.array([places.get(level, len(places)) for level in levels], np.intp)[codes]
        cells = self.result.labels * len(titles) + codes
        table = np.bincount(cells, self.weights, self.k * len(titles)).reshape(self.k, -1)
        table = np.vstack([table, table.sum(axis=0)])
        shares = table / np.maximum(table.sum(axis=1, keepdims=True), 1e-300)
        excess = ((shares[:-1] - shares[-1]) * (self.masses[:, np.newaxis] > 0)).round(9)
        present = np.flatnonzero(shares[-1]).tolist()
        return Line(
            [{titles[i]: row[i] for i in present} for row in shares.tolist()],
            excess.max(axis=1) / FLAG_DEVIATION,
            self.masses @ np.square(excess).sum(axis=1) / (1 - np.square(shares[-1]).sum()),
            [titles[present[i]] for i in excess[:, present].argmax(axis=1)],
        )

    def _of_measure(self, trait: Trait) -> Line:
        step, groups = trait.step, self.groups
        values = step.measured(trait.columns, self.marks)
        scaled = replace(step, fills_missing=False).coordinates(trait.columns, self.marks)
        mean, variances, _ = moments(scaled, self.weights)
        offsets = np.array([self._mean(scaled, rows) - mean for rows in self.members])
        offsets = np.nan_to_num(offsets) / math.sqrt(variances.sum() or math.inf)
        lengths = np.linalg.norm(offsets, axis=1)
        explained = float(self.masses @ np.square(lengths))
        if step.kind == "number":
            return Line(
                [self._median(values[:, 0], rows) for rows in groups], offsets[:, 0], explained
            )
        if step.kind == "list":  # which no phrase can describe
            return Line([None] * len(groups), 0 * lengths, explained)
        means = [self._mean(values, rows) for rows in groups]
        centers = [None if np.isnan(each).any() else globe.in_degrees(each) for each in means]
        if self.place is not None and trait is self.traits[self.place]:
            centers[: len(self.fixed)] = self.fixed
        radii = [
            float(np.fmax.reduce(globe.kilometres(values[rows], center), initial=0))
            if center
            else 0.0
            for rows, center in zip(groups, centers, strict=True)
        ]
        return Line(centers, lengths, explained, radii=radii)

    def _mean(self, values: Floats, rows: Labels) -> Floats:
        if not self.weights[rows].any():
            return np.full(values.shape[1], np.nan)
        means, _, masses = moments(values[rows], self.weights[rows])
        return np.where(masses > 0, means, np.nan)

    def _median(self, values: Floats, rows: Labels) -> float:
        """If half of the weight ends exactly at a value, this is halfway to the next."""
        rising, masses = in_rising_order(values[rows], self.weights[rows])
        if not len(rising):
            return math.nan
        lower, upper = (
            quantiles(rising, masses, [0.5]),
            quantiles(rising[::-1], masses[::-1], [0.5]),
        )
        return float(lower[0] / 2 + upper[0] / 2)

    def cell(self, c: int, j: int) -> str:
        """Return a typical value as text. The segment k stands for all the rows."""
        kind, typical = self.traits[c].step.kind, self.lines[c].typical[j]
        if kind == "category":
            everyone = self.lines[c].typical[-1]
            # A flag shows the same level for every segment, and the rarer one tells more.
            given = [level for level in everyone if level != MISSING_LEVEL]
            level = (
                min(given, key=everyone.get) if len(given) == 2 else max(typical, key=typical.get)
            )
            return f"{percent(typical[level])} {_spoken(level, everyone)}"
        return (
            written_place(typical)
            if kind == "place"
            else ""
            if kind == "list"
            else written(typical)
        )

    def _words(self, j: int, c: int) -> tuple[str, str]:
        """Return how a segment stands out in a trait, and the figures for that."""
        trait, line = self.traits[c], self.lines[c]
        own, everyone, name = line.typical[j], line.typical[-1], listing([trait.name])
        if line.levels:
            level = line.levels[j]
            words = f"{name}:{' often' * (own[level] < 0.5)} {_spoken(level, everyone)}"
            return words, f"{percent(own[level])} against {percent(everyone[level])}"
        if line.radii:
            east = ((own[1] - everyone[1] + 180) % 360 - 180) * math.cos(math.radians(everyone[0]))
            bearing = round(math.atan2(east, own[0] - everyone[0]) / math.pi * 4) % 8
            whose = f" by {name}" * (c != self.place)
            return COMPASS[bearing] + whose, f"around {written_place(own)}"
        figures = f"{written(own)} against {written(everyone)}"
        if (own - everyone) * line.scores[j] <= 0:  # the medians of small counts may not show it
            values = trait.step.measured(trait.columns, self.marks)
            own, everyone = (self._mean(values, self.groups[each])[0] for each in (j, -1))
            figures = f"on average {own:.3g} against {everyone:.3g}"
        return self.contrast.high_or_low(j, c, name), figures

    def _names(self) -> list[str]:
        """Names that would be the same get a further trait or their place, and then a number."""
        contrast = self.contrast
        used = Contrast(contrast.scores * [t.is_used for t in self.traits], contrast.shares, None)

        def name(j: int, is_long: bool) -> str:
            if is_long and self.place is not None and self.traits[self.place].is_used:
                return f"Around {written_place(self.lines[self.place].typical[j])}"
            columns = used.standing_out(j, PHRASE_TRAITS) or contrast.standing_out(j, PHRASE_TRAITS)
            if not columns:
                return "Near the average" if self.result.sizes[j] else "Empty"
            parts = [self._words(j, c)[0] for c in columns]
            if not is_long:
                parts = parts[: 2 if len(", ".join(parts[:2])) <= SHORT_NAME else 1]
            text = ", ".join(parts)
            return text if self.lines[columns[0]].levels else text[0].upper() + text[1:]

        counts = Counter(names := [name(j, False) for j in range(self.k)])
        return made_distinct([name(j, counts[each] > 1) for j, each in enumerate(names)])

    def _typical_rows(self, j: int) -> Labels:
        """A missing value counts as a whole deviation, so that emptier rows do not win."""
        rows = self.members[j]
        squares = np.nan_to_num(np.square(self.points[rows] - self.result.centers[j]), nan=1.0)
        return rows[np.argsort(row_totals(squares), kind="stable")[:TYPICAL_ROWS]]

    def segments(self, index: Any) -> tuple[Segment, ...]:
        place = None if self.place is None else self.lines[self.place]
        loads = self.result.loads
        return tuple(
            Segment(
                number=j,
                name=name,
                size=int(self.result.sizes[j]),
                share=float(self.masses[j]),
                phrase=", ".join(f"{words} ({figures})" for words, figures in self.striking[j])
                or "near the average in every column that can be described",
                profile={
                    trait.name: line.typical[j]
                    for trait, line in zip(self.traits, self.lines, strict=True)
                    if trait.step.kind != "list"
                },
                typical_rows=(rows if index is None else index[rows]).tolist(),
                center=place.typical[j] if place else None,
                radius_km=place.radii[j] if place and place.radii else None,
                load=None if loads is None else float(loads[j]),
            )
            for j, (name, rows) in enumerate(zip(self._names(), self.typical_rows, strict=True))
        )


def made_distinct(names: Sequence[str]) -> list[str]:
    counts = Counter(names)
    return [name + f" ({j})" * (counts[name] > 1) for j, name in enumerate(names)]
