"""`solve` for Dask arrays and data frames. Imported only when one is passed."""

from .driver import solve

__all__ = ["solve"]
