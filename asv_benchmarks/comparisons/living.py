"""Models in use: refits, streams, arrays of small types, and the nearest centres."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from benchmarks import analysts, datasets, embeddings

import mssc

from . import peers
from .report import print_header, print_row, timed


def refits(arguments):
    """A tenth of the rows is replaced, and the others are followed."""
    print_header("Table, k = 5", "Stay in their segment", "Keep their number", "Without `previous`")
    tables = dict(analysts.tables())
    segment = partial(mssc.segment, k=5, n_threads=arguments.threads)
    for name in ("marketing", "wholesale", "wa_churn", "College", "credit_data"):
        frame = tables[name].sample(frac=1, random_state=0)
        tenth = len(frame) // 11
        first, later = segment(frame[:-tenth]), frame[tenth:]
        common = later.index[:-tenth]
        before, plain, kept = (
            each.labels[common].to_numpy()
            for each in (first, segment(later), segment(later, previous=first))
        )
        stay = sum(np.bincount(plain[before == j]).max() for j in range(5)) / len(common)
        print_row(
            name,
            *(f"{each:.1%}" for each in (stay, np.mean(before == kept), np.mean(before == plain))),
        )


def streams(arguments):
    from sklearn.cluster import MiniBatchKMeans

    print_header("Labels of 20 batches that equal the final ones", "k", "mssc", "`MiniBatchKMeans`")
    rng = np.random.default_rng(0)
    cases = {"8 clusters": (datasets.gaussians(40_000, 10, 8), 8)}
    cases |= {name: (rng.permutation(datasets.public(name)), 10) for name in ("pendigit", "letter")}
    for name, (X, k) in cases.items():
        shares = []
        for model in (mssc.KMeans(k, random_state=0), MiniBatchKMeans(k, random_state=0, n_init=3)):
            early = [model.partial_fit(batch).predict(batch) for batch in np.array_split(X, 20)]
            shares.append(f"{np.mean(np.concatenate(early) == model.predict(X)):.1%}")
        print_row(name, k, *shares)


def _peak(call):
    tracemalloc.start()
    seconds, result = timed(call)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, result, peak


def _drafts(X, k, threads):
    """Return the mean seconds and the mean objective over ten seeds."""
    calls = (
        partial(mssc.solve, X, k, effort="draft", seed=s, n_threads=threads) for s in range(10)
    )
    return np.mean([(seconds, found.objective) for seconds, found in map(timed, calls)], axis=0)


def small_types(arguments):
    """NumPy holds all the large arrays of the engine, so tracemalloc sees them."""
    print_header("Draft", "k", "Time", "On float32", "Objective against that")
    solve = partial(mssc.solve, effort="draft", n_threads=arguments.threads)
    cases = {
        "fashion": embeddings.fashion().astype(np.uint8),
        "pixels": datasets.LARGE["pixels"][0]().astype(np.uint8),
    }
    cases["tokens, float16"] = embeddings.tokens().astype(np.float16)
    for name, X in cases.items():
        for k in (10, 64):
            (ours, small), (theirs, wide) = (
                _drafts(each, k, arguments.threads) for each in (X, np.float32(X))
            )
            print_row(name, k, f"{ours:.2f} s", f"{theirs:.2f} s", f"{small / wide - 1:+.2%}")
    print_header(
        "A memory map of int8", "Call", "Time", "Peak beyond the labels", "Of which the sample"
    )
    n, d = 24_000_000, 128
    with tempfile.TemporaryDirectory() as folder:
        X = np.lib.format.open_memmap(Path(folder, "x.npy"), "w+", np.int8, (n, d))
        block = np.clip(12 * datasets.gaussians(100_000, d, 100), -120, 120).astype(np.int8)
        for start in range(0, n, len(block)):
            X[start : start + len(block)] = block + np.random.default_rng(start).integers(
                -4, 5, block.shape, np.int8
            )
        size = f"{X.nbytes / 1e9:.1f} GB"
        seconds, result, peak = _peak(partial(solve, X, 64))
        print_row(
            size,
            "draft, k = 64",
            f"{seconds:.0f} s",
            f"{(peak - 8 * n) / X.nbytes:.0%}",
            "25%, as float32",
        )
        seconds, _, peak = _peak(partial(result.predict, X))
        print_row(size, "`predict`", f"{seconds:.0f} s", f"{(peak - 8 * n) / X.nbytes:.0%}", "")


def nearest(arguments):
    import faiss

    counts = 1, 5, 10, 32, 100
    print_header("Time against `IndexFlatL2`, 10,000 rows", "k", *(f"n = {n}" for n in counts))
    cases = {
        "tokens, 384": embeddings.tokens(),
        "generated, 128": np.float32(datasets.gaussians(30_000, 128, 300)),
    }
    cases["letter, 16"] = np.float32(datasets.public("letter"))
    for name, X in cases.items():
        for k in (256, 4096):
            result = mssc.solve(X[-2 * k :], k, effort="draft", n_threads=arguments.threads)
            index, rows, ratios = faiss.IndexFlatL2(X.shape[1]), X[:10_000], []
            index.add(np.float32(result.centers))
            for n in counts:
                calls = partial(result.nearest, rows, n), partial(index.search, rows, n)
                with peers.limited_to(arguments.threads):
                    ours, theirs = np.min(
                        [[timed(call)[0] for call in calls] for _ in range(3)], axis=0
                    )
                ratios.append(f"{ours / theirs:.2f}")
            print_row(name, f"{k:,}", *ratios)
