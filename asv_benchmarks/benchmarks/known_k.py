"""Data whose number of clusters is known. Each generator returns the rows and that number."""

import numpy as np

from . import datasets


def labelled():
    folder = datasets.FOLDER / "labelled"
    for row in datasets.table("clusters.csv", folder):
        yield row["dataset"], datasets.public(row["dataset"], folder), int(row["k"])


def _spread_evenly_in_logarithm(rng, low, high):
    return round(np.exp(rng.uniform(np.log(low), np.log(high))))


def mixture(seed):
    """2 to 50 Gaussians in 2 to 100 columns, whose sizes differ by a factor of up to 20.

    The closest two means lie 8 to 16 of the greatest standard deviations apart. In a third of the
    cases the clusters differ in spread, and in another third also in shape.
    """
    rng = np.random.default_rng(seed)
    k, d = _spread_evenly_in_logarithm(rng, 2, 50), _spread_evenly_in_logarithm(rng, 2, 100)
    means, side = np.zeros((1, d)), 1.6 * k ** (1 / d)
    while len(means) < k:
        mean = side * rng.uniform(-0.5, 0.5, d)
        if np.linalg.norm(means - mean, axis=1).min() >= 1:
            means = np.vstack([means, mean])
    distances = np.linalg.norm(means[:, np.newaxis] - means, axis=2)
    means *= rng.uniform(8, 16) / distances[distances > 0].min()
    sizes = rng.integers(20, 60) * rng.choice([3.0, 10.0, 20.0]) ** rng.random(k)
    labels = np.repeat(np.arange(k), sizes.astype(int))
    spreads = rng.uniform(0.5, 1, [(1, 1), (k, 1), (k, d)][seed % 3]) * np.ones((k, d))
    return means[labels] + spreads[labels] * rng.normal(size=(len(labels), d)), k


def noise(seed):
    """100 to 10,000 uniform or normal rows in 1 to 100 columns: round, stretched or turned."""
    rng = np.random.default_rng(seed)
    n, d = _spread_evenly_in_logarithm(rng, 100, 10_000), _spread_evenly_in_logarithm(rng, 1, 100)
    X = rng.normal(size=(n, d)) if seed % 2 else rng.random((n, d))
    if seed % 3:
        X *= rng.choice([3.0, 10.0, 100.0]) ** rng.random(d)
    return X @ np.linalg.qr(rng.normal(size=(d, d)))[0] if seed % 3 == 2 else X, 1
