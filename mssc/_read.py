"""Reads points from text files."""

import gzip
import os
from pathlib import Path

import numpy as np

from ._types import Floats


def read_points(path: str | os.PathLike[str]) -> Floats:
    """Read rows of numbers, with or without a first line `n d`, or TSPLIB coordinates."""
    content = Path(path).read_bytes()
    text = (gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content).decode()
    _, is_tsplib, nodes = text.partition("NODE_COORD_SECTION")
    if is_tsplib:
        return np.loadtxt(nodes.partition("EOF")[0].splitlines(), ndmin=2)[:, 1:].copy()
    lines = [line for line in text.splitlines() if line.strip()]
    if not lines:
        raise ValueError(f"{path} holds no points")
    has_shape = lines[0].split() == [str(len(lines) - 1), str(len(lines[-1].split()))]
    return np.loadtxt(lines[has_shape:], ndmin=2)
