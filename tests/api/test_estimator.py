"""mssc.KMeans in scikit-learn's world."""

import inspect
import pickle

import numpy as np
import pytest
import sklearn.cluster
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from support import blobs

import mssc
from mssc import KMeans

X = blobs(600, 3)


@pytest.mark.filterwarnings("ignore:X has only")  # some checks fit 8 clusters to fewer points
@parametrize_with_checks([KMeans()])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_it_takes_scikit_learns_arguments_with_their_defaults():
    theirs = sklearn.cluster.KMeans().get_params()
    assert theirs.items() <= KMeans().get_params().items()
    assert next(iter(inspect.signature(KMeans).parameters)) == "n_clusters"


def test_it_reports_what_solve_finds():
    weights = np.arange(600) % 4
    model = KMeans(5, random_state=3).fit(X, sample_weight=weights)
    result = mssc.solve(X, 5, seed=3, sample_weight=weights)
    assert np.array_equal(model.cluster_centers_, result.centers)
    assert np.array_equal(model.labels_, result.labels)
    assert np.array_equal(model.predict(X), result.labels)
    assert model.inertia_ == result.objective
    assert model.score(X, sample_weight=weights) == pytest.approx(-result.objective)
    assert np.allclose(model.transform(X), np.linalg.norm(X[:, None] - result.centers, axis=2))
    assert np.array_equal(clone(model).fit_predict(X, sample_weight=weights), result.labels)
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(X), result.labels)


@pytest.mark.parametrize("init", [X[:6], lambda X, k, random_state: X[:k].copy()])
@pytest.mark.parametrize("max_iter", [2, 300])
def test_given_centres_behave_as_in_scikit_learn(init, max_iter):
    options = {"init": init, "n_init": 1, "tol": 0, "max_iter": max_iter}
    theirs = sklearn.cluster.KMeans(6, **options).fit(X)
    assert np.array_equal(KMeans(6, **options).fit(X).labels_, theirs.labels_)


def test_random_state():
    def fit(random_state):
        return KMeans(20, method="forgy", n_init=1, random_state=random_state).fit(X).inertia_

    assert fit(7) == mssc.solve(X, 20, method="forgy", n_starts=1, seed=7).objective
    assert fit(np.random.RandomState(1)) == fit(np.random.RandomState(1))
    assert len({fit(None) for _ in range(4)}) > 1


def test_pipeline_grid_search_and_frames():
    frame, target = load_iris(return_X_y=True, as_frame=True)
    pipeline = make_pipeline(StandardScaler(), KMeans(random_state=0), LogisticRegression())
    search = GridSearchCV(pipeline, {"kmeans__n_clusters": [1, 6]}, cv=3).fit(frame, target)
    assert search.best_params_ == {"kmeans__n_clusters": 6}

    model = KMeans(2).set_output(transform="pandas")
    assert model.fit_transform(frame).columns.tolist() == ["kmeans0", "kmeans1"]
    assert model.feature_names_in_.tolist() == frame.columns.tolist()


@pytest.mark.parametrize(
    "options",
    [
        {"n_clusters": 0},
        {"init": "best"},
        {"n_init": 0},
        {"tol": -1},
        {"algorithm": "full"},
        {"effort": 1},
    ],
)
def test_bad_parameters_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        KMeans(**options).fit(X)


@pytest.mark.parametrize(("n_init", "runs"), [(1, 1), (4, 4), ("auto", 10)])
def test_a_function_as_init_runs_n_init_times(n_init, runs):
    starts = []

    def init(_, k, random_state):
        starts.append(X[random_state.choice(len(X), k, replace=False)])
        return starts[-1]

    model = KMeans(9, init=init, n_init=n_init, random_state=0).fit(X)
    theirs = [sklearn.cluster.KMeans(9, init=each, tol=0).fit(X).inertia_ for each in starts]
    assert len(starts) == runs
    assert model.inertia_ == pytest.approx(min(theirs))


@pytest.mark.parametrize("method", ["fit", "fit_predict", "fit_transform"])
def test_too_few_distinct_points_warn_as_in_scikit_learn(method):
    with pytest.warns(ConvergenceWarning, match="only 2 distinct points, so") as caught:
        getattr(KMeans(3), method)([[0], [0], [1], [1]])
    assert [warning.filename for warning in caught] == [__file__]


def test_masked_values_are_missing():
    X = np.ma.masked_equal(np.arange(12.0).reshape(6, 2), 5)
    model = mssc.KMeans(2).fit(X.data)
    for call in (model.fit, model.predict, model.transform, model.score):
        with pytest.raises(ValueError, match="row 2, column 1 is masked"):
            call(X)
    with pytest.raises(ValueError, match="masked"):
        model.fit(X.data, sample_weight=X[:, 1])


@pytest.mark.parametrize("count", [1, 4, 5])
@pytest.mark.parametrize(("d", "k"), [(2, 3), (60, 9)])
def test_a_few_rows_get_the_labels_of_many(count, d, k, impl):
    X = np.random.default_rng(0).integers(3, size=(40, d)).astype(np.float32)
    model = mssc.KMeans(k, init=X[:k], impl=impl).fit(X)
    model.cluster_centers_ = model.cluster_centers_.round()  # for ties
    few = np.concatenate([model.predict(X[i : i + count]) for i in range(0, 40, count)])
    assert np.array_equal(few, np.square(X[:, None] - model.cluster_centers_).sum(axis=2).argmin(1))
    with pytest.raises(ValueError, match="NaN"):
        model.predict(np.full((count, d), np.nan))
