"""Summarises points as weighted cells, by splitting the cell of greatest squared error.

Outliers get cells of their own, which a sample would lose.
"""

import math

from .._types import Runtime
from .points import Points
from .vectors import first_greatest, total

# Subtraction has eaten 30 bits of an error that is only this share of the sum of squares.
CANCELLED = 2.0**-30


class Cell:
    def __init__(self, points: Points, members: list[int]) -> None:
        self.members = members
        self.mass = total([points.weights[i] for i in members])
        if self.measure(points, members[0]):
            # The heaviest point cannot be far from the mean without adding much to the error.
            self.measure(points, max(members, key=points.weights.__getitem__))

    def measure(self, points: Points, anchor: int) -> bool:
        """Find the mean and the error from sums about a member. Return whether they cancelled."""
        self.mean, errors, all_squares = [], [], 0.0
        for axis, origin in enumerate(points.rows[anchor]):
            moment = squares = 0.0
            for i in self.members:
                offset = points.rows[i][axis] - origin
                moment += points.weights[i] * offset
                squares += points.weights[i] * offset * offset
            self.mean.append(origin + moment / self.mass)
            errors.append(max(squares - moment * (moment / self.mass), 0.0))
            all_squares += squares
        self.error = total(errors)
        self.widest_axis = first_greatest(errors)
        return self.error < CANCELLED * all_squares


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
                urgency[c] = 0.0  # its points are all equal on that axis
        summary = Points([cell.mean for cell in cells], [cell.mass for cell in cells])
        summaries.append((summary, total([cell.error for cell in cells])))
    return summaries


def halves(points: Points, cell: Cell) -> tuple[list[int], list[int]]:
    """Cut a cell at its mean, across its widest axis."""
    axis = cell.widest_axis
    values = [points.rows[i][axis] for i in cell.members]
    # A heavy point can hold the mean at the cell's edge, and rounding can put it beyond.
    level = max(min(values), min(cell.mean[axis], math.nextafter(max(values), -math.inf)))
    low = [i for i in cell.members if points.rows[i][axis] <= level]
    high = [i for i in cell.members if points.rows[i][axis] > level]
    return low, high
