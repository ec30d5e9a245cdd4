"""Runs R's kmeans. As a script, it prints the small cases in tests/stored/r_kmeans.json."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

ALGORITHMS = {"lloyd": "Lloyd", "macqueen": "MacQueen", "hartigan-wong": "Hartigan-Wong"}
PROGRAM = """
args <- commandArgs(TRUE)
load <- function(path) matrix(
    readBin(path, "double", file.size(path) / 8), ncol = as.integer(args[3]), byrow = TRUE)
x <- load(args[1]); centers <- load(args[2]); least <- Inf
for (i in 1:3) least <- min(least, system.time(
    fit <- kmeans(x, centers, iter.max = 10000, algorithm = args[4]))[["elapsed"]])
cat(least, if (is.null(fit$ifault)) 0 else fit$ifault, fit$cluster - 1)
"""


def kmeans(X, centers, improve):
    """Return R's least seconds of three runs, whether it converged, and its labels."""
    with tempfile.TemporaryDirectory() as folder:
        program, *paths = (Path(folder, name) for name in ("kmeans.R", "X", "centers"))
        program.write_text(PROGRAM)
        X.tofile(paths[0])
        centers.tofile(paths[1])
        command = ["Rscript", program, *paths, str(X.shape[1]), ALGORITHMS[improve]]
        output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    seconds, fault, *labels = output.split()
    return float(seconds), fault == "0", np.array(labels, dtype=int)


def small_case(n, d, k):
    X = np.random.default_rng(n).normal(size=(n, d)).round(4)
    answers = {improve: kmeans(X, X[:k], improve)[2].tolist() for improve in ALGORITHMS}
    return {"k": k, "X": X.tolist(), **answers}


if __name__ == "__main__":
    cases = [small_case(*size) for size in [(30, 1, 3), (60, 2, 5), (90, 4, 8)]]
    print("[\n" + ",\n".join(map(json.dumps, cases)) + "\n]")
