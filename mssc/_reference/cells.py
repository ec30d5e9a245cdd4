"""Summarises points as weighted cells, by splitting the cell of greatest squared error.

Outliers get cells of their own, which a sample would lose.
"""

from .._types import Runtime
from .points import Points
from .vectors import first_greatest, total


class Cell:
    def __init__(self, points: Points, members: list[int]) -> None:
        self.members = members
        self.mass = total([points.weights[i] for i in members])
        self.mean, errors = [], []
        for axis, anchor in enumerate(points.rows[members[0]]):
            moment = squares = 0.0
            for i in members:
                offset = points.rows[i][axis] - anchor
                moment += points.weights[i] * offset
                squares += points.weights[i] * offset * offset
            self.mean.append(anchor + moment / self.mass)
            errors.append(max(squares - moment * (moment / self.mass), 0.0))
        self.error = total(errors)
        self.widest_axis = first_greatest(errors)


def summarise(points: Points, counts: list[int], runtime: Runtime) -> list[tuple[Points, float]]:
    """For each of some rising counts, return so many cells and the squared error inside them."""
    cells = [Cell(points, list(range(len(points))))]
    urgency = [cells[0].error]
    summaries = []
    for count in counts:
        while len(cells) < count and max(urgency) > 0.0:
            runtime.checkpoint()
            c = first_greatest(urgency)
            low, high = halves(points, cells[c])
            if low and high:
                cells[c] = Cell(points, low)
                cells.append(Cell(points, high))
                urgency[c] = cells[c].error
                urgency.append(cells[-1].error)
            else:
                urgency[c] = 0.0  # rounding has put the mean at the cell's edge
        summary = Points([cell.mean for cell in cells], [cell.mass for cell in cells])
        summaries.append((summary, total([cell.error for cell in cells])))
    return summaries


def halves(points: Points, cell: Cell) -> tuple[list[int], list[int]]:
    """Cut a cell at its mean, across its widest axis."""
    axis = cell.widest_axis
    low = [i for i in cell.members if points.rows[i][axis] <= cell.mean[axis]]
    high = [i for i in cell.members if points.rows[i][axis] > cell.mean[axis]]
    return low, high
