"""Real data in many shapes: slices of word embeddings, and the principal components of images."""

from functools import cache
from itertools import product

import numpy as np

from . import embeddings

KINDS = ("tokens", "fashion")
ROWS = (2000, 50_000)
COLUMNS = (2, 4, 8, 16, 32, 64, 256)
CLUSTERS = (10, 64, 256)
CELLS = list(product(KINDS, ROWS, COLUMNS, CLUSTERS))


@cache
def _widest(kind):
    if kind == "tokens":
        return embeddings.tokens()
    images = embeddings.fashion()
    images -= images.mean(axis=0)
    directions = np.linalg.eigh((images.T @ images).astype(np.float64))[1][:, ::-1]
    return images @ directions[:, : max(COLUMNS)].astype(np.float32)


def shaped(kind, n, d):
    return np.ascontiguousarray(_widest(kind)[:n, :d])
