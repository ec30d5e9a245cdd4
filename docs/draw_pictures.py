"""Draws the manual's illustrations into the folder `images`."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import mssc
from mssc._core.engine import STARTS

DOCS = Path(__file__).parent


def panels(rows, columns, width, height):
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False).ravel()


def show(ax, X, result, title):
    mssc.plot_clusters(X, result, ax)
    ax.collections[0].set_sizes([7])
    ax.set(title=title, xlabel="", ylabel="", xticks=[], yticks=[])


def local_optimum():
    """Of 21 runs of ordinary k-means, it shows the one with the median objective."""
    rng = np.random.default_rng(2)
    places = 10.0 * np.mgrid[:6, :4].reshape(2, -1).T + rng.uniform(-2, 2, size=(24, 2))
    X = np.repeat(places, 100, axis=0) + 1.2 * rng.normal(size=(2400, 2))
    options = {"method": "kmeans++", "improve": "lloyd", "n_starts": 1}
    runs = [mssc.solve(X, 24, seed=seed, **options) for seed in range(21)]
    typical = sorted(runs, key=lambda run: run.objective)[10]
    figure, axes = panels(1, 2, 10, 3.7)
    titles = ["k-means++ and Lloyd's algorithm", "mssc"]
    for ax, title, result in zip(axes, titles, [typical, mssc.solve(X, 24)], strict=True):
        show(ax, X, result, f"{title}: objective {result.objective:,.0f}")
    return figure


def failures():
    rng = np.random.default_rng(0)
    side, noise, angle = np.arange(800) % 2, rng.normal(size=(800, 2)), rng.uniform(0, 7, 800)
    ring = np.c_[np.cos(angle), np.sin(angle)] * (1 + 2 * side[:, None])
    cases = {
        "Unscaled columns": np.c_[50_000 + 9000 * noise[:, 0], 1 + side + 0.1 * noise[:, 1]],
        "Long clusters": np.c_[4 * noise[:, 0], 3 * side + 0.3 * noise[:, 1]],
        "Nested clusters": ring + 0.15 * noise,
        "Outliers": np.vstack([(np.c_[7 * side, 0 * side] + noise)[:120], 18 + 3 * noise[:6]]),
    }
    figure, axes = panels(2, 2, 9, 6.6)
    for ax, (title, X) in zip(axes, cases.items(), strict=True):
        show(ax, X, mssc.solve(X, 2), title)
    axes[0].set(xlabel="income", ylabel="cars", xticks=[30_000, 50_000, 70_000], yticks=[1, 2])
    for ax in axes[1:]:
        ax.set_aspect("equal", adjustable="datalim")
    return figure


def starts():
    rng = np.random.default_rng(3)
    blob = rng.choice(12, size=1200, p=np.arange(2, 14) / 90)
    X = rng.uniform(0, 100, size=(12, 2))[blob] + 4 * rng.normal(size=(1200, 2))
    results = {name: mssc.solve(X, 9, method=name, n_starts=1, improve="none") for name in STARTS}
    best = results["the search"] = mssc.solve(X, 9)
    figure, axes = panels(2, 4, 11, 5.8)
    for ax, (name, result) in zip(axes, results.items(), strict=True):
        show(ax, X, result, f"{name}: {result.objective / best.objective - 1:+.0%}")
    return figure


def report():
    """Photograph the top of the tutorial's report. It needs Chromium."""
    table = pd.read_csv(DOCS / "penguins.csv").query("year < 2009")
    result = mssc.segment(table, 3, exclude=["year"], describe=["species"])
    result.rename(["Small", "Large", "Long-billed"])
    with TemporaryDirectory() as folder:
        result.report(page := Path(folder, "report.html"), title="Three kinds of penguin")
        flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=960,900"]
        subprocess.run(
            ["chromium", *flags, f"--screenshot={DOCS / 'images' / 'report.png'}", page], check=True
        )


