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


def weight_rows():
    """The word embeddings are a model's weights. Here they are cut into rows of a usual length."""
    return embeddings.tokens().reshape(-1)[: 1000 * 4096].reshape(1000, 4096)


def small_groups():
    """10,000 groups of 50 x 4. A third each come from the two kinds, and from generated blobs."""
    real = [_widest(kind)[:50_000, :16].reshape(-1, 50, 4, 4).swapaxes(1, 2) for kind in KINDS]
    rng = np.random.default_rng(0)
    means = rng.normal(scale=2, size=(3334, 3, 4))
    blobs = means[:, np.arange(50) % 3] + rng.normal(size=(3334, 50, 4))
    return np.concatenate([*(each.reshape(-1, 50, 4)[:3333] for each in real), blobs])
