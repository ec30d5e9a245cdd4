"""The choice of k: how often it is right, and its time against the usual loop."""

from collections import Counter
from functools import partial

import numpy as np
from benchmarks import datasets, known_k

import mssc

from . import peers
from .report import print_header, print_row, timed

# The bands and the penalty were settled on seeds below 500.
SEEDS = range(1000, 1200)


def choices(X, k, threads):
    """Return our choice, and those of the two classic scores among all k up to 2k + 10."""
    sweep = partial(mssc.sweep, X, effort="quick", n_threads=threads)
    every = sweep(range(2, 2 * k + 11))
    scores = every.silhouette, every.calinski_harabasz
    return sweep().best_k, *(int(every.ks[np.nanargmax(each)]) for each in scores)


def accuracy(arguments):
    print_header("Data", "Known k", "`best_k`", "Silhouette", "Variance ratio")
    for name, X, k in known_k.labelled():
        print_row(name, k, *choices(X, k, arguments.threads))
    right = Counter()
    for seed in SEEDS:
        X, k = known_k.mixture(seed)
        right.update(i for i, chosen in enumerate(choices(X, k, arguments.threads)) if chosen == k)
    print_row("Mixtures", "2 to 50", *(f"{right[i]} of {len(SEEDS)} right" for i in range(3)))
    sweep = partial(mssc.sweep, effort="quick", n_threads=arguments.threads)
    none = sum(sweep(known_k.noise(seed)[0]).best_k == 1 for seed in SEEDS)
    print_row("Uniform or normal", 1, f"{none} of {len(SEEDS)} right", "never", "never")


def usual_loop(X, threads):
    from sklearn.cluster import KMeans
    from sklearn.metrics import silhouette_score

    with peers.limited_to(threads):
        fits = (KMeans(k, n_init=10, random_state=0).fit(X) for k in range(2, 11))
        return [silhouette_score(X, fit.labels_) for fit in fits]


def speed(arguments):
    print_header("10,000 x 10", "`best_k`", "`sweep(X)`", "The usual loop", "Ratio")
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(10_000, 10))
    cases = {"normal": noise, "30 overlapping clusters": datasets.gaussians(10_000, 10, 30)}
    for k in (5, 50):
        cases[f"{k} clusters"] = noise + 6 * rng.normal(size=(k, 10))[rng.integers(k, size=10_000)]
    for name, X in cases.items():
        ours, swept = timed(partial(mssc.sweep, X, n_threads=arguments.threads))
        theirs = timed(partial(usual_loop, X, arguments.threads))[0]
        print_row(name, swept.best_k, f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.2f}")
