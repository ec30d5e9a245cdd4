"""Places as points on the unit sphere, with the same bits on every system."""

import math
import re

import numpy as np

from .._types import Floats

EARTH_RADIUS_KM = 6371.0088
# Taylor's series to this power is exact to rounding, within 45 degrees of zero.
LAST_POWER = 17
WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
LATITUDES, LONGITUDES = {"lat", "latitude"}, {"lon", "long", "lng", "longitude"}


def named_places(names: list[str]) -> list[tuple[str, str]]:
    """Pair the latitudes and longitudes whose names agree otherwise, as in `pickup_lat`.

    The pairs with the plainest names come first.
    """
    found: dict[tuple[str, ...], dict[bool, str]] = {}
    for name in names:
        words = [word.lower() for word in WORDS.findall(name)]
        if len(angles := (LATITUDES | LONGITUDES).intersection(words)) == 1:
            rest = tuple(word for word in words if word not in angles)
            found.setdefault(rest, {})[angles <= LONGITUDES] = name
    pairs = (found[rest] for rest in sorted(found, key=len))
    return [(pair[False], pair[True]) for pair in pairs if len(pair) == 2]


def _sine_and_cosine(degrees: Floats) -> tuple[Floats, Floats]:
    """The systems' own sines differ in the last bit, so these use only the basic operations."""
    quarters = np.floor(degrees / 90 + 0.5)
    angle = (degrees - 90 * quarters) * (math.pi / 180)
    square, sine, cosine = angle * angle, np.ones_like(angle), np.ones_like(angle)
    for power in range(LAST_POWER, 1, -2):
        sine = 1 - sine * square / (power * (power - 1))
        cosine = 1 - cosine * square / ((power - 1) * (power - 2))
    sine, turn = sine * angle, quarters % 4
    sine, cosine = np.where(turn % 2 == 1, [cosine, -sine], [sine, cosine])
    return np.where(turn < 2, sine, -sine), np.where(turn < 2, cosine, -cosine)


def is_off_the_globe(latitudes: Floats, longitudes: Floats) -> np.ndarray:
    """Longitudes may run from -180 to 180, or from 0 to 360."""
    return (abs(latitudes) > 90) | (longitudes < -180) | (longitudes > 360)


def on_the_globe(latitudes: Floats, longitudes: Floats) -> Floats:
    """A place that lacks either angle is missing as a whole."""
    (height, width), (sine, cosine) = map(_sine_and_cosine, (latitudes, longitudes))
    return np.column_stack([width * cosine, width * sine, height + 0 * sine])


def in_degrees(point: Floats) -> tuple[float, float]:
    """Return the latitude and the longitude above a point, to a tenth of a metre."""
    x, y, z = point.tolist()
    latitude, longitude = math.atan2(z, math.hypot(x, y)), math.atan2(y, x)
    return round(math.degrees(latitude), 6), round(math.degrees(longitude), 6)


def kilometres(points: Floats, place: tuple[float, float]) -> Floats:
    """Return the distances along the earth's surface."""
    chords = np.linalg.norm(points - on_the_globe(*np.array(place)[:, np.newaxis]), axis=1)
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / 2, 1)))
