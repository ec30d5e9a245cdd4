"""What users stored with a release opens, whole, in every later one.

The files in data/version-1 were written by commit c8fa986. Never write them again.
"""

import copy
import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.base import clone
from support import FIXTURES, bits, check_guarantees

import mssc
from mssc._cli import main

FOLDER = FIXTURES / "version-1"
POINTS = pd.read_csv(FOLDER / "points.csv")
OBJECTIVE = pytest.approx(708.479167)


def stored(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def test_result():
    result = stored("result")
    check_guarantees(POINTS, result, no_move_gains=True)
    assert np.array_equal(result.predict(POINTS), result.labels)
    assert repr(result) == (
        "Result(n=24, d=2, k=3, objective=708.479167, converged=True, stop_reason='completed',"
        " seed=0)"
    )
    assert result.history[-1].best == OBJECTIVE
    for twin in (copy.deepcopy, dataclasses.replace, lambda r: pickle.loads(pickle.dumps(r))):
        assert bits(twin(result)) == bits(result)
    assert mssc.plot_clusters(POINTS, result, Figure().subplots()).get_xlabel() == "x"


def test_sweep():
    sweep = copy.deepcopy(stored("sweep"))
    assert repr(sweep).splitlines()[3].split() == ["3", "708.479167", "93.0616", "0.587"]
    for k in sweep.ks:
        check_guarantees(POINTS, sweep[k])
    assert np.array_equal(
        mssc.plot_elbow(sweep, Figure().subplots()).lines[0].get_ydata(), sweep.objectives
    )


def test_estimator():
    model = stored("kmeans")
    assert repr(model) == "KMeans(effort='quick', n_clusters=3, random_state=0)"
    assert np.array_equal(model.predict(POINTS), model.labels_)
    assert np.array_equal(model.transform(POINTS).argmin(axis=1), model.labels_)
    assert model.get_feature_names_out().tolist() == ["kmeans0", "kmeans1", "kmeans2"]
    assert -model.score(POINTS) == OBJECTIVE
    assert clone(model).fit(POINTS).inertia_ == OBJECTIVE
    assert model.fit(POINTS).inertia_ == OBJECTIVE


def test_centers_file(capsys, tmp_path):
    old, new = FOLDER / "centers.csv", tmp_path / "centers.csv"
    command = ["solve", FOLDER / "points.csv", "-k", 3, "--init", old, "--improve", "none"]
    assert main([*map(str, command), "--json", "--centers", str(new)]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == OBJECTIVE
    assert np.array_equal(mssc.read_points(old), stored("result").centers)
    assert new.read_text() == old.read_text()


@pytest.mark.parametrize(
    ("module", "task"), [(b"_dask.tasks", b"label"), (b"_core.labels", b"label_block")]
)
def test_the_task_in_the_lazy_labels_of_a_dask_result(module, task):
    # A whole graph would load only in the version of Dask that wrote it.
    label, block = (pickle.loads(b"cmssc.%s\n%s\n." % (module, name)) for name in (task, b"Block"))
    result = stored("result")
    assert np.array_equal(label(POINTS, block("X", 0, 2, "fast"), result.centers), result.labels)


def test_an_estimator_in_mid_stream():
    # Commit 0dd4c09 wrote it after half of the points, before any answer.
    model = pickle.loads((FIXTURES / "stream-version-1" / "kmeans.pickle").read_bytes())
    assert (model.previous, model.half_life, model.moves_) == (None, None, None)
    model = pickle.loads((FIXTURES / "stream-version-1" / "kmeans.pickle").read_bytes())
    assert -model.partial_fit(POINTS[12:]).score(POINTS) == OBJECTIVE
    model.set_params(half_life=2)
    for _ in range(5):
        model.partial_fit(POINTS + 1000)
    assert model.cluster_centers_.min() > 900


def test_proofs_of_version_2():
    # Commit 0dd4c09 wrote them: one by groups, and one by boxes under cosine distance.
    pairs = pickle.loads((FIXTURES / "proof-version-2" / "proofs.pickle").read_bytes())
    assert [(bool(p.groups), p.metric) for _, p in pairs] == [
        (True, "euclidean"),
        (False, "cosine"),
    ]
    for X, proof in pairs:
        assert mssc.verify(X, proof) == proof.lower_bound > 0.9 * proof.result.objective


def test_proofs_of_version_1():
    # Commit de3aff7 wrote them: one in the data's own columns, and one on principal axes.
    pairs = pickle.loads((FIXTURES / "proof-version-1" / "proofs.pickle").read_bytes())
    assert [proof.frame[1] is None for _, proof in pairs] == [True, False]
    for X, proof in pairs:
        for twin in (proof, dataclasses.replace(proof), pickle.loads(pickle.dumps(proof))):
            assert mssc.verify(X, twin) == proof.lower_bound > 0.9 * proof.result.objective
            assert (twin.groups, twin.metric, len(twin.check_limits)) == ((), "euclidean", 3)