def valley():
    noise = np.random.default_rng(0).normal(size=(3000, 2))
    cases = {"Two clusters": noise + [5.5, 0] * (np.arange(3000) % 2)[:, None]}
    cases["One cloud, cut in two"] = noise * [2.5, 1]
    figure, axes = panels(2, 2, 9, 4.6)
    for column, (title, X) in enumerate(cases.items()):
        show(axes[column], X, result := mssc.solve(X, 2), title)
        below = axes[2 + column]
        below.hist(X[:, 0], 40, color="silver")
        for place in result.centers[:, 0]:
            below.axvline(place, color="black", linestyle=":")
        below.set(xlabel="place along the line between the centres", ylabel="rows")
        below.set(xlim=axes[column].get_xlim(), xticks=[], yticks=[])
    return figure


def history():
    figure, [ax] = panels(1, 1, 7, 3.2)
    X = np.random.default_rng(0).random((5000, 2))
    mssc.plot_history(mssc.solve(X, 30, time_limit=0.2), ax)
    return figure


def missing_values():
    rng = np.random.default_rng(0)
    X = np.array([[0, 0], [6, 16], [20, 7]])[np.arange(600) % 3] + rng.normal(size=(600, 2))
    holed = X.copy()
    holed[np.arange(360), rng.integers(2, size=360)] = np.nan
    filled = np.where(np.isnan(holed), np.nanmean(holed, axis=0), holed)
    figure, axes = panels(1, 3, 10, 3.4)
    show(axes[0], X, mssc.solve(X, 3), "All the values")
    show(axes[1], filled, mssc.solve(filled, 3), "30% missing, filled with means")
    show(axes[2], holed, mssc.solve(holed, 3, nan_policy="omit"), '30% missing, with "omit"')
    return figure


def size_limits():
    rng = np.random.default_rng(1)
    town = rng.choice(3, size=(1600, 1), p=[0.65, 0.25, 0.1])
    X = np.array([[0, 0], [9, 3], [3, 10]])[town[:, 0]]
    X = X + rng.normal(size=(1600, 2)) * (1.2 + town / 2)
    cases = {"No size limits": {}, "size_min=120": {"size_min": 120}}
    cases["equal_sizes=True"] = {"equal_sizes": True}
    figure, axes = panels(1, 3, 11, 3.9)
    for ax, (name, options) in zip(axes, cases.items(), strict=True):
        result = mssc.solve(X, 8, **options)
        show(ax, X, result, f"{name}: {result.sizes.min()} to {result.sizes.max()} rows")
    return figure


def fixed_centers():
    X, depots = np.random.default_rng(0).random((2000, 2)), np.array([[0.5, 0.5], [0.1, 0.9]])
    figure, [ax] = panels(1, 1, 4.4, 4.4)
    show(ax, X, mssc.solve(X, 7, fixed_centers=depots), "The squares mark the fixed centres")
    ax.scatter(*depots.T, s=420, marker="s", color="black")
    return figure


def gap():
    figure, [ax] = panels(1, 1, 8, 1.5)
    ax.axvspan(0, 4, color="silver")
    ax.axvspan(4, 7, color="#fdf1dc")
    for place, text in {2: "no clustering is here", 5.5: "the optimum is here"}.items():
        ax.text(place, 0.7, text, ha="center")
    ax.annotate("", (4, 0.2), (7, 0.2), arrowprops={"arrowstyle": "<->"})
    ax.text(5.5, 0.27, "gap", ha="center")
    ax.set(xlim=(0, 9), yticks=[], xlabel="objective")
    ax.set_xticks([4, 7], ["lower bound", "your result"])
    return figure


if __name__ == "__main__":
    for draw in (
        *(local_optimum, failures, starts, valley, history),
        *(missing_values, size_limits, fixed_centers, gap),
    ):
        draw().savefig(DOCS / "images" / f"{draw.__name__.replace('_', '-')}.png", dpi=100)
    report()
