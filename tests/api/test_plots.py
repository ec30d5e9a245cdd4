"""What the pictures show."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import blobs

import mssc


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize(("n", "d"), [(200, 1), (200, 2), (200, 7), (5, 30)])
def test_centres_sit_among_their_points(ax, n, d):
    X = blobs(n, d)
    assert mssc.plot_clusters(X, mssc.solve(X, 4), ax=ax) is ax
    points, centers = ax.collections
    colours, groups = np.unique(points.get_facecolors(), axis=0, return_inverse=True)
    means = [points.get_offsets()[groups.ravel() == j].mean(axis=0).tolist() for j in range(4)]
    assert len(colours) == 4
    assert np.allclose(sorted(means), sorted(centers.get_offsets().tolist()))
    assert ("principal component" in ax.get_xlabel()) == (d > 2)


@pytest.mark.parametrize("k", [12, 40, 150])
def test_clusters_that_touch_differ_clearly_in_colour(ax, k):
    X = np.random.default_rng(k).random((4000, 2))
    result = mssc.solve(X, k, effort="quick")
    points = mssc.plot_clusters(X, result, ax).collections[0]
    nearest = np.argsort(np.square(points.get_offsets().data[:, None] - result.centers).sum(2))
    colours = np.empty((k, 4))
    colours[nearest[:, 0]] = points.get_facecolors()
    assert np.linalg.norm(colours[nearest[:, 0]] - colours[nearest[:, 1]], axis=1).min() > 0.25


def test_the_data_must_be_the_results(ax):
    with pytest.raises(ValueError, match="the result is for 50 rows"):
        mssc.plot_clusters(blobs(40, 2), mssc.solve(blobs(50, 2), 2), ax)


def test_elbow(ax):
    sweep = mssc.sweep(blobs(100, 2), range(1, 6))
    assert np.array_equal(mssc.plot_elbow(sweep, ax).lines[0].get_ydata(), sweep.objectives)


def test_history(ax):
    result = mssc.solve(blobs(300, 2), 9, method="forgy")
    assert mssc.plot_history(result, ax).lines[1].get_ydata()[-1] == result.objective


def test_a_name_with_dollar_signs_is_text(ax):
    frame = pd.DataFrame(blobs(50, 2), columns=["Spend ($) % of income ($)", "$_^$"])
    mssc.plot_clusters(frame, mssc.solve(frame, 2), ax).figure.savefig(io.BytesIO())
    assert [ax.get_xlabel(), ax.get_ylabel()] == list(frame)


@pytest.mark.parametrize(
    "settings", [{"xscale": "log", "yscale": "log"}, {"xticks": [1, 3], "yticks": [1, 3]}]
)
def test_the_users_scales_and_ticks_are_kept(settings):
    X = np.exp(blobs(50, 1))
    sweep, axes = mssc.sweep(X, range(1, 5)), Figure().subplots(3)
    for ax in axes:
        ax.set(**settings)
        if "yticks" in settings:
            ax.set_yticklabels(["low", "high"])
    mssc.plot_clusters(X, sweep[3], axes[0])
    mssc.plot_elbow(sweep, axes[1])
    mssc.plot_history(sweep[3], axes[2]).figure.savefig(io.BytesIO())
    for ax in axes:
        assert all(np.array_equal(getattr(ax, f"get_{key}")(), settings[key]) for key in settings)
