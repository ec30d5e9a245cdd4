"""Draws starts.png: every start, unimproved, on the same points."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import mssc
from mssc._core.engine import STARTS

rng = np.random.default_rng(3)
blob = rng.choice(12, size=1200, p=np.arange(2, 14) / 90)
X = rng.uniform(0, 100, size=(12, 2))[blob] + 4 * rng.normal(size=(1200, 2))
best = mssc.solve(X, 9)
results = {name: mssc.solve(X, 9, method=name, n_starts=1, improve="none") for name in STARTS}

figure = Figure(figsize=(12, 6.2), layout="constrained")
panels = [*results.items(), ("auto, finished", best)]
for ax, (name, result) in zip(figure.subplots(2, 4).flat, panels, strict=True):
    mssc.plot_clusters(X, result, ax)
    ax.collections[0].set_sizes([7])
    title = f"{name}: {result.objective / best.objective - 1:+.0%}"
    ax.set(title=title, xlabel="", ylabel="", xticks=[], yticks=[])
figure.savefig(Path(__file__).with_name("starts.png"), dpi=80)
