"""Lays places out on a flat map, with north up and true proportions at its middle latitude."""

import math
from typing import Any

import numpy as np

from .._table.globe import EARTH_RADIUS_KM
from .._types import Floats, Labels

SIDE, MARGIN, MOST_DOTS = 640, 28, 4000
LEAST_DEGREES = 1e-4


def _round_step(most: float) -> float:
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))


def layout(
    latitudes: Floats, longitudes: Floats, labels: Labels, centers: list[Any]
) -> dict[str, Any]:
    """Return the dots of each segment, the centres, the grid and a scale, in the map's pixels."""
    seen = np.flatnonzero(~np.isnan(latitudes + longitudes))
    seen = seen[:: 1 + len(seen) // MOST_DOTS]
    marked = [(j, *center) for j, center in enumerate(centers) if center]
    numbers, *angles = map(np.array, zip(*marked, strict=True))
    norths, easts = np.append(latitudes[seen], angles[0]), np.append(longitudes[seen], angles[1])
    # The map is cut at the widest stretch of longitudes without a place.
    around = np.sort(easts % 360)
    west = around[np.diff(around, prepend=around[-1] - 360).argmax()]
    easts, top = (easts % 360 - west) % 360, norths.max()
    squeeze = max(math.cos(math.radians((top + norths.min()) / 2)), 0.05)
    spans = easts.max() * squeeze, top - norths.min()
    scale = (SIDE - 2 * MARGIN) / max(*spans, LEAST_DEGREES)  # pixels for a degree of latitude
    width, height = (max(span * scale + 2 * MARGIN, SIDE / 3) for span in spans)
    left, upper = (width - spans[0] * scale) / 2, (height - spans[1] * scale) / 2
    xs, ys = (left + easts * squeeze * scale).round(1), (upper + (top - norths) * scale).round(1)

    def grid(start: float, pixels: float, per_degree: float) -> list[tuple[float, float]]:
        """Return round degrees, each with its distance in pixels from `start`."""
        step = _round_step(150 / per_degree)
        lines = range(math.ceil(start / step), math.floor((start + pixels / per_degree) / step) + 1)
        return [(round(i * step, 6), round((i * step - start) * per_degree, 1)) for i in lines]

    pixels_per_km = scale / math.radians(EARTH_RADIUS_KM)
    kilometres, count = _round_step(width / 4 / pixels_per_km), len(seen)
    meridians = grid(west - left / squeeze / scale, width, squeeze * scale)
    return {
        "width": round(width),
        "height": round(height),
        "dot": float(np.clip(150 / math.sqrt(count or 1), 3, 9)),
        "dots": [
            zip(xs[:count][labels[seen] == j], ys[:count][labels[seen] == j], strict=True)
            for j in range(len(centers))
        ],
        "centers": list(zip(numbers.tolist(), xs[count:], ys[count:], strict=True)),
        "meridians": [(_degrees(round((at + 180) % 360 - 180, 6), "EW"), x) for at, x in meridians],
        "parallels": [
            (_degrees(-at, "NS"), y)
            for at, y in grid(-top - upper / scale, height, scale)
            if abs(at) <= 90
        ],
        "ruler": (f"{kilometres:,g} km", round(kilometres * pixels_per_km, 1)),
        "points": np.column_stack([xs, ys])[:count],
    }


def _degrees(angle: float, sides: str) -> str:
    return f"{abs(angle):.9g}°" + sides[int(angle < 0)] * (abs(angle) not in (0, 180))
