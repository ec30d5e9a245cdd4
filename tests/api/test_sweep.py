"""Choosing k."""

import numpy as np
import pytest
from sklearn.metrics import calinski_harabasz_score, silhouette_score
from support import bits, blobs, check_guarantees

import mssc

X = blobs(700, 3, count=12)


def test_results_and_scores():
    sweep = mssc.sweep(X, [8, 1, 2, 3, 3, 5])
    assert sweep.ks.tolist() == [1, 2, 3, 5, 8]
    assert np.isnan([sweep.silhouette[0], sweep.calinski_harabasz[0]]).all()
    for i, k in enumerate(sweep.ks[1:], 1):
        check_guarantees(X, sweep[k], no_move_gains=True)
        assert sweep.objectives[i] == pytest.approx(mssc.solve(X, k).objective, rel=1e-4)
        assert sweep.silhouette[i] == pytest.approx(silhouette_score(X, sweep[k].labels))
        assert sweep.calinski_harabasz[i] == pytest.approx(
            calinski_harabasz_score(X, sweep[k].labels)
        )
    assert len(repr(sweep).splitlines()) == 9


def test_the_sampled_silhouette_is_close():
    data = blobs(5000, 2)
    sweep = mssc.sweep(data, [4], effort="quick")
    assert sweep.silhouette[0] == pytest.approx(silhouette_score(data, sweep[4].labels), abs=0.02)


def test_integer_weights_count_as_repeats_in_the_variance_ratio():
    counts = np.arange(700) % 3
    weighted = mssc.sweep(X, [4], sample_weight=counts)
    repeated = mssc.sweep(np.repeat(X, counts, axis=0), [4])
    assert weighted.calinski_harabasz == pytest.approx(repeated.calinski_harabasz)


@pytest.mark.parametrize(
    "options", [{"effort": "quick"}, {"time_limit": 1e-9}, {"time_limit": 0.2}]
)
def test_the_objective_never_rises(options):
    sweep = mssc.sweep(X, range(20, 50), **options)
    assert np.all(np.diff(sweep.objectives) <= 0)
    assert [len(result.centers) for result in sweep.results] == list(range(20, 50))


def test_it_runs_past_the_distinct_points():
    with pytest.warns(UserWarning, match="only 3 distinct"):
        sweep = mssc.sweep([0, 0, 1, 1, 5, 5], range(1, 7))
    assert sweep.objectives.tolist() == [28, 1, 0, 0, 0, 0]


def test_engines_agree():
    fast, reference = (
        mssc.sweep(X[:40], range(2, 6), impl=impl, effort="quick") for impl in ("fast", "reference")
    )
    assert list(map(bits, fast.results)) == list(map(bits, reference.results))


@pytest.mark.parametrize(("ks", "message"), [(5, "ks must"), ([], "ks must"), ([2, 701], "k=701")])
def test_bad_ranges(ks, message):
    with pytest.raises(ValueError, match=message):
        mssc.sweep(X, ks)
