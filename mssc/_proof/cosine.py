"""A bound under cosine distance, from one on the squared distances between the unit rows.

A cluster of mass W whose unit rows have a mean of length r has the cosine objective W (1 - r), and
the squared error W (1 - r²). Over all the clusters, with their total mass M and error E, Cauchy and
Schwarz give Σ W r <= √(M Σ W r²) = √(M (M - E)). So the cosine objective is at least
E / (1 + √(1 - E / M)), which rises with E. Rows of zeros add their weight.

Rounding leaves a unit row within (d + 8) ulps of the true one. The root of an optimum is a distance
to a subspace, so it changes by at most that times √M.
"""

import math

from .._types import Floats
from .check import ULP


def cosine_bound(squares: float, columns: int, weights: Floats, zero_weights: Floats) -> float:
    """`squares` bounds the squared error of the rounded unit rows, which have these weights."""
    mass = math.fsum(weights.tolist()) * (1.0 + 2 * ULP)
    root = math.sqrt(squares) * (1.0 - 2 * ULP) - (columns + 8) * ULP * math.sqrt(mass)
    error = max(root, 0.0) * max(root, 0.0) * (1.0 - 2 * ULP)
    bound = error / (1.0 + math.sqrt(max(1.0 - error / mass, 0.0) + 2 * ULP))
    return (bound + math.fsum(zero_weights.tolist())) * (1.0 - 8 * ULP)
