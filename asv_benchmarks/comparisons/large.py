"""Large, wide and many-cluster data."""

import tracemalloc
from functools import partial

import numpy as np
from benchmarks import datasets

import mssc

from . import peers
from .report import print_header, print_row, timed

MAIN_FOUR = ("pixels", "million", "wide", "patches")


def against(X, ours, theirs):
    """Run mssc, then each peer. Return table cells that give the peers relative to mssc."""
    seconds, result = timed(ours)
    value = datasets.objective(X, result.centers)
    cells = [f"{seconds:.2f} s"]
    for peer in theirs:
        peer_seconds, centers = timed(peer)
        gap = datasets.gap(datasets.objective(X, centers), value)
        cells.append(f"{peer_seconds:.2f} s ({peer_seconds / seconds:.1f}×), {gap:+.2f}%")
    return cells


def workloads(names):
    for name in names:
        make, k = datasets.LARGE[name]
        X = make()
        yield f"{name}, {len(X):,} x {X.shape[1]}", X, k


def quick(arguments):
    print_header("Data", "k", "mssc, quick", "scikit-learn, one start", "The same on float32")
    for label, X, k in workloads(arguments.only or datasets.LARGE):
        ours = partial(mssc.solve, X, k, effort="quick", n_threads=arguments.threads)
        inputs = [X, X.astype(np.float32)]
        theirs = [partial(peers.scikit_learn, each, k, arguments.threads) for each in inputs]
        print_row(label, k, *against(X, ours, theirs))


def standard(arguments):
    print_header("Data", "k", "mssc, standard", "scikit-learn, ten starts", "bkmeans")
    for label, X, k in workloads(arguments.only or MAIN_FOUR):
        theirs = [
            partial(peers.scikit_learn, X, k, arguments.threads, n_init=10),
            partial(peers.bkmeans, X, k, arguments.threads),
        ]
        print_row(
            label, k, *against(X, partial(mssc.solve, X, k, n_threads=arguments.threads), theirs)
        )


def faiss(arguments):
    print_header("Data", "k", "faiss", "mssc, limited to twice that", "faiss's objective")
    for label, X, k in workloads(arguments.only or MAIN_FOUR):
        seconds, centers = timed(
            partial(peers.faiss_kmeans, X.astype(np.float32), k, arguments.threads), 2
        )
        ours, result = timed(
            partial(mssc.solve, X, k, time_limit=2 * seconds, n_threads=arguments.threads)
        )
        gap = datasets.gap(datasets.objective(X, centers), datasets.objective(X, result.centers))
        print_row(label, k, f"{seconds:.3f} s", f"{ours:.3f} s", f"{gap:+.2f}%")


def growth(arguments):
    print_header(
        "Rows x 16, k = 100, quick", "Seconds", "Bytes a row beyond the input and one copy"
    )
    for n in (10**6, 10**7):
        X = datasets.gaussians(n, 16, 300)
        tracemalloc.start()  # it sees every buffer, as the engine allocates through NumPy
        seconds, _ = timed(partial(mssc.solve, X, 100, effort="quick", n_threads=arguments.threads))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print_row(f"{n:,}", f"{seconds:.1f}", f"{(peak - X.nbytes) / n:.0f}")


def kernel(_):
    """The peak is the rate of a large float32 matrix product in the BLAS that NumPy brings."""
    from threadpoolctl import threadpool_limits

    from mssc import _fast
    from mssc._core.threads.runtime import open_runtime
    from mssc._data.dense import in_place
    from mssc._data.rounded import Rounded
    from mssc._types import WIDE

    square = np.ones((2048, 2048), dtype=np.float32)
    print_header(
        "d, at k = 256 on one thread",
        "BLAS",
        "A draft's step",
        "Labels",
        "Labels and exact objective",
    )
    for d in (2, 4, 8, 16, 64, 128, 384, 784):
        X = datasets.gaussians(20_000, d, 600).astype(np.float32 if d >= WIDE else np.float64)
        data, centers = in_place(_fast, X, np.ones(len(X))), X[:256].astype(np.float64)
        with threadpool_limits(1), open_runtime(1) as runtime:
            kernels = _fast.label_unchecked if d >= WIDE else _fast.assign, _fast.assign
            calls = [
                lambda: square @ square,
                partial(Rounded(data, runtime).partition(centers).step, 0.85),
                *(partial(f, data.rows(), centers, runtime) for f in kernels),
            ]
            # In turns, since the machine's speed wanders.
            seconds = np.min([[timed(call)[0] for call in calls] for _ in range(10)], axis=0)
        peak, rates = 2048**3 / seconds[0], X.size * 256 / seconds[1:]
        print_row(d, f"{peak / 1e9:.1f} billion a second", *(f"{r / peak:.0%}" for r in rates))
