"""From the units of an input to those in which it was clustered."""

from typing import Any, NamedTuple

import numpy as np

from .._types import Floats
from .arrays import Incomplete, as_any_rows, as_any_table, as_rows
from .matrices import as_dense, is_sparse


class Scaling(NamedTuple):
    """A value becomes (value - shift) / scale, unless it is a placeholder for a missing one."""

    shift: Floats
    scale: Floats
    placeholders: tuple[float, ...] = ()

    def applied(self, data: Any, name: str, nan_policy: str) -> Any:
        """Return clean rows, from any input that has as many columns."""
        table = as_any_table(data, name, "omit")
        if is_sparse(table) and not (self.shift.any() or self.placeholders):
            table.data /= self.scale[table.indices]
            return as_any_rows(table, name, nan_policy)
        if is_sparse(table):
            table = as_dense(table, "this model's shift")
        rows = table.values if isinstance(table, Incomplete) else as_rows(table, name)
        if self.placeholders:
            with np.errstate(over="ignore"):  # float32 rows hold them rounded
                marks = [*self.placeholders, *np.array(self.placeholders, np.float32)]
            rows = np.where(np.isin(rows, marks), np.nan, rows)
        return as_any_rows((rows - self.shift) / self.scale, name, nan_policy)
