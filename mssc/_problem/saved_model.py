"""What is kept of a clustering, to label new rows with."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._core.options import METRICS, NAN_POLICIES, check_choice
from .._input import as_rows
from .._input.columns import Names, check_column_order, chosen_by_name, column_names
from .._input.containers import is_dask
from .._input.scaling import Scaling
from .._table.preparation import Step, as_steps, columns_of, prepared
from .._table.raw import RawTable, as_raw_table
from .._types import Floats, Labels
from . import model_file
from .labels import Labeller
from .predict import as_series, predict, predict_series


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SavedModel:
    """The centres of a clustering, with what is needed to label new rows. `load` returns one.

    Attributes:
        centers: The centres, in the units in which the rows were clustered.
        metric: "euclidean" or "cosine".
        columns: The names of the columns, or None if they had none.
        shift: What is subtracted from each column of a new row, or None if the rows were clustered
            as they are.
        scale: What each column is then divided by, or None.
        nan_policy: "raise" or "omit", as in `solve`, or "drop". With "drop", the command `mssc
            predict` gives no label to a row with a missing value, and Python raises an error.
        missing: Further numbers and words that stand for a missing value, as strings.
        prices: One number for each cluster, as in `Result`, or None without size limits.
        names: The name of each cluster, or None. `segment` gives names.

    Example:
        >>> model = mssc.SavedModel(centers=[[-1], [1]], shift=[100], scale=[10])
        >>> model.predict([85, 120]).tolist()
        [0, 1]
    """

    centers: Floats
    metric: str = "euclidean"
    columns: tuple[str, ...] | None = None
    shift: Floats | None = None
    scale: Floats | None = None
    nan_policy: str = "raise"
    missing: tuple[str, ...] = ()
    prices: Floats | None = None
    _reading: dict[str, Any] | None = None  # how the shell read the file that was clustered
    names: tuple[str, ...] | None = None
    _preparation: tuple[Step, ...] | None = None  # of the raw columns, by `segment`

    def __post_init__(self) -> None:
        check_choice("metric", self.metric, METRICS)
        check_choice("nan_policy", self.nan_policy, [*NAN_POLICIES, "drop"])
        centers = as_rows(self.centers, "centers").copy()
        if np.ndim(self.centers) != 2:
            raise ValueError("centers must be a table, with a row for each centre")
        clean: dict[str, Any] = {"centers": centers, "missing": _texts(self.missing, "missing")}
        d = centers.shape[1]
        if self._reading is not None:
            model_file.check_reading(self._reading, d)
        if self.names is not None:
            clean["names"] = _texts(self.names, "names")
            if len(self.names) != len(centers):
                raise ValueError(f"names must hold one for each of the {len(centers)} centres")
        if self._preparation is not None:
            clean["_preparation"] = steps = as_steps(self._preparation, d)
            clean["columns"] = columns_of(steps)
        elif self.columns is not None:
            clean["columns"] = names = _texts(self.columns, "columns")
            check_column_order(column_names(self.centers), names, "centers")
            if not 0 < len(set(names)) == len(names) <= d:  # a column of lists stands for many
                raise ValueError(f"columns must be distinct names for the centres' {d} columns")
        if self.shift is not None or self.scale is not None:
            clean["shift"] = np.zeros(d) if self.shift is None else _line(self.shift, "shift", d)
            clean["scale"] = np.ones(d) if self.scale is None else _line(self.scale, "scale", d)
            if clean["scale"].min() <= 0:
                raise ValueError(
                    f"scale must be positive, but column {clean['scale'].argmin()} is not"
                )
        if self.prices is not None:
            clean["prices"] = _line(self.prices, "prices", len(centers), "centres")
        vars(self).update(clean)

    def predict(
        self, Y: ArrayLike, *, nan_policy: str | None = None, use_prices: bool = False
    ) -> Labels:
        """Return the number of the nearest centre for each row of Y.

        Args:
            Y: New rows, in their own units. In a data frame, the model finds its columns by name,
                and ignores the others. Other input must have just the model's columns, in order.
                Dask input gets lazy labels.
            nan_policy: "raise" or "omit", as in `solve`. By default it is the one that the model
                was saved with.
            use_prices: Whether to add each cluster's price, as in `Result.predict`.

        Example:
            >>> model = mssc.SavedModel(centers=[[2], [20]], columns=["staff"])
            >>> model.predict(pd.DataFrame({"town": ["a", "b"], "staff": [19, 4]})).tolist()
            [1, 0]
        """
        if self._preparation and is_dask(Y):
            lazy = self.predict_series(Y, nan_policy=nan_policy, use_prices=use_prices)
            return cast(Labels, lazy.to_dask_array())
        return predict(self._labeller(nan_policy, use_prices), self._columns_in(Y, "Y"))

    def predict_names(self, Y: ArrayLike) -> list[str]:
        """Return the name of the nearest centre for each row. Without names, that is its number.

        Args:
            Y: New rows, as in `predict`, but in memory.

        Example:
            >>> mssc.SavedModel(centers=[[2], [20]], names=["kiosk", "store"]).predict_names([19])
            ['store']
        """
        return [self.names[j] if self.names else str(j) for j in self.predict(Y).tolist()]

    def predict_series(
        self, frame: Any, *, nan_policy: str | None = None, use_prices: bool = False
    ) -> Any:
        """Return the labels of `predict` as a series on the index of a data frame.

        Args:
            frame: A pandas or Dask data frame that has the model's columns.
            nan_policy: As in `predict`.
            use_prices: As in `predict`.

        Example:
            >>> model = mssc.SavedModel(centers=[[2], [20]], columns=["staff"])
            >>> model.predict_series(pd.DataFrame({"staff": [19, 4]}, index=["a", "b"])).to_dict()
            {'a': 1, 'b': 0}
        """
        labeller = self._labeller(nan_policy, use_prices)
        if not (self._preparation and hasattr(frame, "loc")):
            return predict_series(labeller, chosen_by_name(frame, self.columns, "frame"))
        if is_dask(frame):
            task = partial(self.predict_series, nan_policy=nan_policy, use_prices=use_prices)
            return frame.map_partitions(task, meta=task(frame._meta))
        rows = self._columns_in(frame, "frame")
        return as_series(
            predict(labeller, rows) if len(rows) else np.empty(0, np.intp), frame.index
        )

    def distances(self, Y: ArrayLike, *, nan_policy: str | None = None) -> Floats:
        """Return each row's distance to its nearest centre, after the shift and the scale.

        Under cosine distance it is 1 - cos. A row without any value has none, so it gets NaN.

        Args:
            Y: New rows, as in `predict`, but in memory.
            nan_policy: As in `predict`.

        Example:
            >>> mssc.SavedModel(centers=[[0, 0], [10, 0]]).distances([[3, 4]]).tolist()
            [5.0]
        """
        return self._labeller(nan_policy, False).distances(self._columns_in(Y, "Y"))

    def nearest(
        self, Y: ArrayLike, n: int = 1, *, nan_policy: str | None = None
    ) -> tuple[Labels, Floats]:
        """Return each row's n nearest centres, the nearest first, and the distances to them.

        Both arrays have n columns. No table of all the distances is made.

        Args:
            Y: New rows, as in `distances`.
            n: How many centres to return, from 1 to k.
            nan_policy: As in `predict`.

        Example:
            >>> numbers, distances = mssc.SavedModel(centers=[[0], [10], [15]]).nearest([9], 2)
            >>> numbers.tolist(), distances.tolist()
            ([[1, 2]], [[1.0, 6.0]])
        """
        return self._labeller(nan_policy, False).several_nearest(self._columns_in(Y, "Y"), n)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, whole or not at all.

        Args:
            path: A name that ends in .json, or in .npz for a compact file.

        Example:
            >>> mssc.SavedModel(centers=[[2], [20]]).save("model.npz")
            >>> mssc.load("model.npz").centers.tolist()
            [[2.0], [20.0]]
        """
        model_file.write(os.fsdecode(path), {f.name: getattr(self, f.name) for f in fields(self)})

    def _scaled(self, shift: Any, scale: Any, labels: Names) -> "SavedModel":
        for name, values in {"shift": shift, "scale": scale}.items():
            if hasattr(values, "iloc"):
                check_column_order(tuple(values.index), labels, name)
        return replace(self, shift=shift, scale=scale)

    def _columns_in(self, given: Any, name: str) -> Any:
        """Return the model's columns, prepared if it has a preparation."""
        if isinstance(given, RawTable) and not self._preparation:
            columns = given.find(self.columns, name) if self.columns else given.columns
            return np.column_stack([column.numbers(self.missing) for column in columns])
        if not self._preparation:
            return chosen_by_name(given, self.columns, name)
        table = as_raw_table(given, name, self.columns)
        return prepared(self._preparation, table, self.missing, name)

    def _nearest(
        self, Y: Any, nan_policy: str | None, n_threads: int | None = None, use_prices: bool = False
    ) -> tuple[Labels, Floats]:
        labeller = self._labeller(nan_policy, use_prices)._replace(n_threads=n_threads)
        return labeller.nearest(labeller.rows(Y))

    def _labeller(self, nan_policy: str | None, use_prices: bool) -> Labeller:
        if nan_policy is not None:
            check_choice("nan_policy", nan_policy, NAN_POLICIES)
        d, scaling = self.centers.shape[1], None
        placeholders = tuple(filter(math.isfinite, map(_number, self.missing)))
        if self.shift is not None and self.scale is not None:
            scaling = Scaling(self.shift, self.scale, placeholders)
        elif placeholders and not self._preparation:
            scaling = Scaling(np.zeros(d), np.ones(d), placeholders)
        policy = nan_policy or ("omit" if self.nan_policy == "omit" else "raise")
        labeller = Labeller(self.centers, "fast", None, self.metric, policy, None, scaling)
        return labeller.priced(self.prices, use_prices)

    def __repr__(self) -> str:
        k, d = self.centers.shape
        return (
            f"SavedModel(d={d}, k={k}, metric={self.metric!r}, scaled={self.scale is not None},"
            f" nan_policy={self.nan_policy!r})"
        )


