"""`segment` on real tables: its choice of k, its agreement with known classes, and its time."""

import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd
from benchmarks import analysts, known_k

import mssc

from . import peers
from .report import print_header, print_row, timed

SAMPLES = 5


def proposals(arguments):
    print_header("Table", "Size", "k", "Smallest segment", "The same k on 90% samples", "Time")
    segment = partial(mssc.segment, n_threads=arguments.threads)
    for name, frame in analysts.tables():
        seconds, found = timed(partial(segment, frame))
        samples = (frame.sample(frac=0.9, random_state=seed) for seed in range(SAMPLES))
        same = sum(segment(sample).k == found.k for sample in samples)
        size, smallest = (
            "{:,} x {}".format(*frame.shape),
            min(each.share for each in found.segments),
        )
        print_row(
            name, size, found.k, f"{smallest:.0%}", f"{same} of {SAMPLES}", f"{seconds:.1f} s"
        )


def clear_clusters(arguments):
    print_header("Data", "Known k", "`best_k`", "`segment`")
    for name, X, k in known_k.labelled():
        best = mssc.sweep(X, effort="quick", n_threads=arguments.threads).best_k
        print_row(name, k, best, mssc.segment(X, n_threads=arguments.threads).k)


def _split(frame):
    """Return the standardised numbers, and the categories."""
    from sklearn.preprocessing import StandardScaler

    numbers = frame.select_dtypes("number")
    return StandardScaler().fit_transform(numbers), frame.drop(columns=numbers.columns).astype(str)


def one_hot(frame):
    from sklearn.preprocessing import OneHotEncoder

    numbers, categories = _split(frame)
    return np.hstack([numbers, OneHotEncoder(sparse_output=False).fit_transform(categories)])


def ten_starts(rows, k, threads):
    from sklearn.cluster import KMeans

    with peers.limited_to(threads):
        return KMeans(k, n_init=10, random_state=0).fit_predict(rows)


def k_prototypes(frame, k, starts):
    from kmodes.kprototypes import KPrototypes

    numbers, categories = _split(frame)
    rows = np.hstack([numbers, categories.apply(lambda column: pd.factorize(column)[0])])
    with warnings.catch_warnings(action="ignore"):
        model = KPrototypes(k, n_init=starts, random_state=0)
        return model.fit_predict(rows, categorical=list(range(numbers.shape[1], rows.shape[1])))


def against_classes(arguments):
    from sklearn.metrics import adjusted_rand_score

    print_header(
        "Table",
        "Size",
        "k",
        "`segment`",
        "scikit-learn",
        "`KPrototypes`",
        "Times as fast as its one start",
    )
    every = []
    for name, frame, classes in analysts.labelled():
        k = classes.nunique()
        ours, found = timed(partial(mssc.segment, frame, k, n_threads=arguments.threads), 3)
        theirs = timed(partial(k_prototypes, frame, k, 1))[0]
        labels = (
            found.labels,
            ten_starts(one_hot(frame), k, arguments.threads),
            k_prototypes(frame, k, 10),
        )
        every.append([adjusted_rand_score(classes, each) for each in labels])
        size = "{:,} x {}".format(*frame.shape)
        print_row(name, size, k, *(f"{each:.3f}" for each in every[-1]), f"{theirs / ours:.0f}")
    print_row("Mean", "", "", *(f"{each:.3f}" for each in np.mean(every, axis=0)), "")


def large(arguments):
    frame, threads = analysts.customers(100_000), arguments.threads
    rows = one_hot(frame)
    ours = timed(lambda: repr(mssc.segment(frame, n_threads=threads)))[0]
    theirs = timed(lambda: [ten_starts(rows, k, threads) for k in range(2, 11)])[0]
    print_header("100,000 x 30", "`segment`, printed", "Ten starts for k = 2 to 10", "Ratio")
    print_row("Generated customers", f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.2f}")
    print_header("Rows, with a category of 5,000 levels", "Peak memory of NumPy and Python")
    for n in (50_000, 200_000):
        frame = analysts.customers(n, 9, 1, 5000)
        tracemalloc.start()
        repr(mssc.segment(frame, 5, n_threads=threads))
        print_row(f"{n:,}", f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()
