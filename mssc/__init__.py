"""Minimum sum-of-squares clustering: near-optimal, fast, and reproducible to the bit."""

from ._config import __version__, show_config
from ._read import read_points
from ._result import HistoryEntry, Result
from ._solve import solve

__all__ = ["HistoryEntry", "Result", "__version__", "read_points", "show_config", "solve"]
