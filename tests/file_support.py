"""What the tests of files share."""

import warnings

import numpy as np

import mssc


def read_with_notes(path, content=None, **options):
    """Return the points in a file, as lists, and the notes on it."""
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings(record=True, action="always") as notes:
        points = mssc.read_points(path, **options)
    assert points.dtype == np.float64
    dense = points if isinstance(points, np.ndarray) else points.toarray()
    return dense.tolist(), " ".join(str(note.message) for note in notes)
