"""Draws size_limits.png: the same points under three kinds of limit."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import mssc

rng = np.random.default_rng(1)
town = rng.choice(3, size=1600, p=[0.65, 0.25, 0.1])
X = np.array([[0, 0], [9, 3], [3, 10]])[town] + rng.normal(size=(1600, 2)) * (
    1.2 + town[:, None] / 2
)
panels = {
    "no limits": {},
    "size_min=120": {"size_min": 120},
    "equal_sizes=True": {"equal_sizes": True},
}

figure = Figure(figsize=(12, 4.2), layout="constrained")
for ax, (name, limits) in zip(figure.subplots(1, 3), panels.items(), strict=True):
    result = mssc.solve(X, 8, **limits)
    mssc.plot_clusters(X, result, ax)
    ax.collections[0].set_sizes([7])
    title = f"{name}: {result.sizes.min()} to {result.sizes.max()} rows"
    ax.set(title=title, xlabel="", ylabel="", xticks=[], yticks=[])
figure.savefig(Path(__file__).with_name("size_limits.png"), dpi=80)
