"""The ordinary search, on the leading principal directions of wide data.

Every product goes through the engine, whose sums run in a fixed order.
"""

import math

import numpy as np

from .._core.dataset import Dataset
from .._core.engine import Engine, Rng, Rows
from .._core.problem import Problem
from .._core.runtime import Runtime
from .._types import Floats, IndistinctPointsError
from .evaluator import Evaluator
from .plans import Effort
from .rounds import Search
from .samples import total

SUBSPACE_ITERATIONS = 3
# A cluster counts for at most so many times the median one, in distance times root mass.
MAX_INFLUENCE = 10
# A direction that orthogonalising shrinks to this share of its squared length is only rounding.
DEPENDENT = 1e-20
# Below this share, what is left is orthogonalised again.
NEARLY_DEPENDENT = 1e-6


class Subspace:
    """Spanned by at most `count` orthonormal directions, along which some clusters vary most."""

    def __init__(
        self,
        engine: Engine,
        centers: Floats,
        masses: Floats,
        count: int,
        rng: Rng,
        runtime: Runtime,
    ) -> None:
        self.engine, self.runtime = engine, runtime
        self.origin = np.median(centers, axis=0)
        # One far or heavy cluster would leave no precision for the directions of the others.
        lengths = np.sqrt(np.square(centers - self.origin).cumsum(axis=1)[:, -1] * masses)
        limit = MAX_INFLUENCE * np.median(lengths)
        if not limit > 0:
            raise IndistinctPointsError
        self.has_outliers = bool(lengths.max() > limit)
        spread = (centers - self.origin) * (np.sqrt(masses) / np.maximum(lengths, limit))[:, None]
        mixtures = np.array([[rng.uniform() - 0.5 for _ in centers] for _ in range(count)])
        gram = self._product(spread, spread)
        for _ in range(SUBSPACE_ITERATIONS):
            mixtures = _orthonormal(self._product(mixtures, gram))
        self.directions = _orthonormal(self._product(mixtures, spread.T))
        along = self._product(spread, self.directions)
        self.share = total((along * along).ravel()) / total(gram.diagonal())  # of their variance

    def _product(self, a: Floats, b: Floats) -> Floats:
        """Return a @ b.T."""
        rows = self.engine.Rows(np.ascontiguousarray(a), np.ones(len(a)))
        return self.engine.project(rows, np.zeros(a.shape[1]), b, self.runtime)

    def search(
        self, rows: Rows, weights: Floats, k: int, effort: Effort, seed: int
    ) -> list[Floats]:
        """Return good centres for the rows' shadows in this subspace, the best first."""
        shadows = self.engine.project(rows, self.origin, self.directions, self.runtime)
        # A power of two brings them within the limits on input, and changes no decision.
        scale = math.ldexp(1.0, math.frexp(max(shadows.max(), -shadows.min()))[1])
        shadows /= scale
        points = self.engine.collapse(self.engine.Points(shadows, weights), self.runtime)
        if len(points) <= k:
            return []
        data = Dataset(self.engine, *points.arrays())
        search = Search(seed, Evaluator(Problem(data, k, False), self.runtime), lambda _: None)
        return [
            self.origin + self._product(scale * member.centers, self.directions.T)
            for member in search.explore(points, effort, None)
        ]


def _orthonormal(vectors: Floats) -> Floats:
    """Gram-Schmidt, leaving out the vectors that add no direction."""
    basis = vectors[:0]
    for vector in vectors:
        first = before = after = total(vector * vector)
        for _ in range(2 * bool(len(basis))):
            along = (basis * vector).cumsum(axis=1)[:, -1:]
            vector = vector - (along * basis).cumsum(axis=0)[-1]
            before, after = after, total(vector * vector)
            if after > NEARLY_DEPENDENT * before:
                break
        if after > max(DEPENDENT * first, 1e-200):
            basis = np.vstack([basis, vector / math.sqrt(after)])
    if not len(basis):
        raise IndistinctPointsError
    return basis
