"""Places as points on the unit sphere, with the same bits on every system."""

import math

import numpy as np

from .._types import Floats

EARTH_RADIUS_KM = 6371.0088
# Taylor's series to this power is exact to rounding, within 45 degrees of zero.
LAST_POWER = 17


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
