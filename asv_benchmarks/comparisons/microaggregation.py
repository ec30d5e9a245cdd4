"""Groups of at least m records, against MDAV, the usual method of statistical offices."""

from functools import partial

import numpy as np
from benchmarks import datasets

import mssc

from .report import print_header, print_row, timed


def mdav(X, m):
    """Maximum distance to average vector, as Domingo-Ferrer and Torra (2005) describe it.

    The record farthest from the mean gets a group of its nearest records, and then the record
    farthest from that one does. The last group takes all that are left.
    """
    labels, left, count = np.empty(len(X), int), np.arange(len(X)), 0
    rows, anchor = X, None
    while len(left) >= 2 * m:
        is_first = anchor is None
        anchor = rows[sq_dists(rows, rows.mean(axis=0) if is_first else anchor).argmax()]
        group = np.argpartition(sq_dists(rows, anchor), m - 1)[:m]
        labels[left[group]], count = count, count + 1
        rows, left = np.delete(rows, group, axis=0), np.delete(left, group)
        anchor = anchor if is_first else None
    labels[left] = count
    return labels


def sq_dists(rows, center):
    return np.einsum("ij,ij->i", offsets := rows - center, offsets)


def loss(X, labels, m):
    """Check the groups' sizes, and return their error as a percentage of the total."""
    sizes = np.bincount(labels)
    assert sizes.min() >= m
    means = np.column_stack([np.bincount(labels, column) / sizes for column in X.T])
    return 100 * np.square(X - means[labels]).sum() / np.square(X - X.mean(axis=0)).sum()


def compare(name, X, sizes, effort, threads):
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    for m in sizes:
        their_seconds, labels = timed(partial(mdav, X, m))
        solve = partial(mssc.solve, X, len(X) // m, size_min=m, effort=effort, n_threads=threads)
        seconds, result = timed(solve)
        theirs, ours = loss(X, labels, m), loss(X, result.labels, m)
        print_row(
            "{}, {:,} × {}".format(name, *X.shape),
            m,
            f"{theirs:.2f} in {their_seconds:.1f} s",
            f"{ours:.2f} in {seconds:.0f} s",
            f"{datasets.excess(ours, theirs):+.0f}%",
        )


def reference_sets(arguments):
    print_header("Data", "m", "MDAV's loss", "The default's loss", "Its excess")
    for name in arguments.only or ("census", "tarragona", "eia"):
        X = datasets.public(name, datasets.FOLDER / "microaggregation")
        compare(name, X, (3, 5, 10), "standard", arguments.threads)


def large(arguments):
    print_header("Data", "m", "MDAV's loss", "A draft's loss", "Its excess")
    X = np.random.default_rng(0).lognormal(0, 0.5, size=(100_000, 6))
    compare("log-normal", X, (10,), "draft", arguments.threads)
