"""What `segment` returns."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from .._api.refits import inherited_names
from .._core.destinations import replacing
from .._problem.predict import as_series
from .._problem.result import Result
from .._problem.saved_model import SavedModel
from .._table.raw import RawTable
from .._types import Floats, Labels
from . import report, text, trust
from .planning import Plan
from .profiles import Profiles, Segment


class Sources(NamedTuple):
    table: RawTable
    plan: Plan
    marks: list[str]  # further words and numbers for a missing value
    fixed_places: list[tuple[float, float]]
    earlier_names: tuple[str, ...] | None


class Segmentation:
    """The segments of a table. `segment` returns one. Print it, or show it in a notebook.

    It holds a copy of the table, from which the descriptions are made when they are first needed.
    So share the file that `save` writes, and not a pickle.

    Attributes:
        labels: The number of each row's segment. For a pandas table it is a series on that table's
            index, and otherwise an array. The largest segment is 0, unless size limits, fixed
            centres or `previous` set the numbers.
        k: The number of segments.
        preparation: For each column by name, what was done with it, in words.
        result: The clustering of the prepared rows, as `solve` returns it.

    Example:
        >>> table = pd.DataFrame({"staff": [2, 3, 20], "id": [7, 8, 9]}, index=["a", "b", "c"])
        >>> result = mssc.segment(table, 2)
        >>> result.labels.to_dict(), result.preparation["id"]
        ({'a': 0, 'b': 0, 'c': 1}, 'left out as an identifier')
    """

    def __init__(
        self, _result: Result, _sources: Sources, _trust: trust.Trust, _origin: str
    ) -> None:
        self.result, self.k, self.preparation = (
            _result,
            len(_result.centers),
            _sources.plan.accounts,
        )
        self._sources, self._trust, self._origin = _sources, _trust, _origin
        index = _sources.table.index
        self.labels: Any = _result.labels if index is None else as_series(_result.labels, index)

    @cached_property
    def _profiles(self) -> Profiles:
        _, plan, marks, places, _ = self._sources
        rows, weights = self._trust.points, self._trust.weights
        return Profiles(plan.traits, marks, rows, weights, self.result, places)

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        """The description of each segment, in the order of their numbers."""
        segments = self._profiles.segments(self._sources.table.index)
        if earlier := self._sources.earlier_names:
            # A new segment's own name may be one that an earlier segment hands on.
            own = [each.name + " (new)" * (each.name in earlier) for each in segments]
            for each, name in zip(
                segments, inherited_names(self.result, earlier, own), strict=True
            ):
                each.name = name
        return segments

    @property
    def moves(self) -> Labels | None:
        """With `previous`, the rows that went from each earlier segment to each new one."""
        return self.result.moves

    def _saved_model(self) -> SavedModel:
        return self.model

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each segment."""
        return tuple(segment.name for segment in self.segments)

    @cached_property
    def stability(self) -> Floats | None:
        """For each segment, how well it comes back when the rows are resampled, from 0 to 1.

        From 0.75 up it is stable. It is None under size limits or fixed centres.
        """
        return None if self.result._is_limited else self._trust.stability(self.result)

    @cached_property
    def separated(self) -> int | None:
        """How many segments a valley parts from their nearest neighbour.

        It is 0 if they divide a continuum, and None if all the columns are categories.
        """
        return self._trust.separated(self.result.centers)

    @property
    def other_ks(self) -> list[int]:
        """The other good numbers of segments. Under size limits or fixed centres there are none."""
        return [] if self.result._is_limited else self._trust.proposal.others(self.k)

    @property
    def verdict(self) -> str:
        """How far the segments can be trusted, in a few sentences."""
        if self.stability is None:
            return (
                f"The {self.k} segments follow the size limits or the fixed centres that you set."
            )
        return trust.in_words(self.k, self._origin, self.separated, self.stability, self.other_ks)

    @property
    def model(self) -> SavedModel:
        """The centres, the preparation and the present names, which label new raw rows."""
        table, plan, marks, *_ = self._sources
        return SavedModel(
            centers=self.result.centers,
            nan_policy="omit",
            missing=tuple(marks),
            prices=self.result.prices,
            names=self.names,
            _preparation=plan.steps,
            _reading=table.reading,
        )

    def rename(self, names: Mapping[int | str, str] | Sequence[str]) -> None:
        """Give segments new names, which the report and the saved model then have.

        Args:
            names: A name for each segment, or a dict from numbers or present names to new ones.

        Example:
            >>> result = mssc.segment({"staff": [2, 3, 20]}, 2)
            >>> result.rename({1: "Flagship"})
            >>> result.names
            ('Low staff', 'Flagship')
        """
        if not isinstance(names, Mapping):
            if isinstance(names, str) or len(names) != self.k:
                raise ValueError(f"names must hold one for each of the {self.k} segments")
            names = dict[int | str, str](enumerate(names))
        known = {key: each for each in self.segments for key in (each.number, each.name)}
        for key, name in names.items():
            if key not in known:
                raise ValueError(
                    f"there is no segment {key!r}; their numbers are 0 to {self.k - 1}"
                )
            if not (isinstance(name, str) and name.strip()):
                raise ValueError(f"a segment's name must be some text, got {name!r}")
        for key, name in names.items():
            known[key].name = name

    def predict(self, table: Any) -> Any:
        """Return the segment of each new row, as a series for a pandas table, or else as an array.

        Args:
            table: Raw rows with the columns that are in use. They are found by name.

        Example:
            >>> mssc.segment({"staff": [2, 3, 20]}, 2).predict({"staff": [19, 4]}).tolist()
            [1, 0]
        """
        model = self.model
        return model.predict_series(table) if hasattr(table, "loc") else model.predict(table)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `model` to a file, which `load` and the command `mssc predict` read.

        Args:
            path: A name that ends in .json, or in .npz for a compact file.

        Example:
            >>> mssc.segment({"staff": [2, 3, 20]}, 2).save("model.json")
            >>> mssc.load("model.json").predict_names({"staff": [19]})
            ['High staff']
        """
        self.model.save(path)

    def report(self, path: str | os.PathLike[str], *, title: str | None = None) -> None:
        """Write one self-contained web page, for a reader who has never heard of k-means.

        The page shows each segment's typical rows, and on a map up to 4,000 of the places.

        Args:
            path: The name of the HTML file.
            title: The page's heading.

        Example:
            >>> mssc.segment({"staff": [2, 3, 20]}, 2).report("shops.html", title="Our shops")
        """
        page = report.page(self, title)
        with replacing(os.fsdecode(path)) as file:
            file.write(page.encode(errors="replace"))

    def __repr__(self) -> str:
        return text.summary(self)

    def _repr_html_(self) -> str:
        return report.fragment(self)
