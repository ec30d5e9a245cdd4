"""Walks the rows, the columns and k in steps of 30%, across every threshold of the search."""

import sys
from functools import cache, partial
from itertools import pairwise

import numpy as np
from benchmarks import datasets, embeddings

import mssc

from .report import print_header, print_row, timed

STEP = 1.3
SOURCES = {
    "tokens": cache(embeddings.tokens),
    "fashion": cache(embeddings.fashion),
    "gaussians": cache(partial(datasets.gaussians, 60_000, 128, 300)),
}
# Name -> the data, and n, d and k. The one that walks is given by its two ends.
WALKS = {
    "narrow-rows": ("gaussians", (500, 60_000), 8, 10),
    "medium-rows": ("tokens", (25_000, 75_000), 20, 30),
    "rows": ("tokens", (3000, 40_000), 64, 10),
    "rows-100": ("gaussians", (3000, 40_000), 64, 100),
    "wide-rows": ("fashion", (120, 3000), 784, 10),
    "columns": ("gaussians", 30_000, (13, 110), 10),
    "columns-100": ("tokens", 30_000, (13, 85), 100),
    "many-columns": ("tokens", 4000, (40, 384), 10),
    "clusters": ("gaussians", 30_000, 40, (8, 200)),
}
# Efforts that take longer get fewer seeds.
SEEDS = {"draft": 3, "quick": 3, "standard": 2, "thorough": 1}


def shapes(*sizes):
    low, high = next(size for size in sizes if isinstance(size, tuple))
    while low <= high:
        yield tuple(round(low) if isinstance(size, tuple) else size for size in sizes)
        low *= STEP


def nanoseconds_per_value(source, n, d, k, effort, threads):
    X = np.ascontiguousarray(SOURCES[source]()[:n, :d])
    solve = partial(mssc.solve, X, k, effort=effort, n_threads=threads)
    seconds = [timed(partial(solve, seed=seed))[0] for seed in range(SEEDS[effort])]
    return 1e9 * np.mean(seconds) / X.size


def worst_step(name, effort, threads):
    """Return the largest factor between neighbours, whether up or down, and the two shapes."""
    source, *sizes = WALKS[name]
    times = {each: nanoseconds_per_value(source, *each, effort, threads) for each in shapes(*sizes)}
    axis = [isinstance(size, tuple) for size in sizes].index(True)
    print(name, effort, *(f"{each[axis]}:{t:.0f}" for each, t in times.items()), file=sys.stderr)
    return max(
        (max(times[a] / times[b], times[b] / times[a]), a[axis], b[axis])
        for a, b in pairwise(times)
    )


def walks(arguments):
    """`--only` takes the names of walks and of efforts."""
    only = arguments.only or ()
    efforts = [effort for effort in SEEDS if effort in only] or list(SEEDS)[:3]
    print_header("Walk", "Data", "n", "d", "k", *efforts)
    worst = 0
    mssc.solve(SOURCES["gaussians"]()[:3000], 10, effort="quick")  # the first call loads modules
    for name in [name for name in WALKS if name in only] or WALKS:
        steps = [worst_step(name, effort, arguments.threads) for effort in efforts]
        source, *sizes = WALKS[name]
        spans = ("{:,} to {:,}".format(*s) if isinstance(s, tuple) else f"{s:,}" for s in sizes)
        print_row(name, source, *spans, *(f"{step:.2f}× at {a:,} to {b:,}" for step, a, b in steps))
        worst = max(worst, max(steps)[0])
    print(f"\nThe worst step in time per value is {worst:.2f} times.")
