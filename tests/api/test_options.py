"""What the options of `solve` accept, and what the result reports."""

import itertools
import pickle

import numpy as np
import pytest
from support import bits, blobs, solve_checked

import mssc
from mssc._core.engine import IMPROVEMENTS

X = blobs(200, 2)
INIT = X[:4]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"impl": "c"}, "impl must be one of 'fast', 'reference'; got 'c'"),
        ({"method": "ward"}, "method must be one of .*'ward'"),
        ({"effort": "max"}, "effort must be one of"),
        ({"method": "forgy", "improve": "elkan"}, "improve must be one of"),
        ({"method": "forgy", "n_starts": 0}, "n_starts=0"),
        ({"method": "forgy", "max_iter": 1.5}, "max_iter=1.5"),
        ({"method": "merging", "alpha": 0.9}, "alpha=0.9"),
        ({"method": "merging", "alpha": np.nan}, "alpha=nan"),
        ({"seed": -1}, "seed=-1"),
        ({"seed": 2**64}, "seed must be at most"),
        ({"time_limit": 0}, "time_limit"),
        ({"n_threads": 0}, "n_threads=0"),
        ({"callback": 3}, "callback"),
        ({"init": X[:3]}, r"init must have the shape .*\(4, 2\), got \(3, 2\)"),
        ({"init": "k-means++"}, "name a start with method="),
        ({"init": INIT * np.nan}, "init must hold finite"),
        ({"n_starts": 3}, "n_starts=3 does not apply to method='auto'"),
        ({"improve": "lloyd"}, "improve='lloyd' does not apply"),
        ({"alpha": 2}, "alpha=2 does not apply"),
        ({"max_iter": 2}, "max_iter=2 does not apply"),
        ({"method": "forgy", "alpha": 2}, "alpha=2 does not apply"),
        ({"method": "forgy", "effort": "quick"}, "effort='quick' does not apply"),
        ({"method": "forgy", "init": INIT}, "init does not apply"),
        ({"init": INIT, "n_starts": 2}, "n_starts=2 does not apply to init"),
        ({"init": INIT, "effort": "quick", "improve": "lloyd"}, "improve='lloyd' does not apply"),
        ({"init": INIT, "improve": "none", "max_iter": 2}, "max_iter=2 does not apply"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        mssc.solve(X, 4, **options)


def test_history_has_one_entry_per_start():
    result = mssc.solve(X, 9, method="forgy", improve="lloyd")
    objectives, bests, seconds = zip(*result.history, strict=True)
    assert len(set(objectives)) > 1
    assert len(objectives) == 10
    assert list(bests) == list(itertools.accumulate(objectives, min))
    assert list(seconds) == sorted(seconds)
    assert result.objective == bests[-1]
    assert (result.converged, result.stop_reason) == (True, "completed")


@pytest.mark.parametrize("improve", IMPROVEMENTS)
def test_max_iter(improve, impl):
    result = solve_checked(X, 9, init=X[:9], improve=improve, max_iter=2, impl=impl)
    assert (result.n_iter, result.converged, result.stop_reason) == (2, False, "max_iter")


def test_a_fresh_seed_is_reported():
    first, second = (mssc.solve(X, 9, method="forgy", seed=None) for _ in range(2))
    assert first.seed != second.seed
    assert bits(mssc.solve(X, 9, method="forgy", seed=first.seed)) == bits(first)


def test_the_call_is_silent_unless_asked(capfd):
    mssc.solve(X, 4)
    assert capfd.readouterr() == ("", "")
    mssc.solve(X, 4, method="merging", progress=True)
    out, err = capfd.readouterr()
    assert out == ""
    assert "10/10" in err


def test_the_result_is_brief_and_can_be_pickled():
    result = mssc.solve(X, 4)
    assert len(repr(result)) < 120
    assert "k=4" in repr(result)
    copy = pickle.loads(pickle.dumps(result))
    assert bits(copy) == bits(result)
    assert np.array_equal(copy.predict(X), result.labels)
