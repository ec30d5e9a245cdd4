"""Writes rows as the points of GeoJSON."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np

from .._input.columns import as_names
from .._table.globe import is_off_the_globe, named_places
from .._table.raw import as_column
from .arrow import Array
from .source import FormatError
from .table import Table


def place_in(table: Table) -> tuple[int, int]:
    """Return the columns of the latitude and the longitude."""
    names = table.all_names()
    if not (pairs := [table.place] if table.place else named_places(names)):
        raise FormatError("GeoJSON needs a latitude and a longitude, and no columns are named so")
    return names.index(pairs[0][0]), names.index(pairs[0][1])


def write_geojson(
    file: IO[bytes], table: Table, names: list[str], batches: Iterable[list[Array]]
) -> None:
    """The features of a GeoJSON input stay as they are, and gain the added columns."""
    document = table.geojson or {"type": "FeatureCollection"}
    head = json.dumps({key: value for key, value in document.items() if key != "features"})
    file.write(f'{head[:-1]}, "features": ['.encode())
    for number, feature in enumerate(_features(table, list(as_names(names)), batches)):
        file.write(f"{',' * (number > 0)}\n{json.dumps(_finite(feature), default=str)}".encode())
    file.write(b"\n]}\n")


def _features(table: Table, names: list[str], batches: Iterable[list[Array]]) -> Iterator[Any]:
    given, place = iter(table.geojson["features"] if table.geojson else ()), place_in(table)
    kept = (
        range(table.width, len(names))
        if table.geojson
        else [c for c in range(len(names)) if c not in place]
    )
    for arrays in filter(lambda arrays: len(arrays[0]), batches):
        cells = zip(*(arrays[c].to_pylist() for c in kept), strict=True)
        rows = (dict(zip((names[c] for c in kept), row, strict=True)) for row in cells)
        if table.geojson:
            for added, feature in zip(rows, given, strict=False):
                yield feature | {"properties": (feature.get("properties") or {}) | added}
            continue
        north, east = (
            replace(as_column(names[c], arrays[c]), decimal=table.decimal).numbers(())
            for c in place
        )
        if is_off_the_globe(north, east).any():
            raise FormatError(f"{names[place[0]]} and {names[place[1]]} are not all in degrees")
        points = np.column_stack([np.where(east > 180, east - 360, east), north]).tolist()
        for properties, point in zip(rows, points, strict=True):
            geometry = None if math.isnan(sum(point)) else {"type": "Point", "coordinates": point}
            yield {"type": "Feature", "geometry": geometry, "properties": properties}


def _finite(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
