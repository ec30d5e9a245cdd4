"""`solve` for Dask arrays and data frames. Imported only when one is passed."""

from .blocks import lazy_labels
from .driver import run

__all__ = ["lazy_labels", "run"]
