"""Reading and writing text tables, against pandas. Each run is a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from benchmarks import datasets, tables

import mssc

from . import peers
from .report import print_header, print_row, timed

MEGABYTES = 20, 200
PINNED = "import os; os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:{threads}])\n"
PEAK = """
import re; print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
READ = "import mssc; mssc.read_points({path!r}, drop_missing=True)"
PANDAS_READ = "import pandas; frame = pandas.read_csv({path!r}, **{options})"
WRITE = """
from mssc._cli import main
flags = "-k 1 --effort draft --drop-missing -o".split()
assert main(["solve", {path!r}, *flags, {path!r} + ".out"]) == 0
"""
PANDAS_WRITE = (
    PANDAS_READ
    + """
import mssc
X = frame.select_dtypes("number").dropna()
labels = mssc.solve(X, 1, effort="draft").labels
frame.assign(cluster=pandas.Series(labels, X.index)).to_csv({path!r} + ".out", index=False)
"""
)
JOBS = {"": (READ, PANDAS_READ), " with `--output`": (WRITE, PANDAS_WRITE)}


def cost(program, threads, **values):
    """Return a process's seconds and peak megabytes, with its imports, on so many CPUs."""
    command = [sys.executable, "-c", (PINNED + program).format(threads=threads, **values) + PEAK]
    seconds, ran = timed(lambda: subprocess.run(command, capture_output=True, check=True))
    return seconds, int(ran.stdout.split()[-1]) / 1024


def compared(ours, theirs, **values):
    (seconds, peak), (their_seconds, their_peak) = cost(ours, **values), cost(theirs, **values)
    return f"{seconds:.1f} s ({seconds / their_seconds:.2f}×, {peak / their_peak:.2f}×)"


def reading_alone(arguments):
    """Without the imports. The two readers take turns, so that other load meets both alike."""
    import pandas as pd

    print_header("Reading 100 MB", "pandas", "`read_points` on one CPU", "On all CPUs")
    cpus = sorted(os.sched_getaffinity(0))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = str(Path(folder, "table.txt"))
        for kind in arguments.only or tables.KINDS:
            theirs = partial(pd.read_csv, path, **tables.write(path, kind, 100))
            ours = partial(mssc.read_points, path, drop_missing=True)
            times = []
            for call, allowed in [(theirs, cpus[:1]), (ours, cpus[:1]), (ours, cpus)] * 3:
                os.sched_setaffinity(0, allowed)
                times.append(timed(call)[0])
            usual, *others = np.reshape(times, (-1, 3)).min(axis=0)
            print_row(kind, f"{usual:.1f} s", *(f"{each / usual:.2f}×" for each in others))


def against_pandas(arguments):
    print_header(
        "Seconds (time and memory, as multiples of pandas')",
        *(f"{size} MB{job}" for size in MEGABYTES for job in JOBS),
    )
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "table.txt"))
        for kind in arguments.only or tables.KINDS:
            cells = []
            for size in MEGABYTES:
                values = {"path": path, "options": tables.write(path, kind, size)}
                cells += [
                    compared(*programs, threads=arguments.threads, **values)
                    for programs in JOBS.values()
                ]
            print_row(kind, *cells)


def embeddings(arguments):
    """Both readers run in this process. The file has 50,000 lists of 384 numbers."""
    import pandas as pd

    def with_pandas(path):
        return np.array([json.loads(cell) for cell in pd.read_csv(path)["embedding"]])

    X = datasets.vectors(50_000, 384).astype(np.float64)
    print_header("Digits", "Size", "mssc", "pandas and `json.loads`", "Times as fast")
    with tempfile.TemporaryDirectory() as folder, peers.limited_to(arguments.threads):
        path = Path(folder, "embeddings.csv")
        for digits, rows in {"all": X, "6": X.round(6)}.items():
            lines = (f'item {i},"{row.tolist()}"\n' for i, row in enumerate(rows))
            path.write_text("".join(["text,embedding\n", *lines]))
            ours, found = timed(partial(mssc.read_points, path, columns=["embedding"]), 2)
            theirs, expected = timed(partial(with_pandas, path), 2)
            assert np.array_equal(found, expected)
            size = f"{path.stat().st_size / 1e6:.0f} MB"
            print_row(digits, size, f"{ours:.1f} s", f"{theirs:.1f} s", f"{theirs / ours:.1f}")
