"""The reader, the sweep and a tiny solve, each against the obvious alternative."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from benchmarks import datasets

import mssc

from . import peers
from .report import print_header, print_row, timed


def tools(arguments):
    print_header("Job", "mssc", "Alternative", "Its time", "Ratio")

    def compare(job, ours, label, theirs, repeats):
        mine, other = np.min(
            [[timed(run)[0] for run in (ours, theirs)] for _ in range(repeats)], axis=0
        )
        print_row(job, f"{mine:.3g} s", label, f"{other:.3g} s", f"{mine / other:.2f}")

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "points.csv")
        np.savetxt(path, datasets.gaussians(10**6, 10, 20), fmt="%.6f", delimiter=",")
        loadtxt = partial(np.loadtxt, path, delimiter=",")
        compare("Read 1,000,000 x 10", partial(mssc.read_points, path), "numpy.loadtxt", loadtxt, 3)

    threads, ks = arguments.threads, range(2, 16)
    for name in ("fisher", "tsplib3038", "pendigit"):
        X = datasets.public(name)
        sweep = partial(mssc.sweep, X, ks, n_threads=threads)

        def separate(X=X):
            return [mssc.solve(X, k, n_threads=threads) for k in ks]

        compare(f"Sweep k = 2 to 15 on {name}", sweep, "separate calls", separate, 3)

    iris = datasets.public("fisher")
    ten_starts = partial(peers.scikit_learn, iris, 3, threads, n_init=10)
    compare(
        "fisher at k = 3",
        partial(mssc.solve, iris, 3, n_threads=threads),
        "scikit-learn, ten starts",
        ten_starts,
        20,
    )
