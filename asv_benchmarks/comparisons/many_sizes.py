"""Size limits with hundreds or thousands of clusters, against the same calls without limits."""

import tracemalloc
from functools import partial

import numpy as np
from benchmarks import datasets, embeddings

import mssc

from .report import print_header, print_row, timed

EQUAL = {"effort": "draft", "equal_sizes": True}


def territories(X, k):
    demands = np.random.default_rng(0).integers(1, 20, len(X))
    capacity = demands.sum() / k / 0.95
    return X, k, {"effort": "quick", "size_weight": demands, "size_max": capacity}


def some_of(X, n):
    return X[np.random.default_rng(0).choice(len(X), n, replace=False)]


def triples(X):
    return X, len(X) // 3, {"effort": "quick", "size_min": 3}


# Name -> a function that returns X, k and the options.
CALLS = {
    "sentences, equal": lambda: (embeddings.sentences()[:10_240], 256, EQUAL),
    "tokens, equal": lambda: (embeddings.tokens()[:10_240], 256, EQUAL),
    "sentences' first columns, equal": lambda: (
        embeddings.sentences()[:49_152, :128].copy(),
        1024,
        EQUAL,
    ),
    "tokens' first columns, equal": lambda: (
        embeddings.tokens()[:49_152, :128].copy(),
        1024,
        EQUAL,
    ),
    "vectors, equal": lambda: (datasets.vectors(49_152, 128), 1024, EQUAL),
    "pla85900, capacities": lambda: territories(some_of(datasets.public("pla85900"), 40_000), 400),
    "clustered, capacities": lambda: territories(datasets.gaussians(40_000, 2, 30), 400),
    "normal, at least 3": lambda: triples(np.random.default_rng(0).normal(size=(30_000, 8))),
    "a million vectors, equal": lambda: (datasets.vectors(10**6, 128), 4096, EQUAL),
}


def error_of(X, result):
    parts = np.array_split(np.arange(len(X)), 64)
    return sum(np.square(X[part] - result.centers[result.labels[part]]).sum() for part in parts)


def both(X, k, options, threads):
    """Return the seconds without limits and with them, and the latter's excess."""
    solve = partial(mssc.solve, X, k, n_threads=threads)
    free_seconds, free = timed(partial(solve, effort=options["effort"]))
    seconds, result = timed(partial(solve, **options))
    loads = np.bincount(result.labels, options.get("size_weight"), k)
    assert options.get("size_min", 1) <= loads.min()
    assert loads.max() <= options.get("size_max", len(X))
    assert np.ptp(loads) <= 1 or "equal_sizes" not in options
    return free_seconds, seconds, datasets.excess(error_of(X, result), error_of(X, free))


def against_free(arguments):
    """`--only` takes any parts of the calls' names."""
    print_header("Data and limits", "Shape", "k", "Effort", "Free", "With limits", "Excess")
    for name, prepare in CALLS.items():
        if not arguments.only or any(part in name for part in arguments.only):
            X, k, options = prepare()
            free, limited, excess = both(X, k, options, arguments.threads)
            shape, ratio = "{:,} × {}".format(*X.shape), f"{limited:.1f} s ({limited / free:.1f}×)"
            print_row(
                name, shape, f"{k:,}", options["effort"], f"{free:.2f} s", ratio, f"{excess:+.2f}%"
            )


def growth(arguments):
    """The memory is traced in a call of its own."""
    print_header("Rows × 128", "k", "Free", "Equal sizes", "Peak memory")
    tokens = embeddings.tokens()[:, :128].copy()
    for n, k in ((10_000, 400), (100_000, 400), (100_000, 4000)):
        free, limited, _ = both(tokens[:n], k, EQUAL, arguments.threads)
        tracemalloc.start()
        mssc.solve(tokens[:n], k, n_threads=arguments.threads, **EQUAL)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        ratio = f"{limited:.1f} s ({limited / free:.1f}×)"
        print_row(f"{n:,}", f"{k:,}", f"{free:.2f} s", ratio, f"{peak / 1e6:.0f} MB")


def residual_codebooks(arguments):
    """Four codebooks of 256 centres, each for what the earlier ones have left."""
    import faiss

    X, levels, bits = embeddings.sentences()[:20_000, :128].copy(), 4, 8
    faiss.omp_set_num_threads(arguments.threads)

    def theirs(beam):
        quantiser = faiss.ResidualQuantizer(X.shape[1], levels, bits)
        quantiser.max_beam_size = beam
        quantiser.train(X)
        codes = quantiser.compute_codes(X)
        return X - quantiser.decode(codes), codes.T

    def ours(**options):
        rest, codes = X, []
        for _ in range(levels):
            result = mssc.solve(rest, 2**bits, n_threads=arguments.threads, **options)
            rest, codes = rest - result.centers[result.labels], [*codes, result.labels]
        return rest, codes

    print_header("Codebooks from", "Seconds", "Squared error", "Rows per code")
    for name, train in {
        "faiss, with its beam of 5": partial(theirs, 5),
        "faiss, without a beam": partial(theirs, 1),
        "mssc, draft": partial(ours, effort="draft"),
        "mssc, quick": partial(ours, effort="quick"),
        "mssc, draft with equal sizes": partial(ours, **EQUAL),
    }.items():
        seconds, (rest, codes) = timed(train)
        sizes = np.array([np.bincount(each, minlength=2**bits) for each in codes])
        error = np.square(rest, dtype=float).sum() / np.square(X, dtype=float).sum()
        print_row(name, f"{seconds:.1f}", f"{error:.2%}", f"{sizes.min()} to {sizes.max()}")
