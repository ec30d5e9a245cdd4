"""Minimum sum-of-squares clustering: near-optimal, fast, and reproducible to the bit."""

import sys as _sys
from typing import TYPE_CHECKING

from ._launch import quitting_on_interrupt as _quitting_on_interrupt

with _quitting_on_interrupt():
    from ._api.certify import certify
    from ._api.config import show_config
    from ._api.many import solve_many
    from ._api.plots import plot_clusters, plot_elbow, plot_history
    from ._api.proof import Proof, verify
    from ._api.solve import solve
    from ._api.sweep import Sweep, sweep
    from ._api.verification import Verification
    from ._files import read_points
    from ._problem import lazy as _lazy
    from ._problem.result import HistoryEntry, Result
    from ._problem.saved_model import SavedModel, load
    from ._segment.driver import segment
    from ._segment.profiles import Segment
    from ._segment.segmentation import Segmentation
    from ._version import __version__

if TYPE_CHECKING:
    from ._api.estimator import KMeans as KMeans

# KMeans is left out, so that `from mssc import *` does not need scikit-learn.
__all__ = [
    "HistoryEntry",
    "Proof",
    "Result",
    "SavedModel",
    "Segment",
    "Segmentation",
    "Sweep",
    "Verification",
    "__version__",
    "certify",
    "load",
    "plot_clusters",
    "plot_elbow",
    "plot_history",
    "read_points",
    "segment",
    "show_config",
    "solve",
    "solve_many",
    "sweep",
    "verify",
]

# Pickles then name the public module, and survive a change of layout.
for _public in (
    HistoryEntry,
    Proof,
    Result,
    SavedModel,
    Segment,
    Segmentation,
    Sweep,
    Verification,
):
    _public.__module__ = __name__
# The lazy labels in older pickles of a Result name `Block` and `label_block` in this module.
_sys.modules["mssc._core.labels"] = _lazy


def __getattr__(name: str) -> type:
    if name != "KMeans":
        raise AttributeError(f"module 'mssc' has no attribute {name!r}")
    try:
        from ._api.estimator import KMeans
    except ImportError as error:
        raise ImportError(
            "mssc.KMeans needs scikit-learn 1.6 or later:"
            ' run `python -m pip install ".[sklearn]"` in the checkout'
        ) from error
    return KMeans