def load(path: str | os.PathLike[str]) -> SavedModel:
    """Read a model that a method `save`, or the flag `--save` of a command, has written.

    Args:
        path: The .json or .npz file.

    Returns:
        The model, whose `predict` labels new rows.

    Raises:
        ValueError: The file is damaged, or its format is newer than this version of mssc.

    Example:
        >>> mssc.solve([0, 1, 10, 11], 2).save("model.json")
        >>> mssc.load("model.json").predict([2, 9]).tolist()
        [0, 1]
    """
    source = os.fsdecode(path)
    try:
        stored = model_file.read(path)
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None
    checksum = stored.pop("crc32")
    try:
        model = SavedModel(**stored)
    except ValueError as error:
        raise ValueError(f"{source}: it is damaged: {error}") from None
    if checksum not in (None, model_file.checksum(vars(model))):
        raise ValueError(
            f"{source}: it is damaged: its numbers do not match its checksum. If you changed them"
            " on purpose, remove crc32."
        )
    return model


def _texts(values: Any, name: str) -> tuple[str, ...]:
    if not isinstance(values, list | tuple) or not all(isinstance(each, str) for each in values):
        raise ValueError(f"{name} must be a list of strings, got {values!r:.60}")
    return tuple(values)


def _line(values: Any, name: str, count: int, things: str = "columns") -> Floats:
    table = as_rows(values, name).copy()
    if table.size != count or count not in table.shape:
        raise ValueError(f"{name} must hold one number for each of the {count} {things}")
    return table.ravel()


def _number(text: str) -> float:
    with suppress(ValueError):
        return float(text)
    return math.nan
