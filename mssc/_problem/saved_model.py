"""What is kept of a clustering, to label new rows with."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.options import METRICS, NAN_POLICIES, check_choice
from .._data.arrays import as_rows
from .._data.frames import chosen_by_name
from .._data.scaling import Scaling
from .._types import Floats, Labels
from . import model_file
from .labeller import Labeller
from .labels import nearest


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SavedModel:
    """Labels new rows, which it takes in their own units. `mssc.load` returns one.

    Attributes:
        centers: The k x d centres, in the units in which the rows were clustered.
        metric: "euclidean" or "cosine".
        columns: The names of the columns, or None if they had none.
        shift, scale: A row is compared with the centres as `(row - shift) / scale`. Both are None
            if the rows were clustered as they are.
        nan_policy: "raise" or "omit", as in `solve`. With "drop", `mssc predict` leaves a row
            with a missing value without a label, and in Python it is an error.
        missing: Further numbers and words that stand for a missing value, as text.
    """

    centers: Floats
    metric: str = "euclidean"
    columns: tuple[str, ...] | None = None
    shift: Floats | None = None
    scale: Floats | None = None
    nan_policy: str = "raise"
    missing: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_choice("metric", self.metric, METRICS)
        check_choice("nan_policy", self.nan_policy, [*NAN_POLICIES, "drop"])
        centers = as_rows(self.centers, "centers", copy=True)
        if np.ndim(self.centers) != 2:
            raise ValueError("centers must be a table, with a row for each centre")
        clean: dict[str, Any] = {"centers": centers, "missing": _texts(self.missing, "missing")}
        d = centers.shape[1]
        if self.columns is not None:
            clean["columns"] = names = _texts(self.columns, "columns")
            if not 0 < len(set(names)) == len(names) <= d:  # a column of lists stands for many
                raise ValueError(f"columns must be distinct names for the centres' {d} columns")
        if self.shift is not None or self.scale is not None:
            clean["shift"] = np.zeros(d) if self.shift is None else _line(self.shift, "shift", d)
            clean["scale"] = np.ones(d) if self.scale is None else _line(self.scale, "scale", d)
            if clean["scale"].min() <= 0:
                raise ValueError(
                    f"scale must be positive, but column {clean['scale'].argmin()} is not"
                )
        vars(self).update(clean)

    def predict(self, Y: ArrayLike, *, nan_policy: str | None = None) -> Labels:
        """Return the number of the nearest centre for each row of Y, lazily for Dask.

        In a data frame it finds the columns by name, in any order, and passes over the others.
        `nan_policy` is by default the model's own.
        """
        return self._labeller(nan_policy).predict(chosen_by_name(Y, self.columns, "Y"))

    def predict_series(self, frame: Any, *, nan_policy: str | None = None) -> Any:
        """Return `predict(frame)` as a series on the index of a pandas or Dask frame."""
        chosen = chosen_by_name(frame, self.columns, "frame")
        return self._labeller(nan_policy).predict_series(chosen)

    def distances(self, Y: ArrayLike, *, nan_policy: str | None = None) -> Floats:
        """Return each row's distance to its nearest centre, in the centres' units, or 1 - cos."""
        return self._nearest(chosen_by_name(Y, self.columns, "Y"), nan_policy)[1]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, whole or not at all, to a name that ends in .json or .npz."""
        model_file.write(os.fsdecode(path), {f.name: getattr(self, f.name) for f in fields(self)})

    def _nearest(
        self, Y: Any, nan_policy: str | None, n_threads: int | None = None
    ) -> tuple[Labels, Floats]:
        rows = self._labeller(nan_policy).rows(Y)
        return nearest(rows, self.centers, "fast", n_threads, self.metric)

    def _labeller(self, nan_policy: str | None) -> Labeller:
        if nan_policy is not None:
            check_choice("nan_policy", nan_policy, NAN_POLICIES)
        d, scaling = self.centers.shape[1], None
        placeholders = tuple(filter(math.isfinite, map(_number, self.missing)))
        if self.shift is not None and self.scale is not None:
            scaling = Scaling(self.shift, self.scale, placeholders)
        elif placeholders:
            scaling = Scaling(np.zeros(d), np.ones(d), placeholders)
        policy = nan_policy or ("omit" if self.nan_policy == "omit" else "raise")
        return Labeller(self.centers, "fast", None, self.metric, None, policy, scaling)

    def __repr__(self) -> str:
        k, d = self.centers.shape
        return (
            f"SavedModel(d={d}, k={k}, metric={self.metric!r}, scaled={self.scale is not None},"
            f" nan_policy={self.nan_policy!r})"
        )


def load(path: str | os.PathLike[str]) -> SavedModel:
    """Read a model that `Result.save` or `mssc solve --save` has written.

    A file that is damaged, or whose format is newer than this mssc, is a ValueError.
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


def _line(values: Any, name: str, d: int) -> Floats:
    table = as_rows(values, name, copy=True)
    if table.size != d or d not in table.shape:
        raise ValueError(f"{name} must hold one number for each of the {d} columns")
    return table.ravel()


def _number(text: str) -> float:
    with suppress(ValueError):
        return float(text)
    return math.nan
