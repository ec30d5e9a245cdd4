"""Proofs: never above an optimum that was found without mssc, and close to it."""

import csv
import json
import pickle
import signal
import threading
import time
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from proof_support import exact_optimum
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris
from support import DATA, PAPER, assert_engines_agree, blobs, public

import mssc
from mssc import _fast
from mssc._cli import main
from mssc._core.algebra import Algebra
from mssc._core.threads.runtime import open_runtime
from mssc._proof import ascent, axes, check, prices
from mssc._types import Duals

pytestmark = pytest.mark.filterwarnings("ignore:X has only")


def tiny(seed):
    rng = np.random.default_rng(seed)
    n, d = rng.integers(3, 7), rng.choice([1, 2, 2, 3, 4, 6])
    X = rng.integers(3, size=(n, d)) * 0.1 if seed % 2 else rng.normal(size=(n, d))
    X[-1] = X[rng.integers(n)]
    X[0] += rng.choice([0, 0, 0, 1e4, 1e12])
    X = (X + rng.choice([0, 0, 1e3, 1e11])) * rng.choice([1, 1, 1e-80, 1e80])
    weights = 10.0 ** (rng.choice([0, 1, 8]) * rng.normal(size=n))
    weights[1] *= rng.random() < 0.8
    return X, weights, int(rng.integers(1, min(n, 4)))


@pytest.mark.parametrize("first", range(0, 2000, 250))
@pytest.mark.slow
def test_no_bound_is_above_the_exact_optimum(first, monkeypatch):
    monkeypatch.setattr("mssc._search.plan.TRIVIAL_WORK", 0)
    monkeypatch.setattr(ascent.Budget, "for_size", lambda *_: ascent.Budget(0.02, 0.02))
    monkeypatch.setattr("mssc._proof.semidefinite.FEW_SECONDS", 0.02)
    close = 0
    for seed in range(first, first + 250):
        X, weights, k = tiny(seed)
        proof = mssc.certify(X, X[:k], 1e-9, sample_weight=weights, n_threads=1)
        assert 0 <= Fraction(proof.lower_bound) <= exact_optimum(X, weights, k), seed
        assert mssc.verify(X, proof, weights) == proof.lower_bound, seed
        close += proof.gap < 1e-3
    assert close > 150


def test_no_altered_proof_gives_a_false_bound():
    rng, outcomes = np.random.default_rng(0), set()
    for seed in range(60):
        X, weights, k = tiny(seed)
        proof = mssc.certify(X, X[:k], 1e-3, sample_weight=weights)
        best, (origin, directions, scales) = exact_optimum(X, weights, k), proof.frame
        for size in (1e-15, 1e-9, 1e-3, 1, 1e3):

            def shaken(values, size=size):
                return (
                    None if values is None else values * (1 + size * rng.normal(size=values.shape))
                )

            for change in (
                {"prices": shaken(proof.prices)},
                {"prices": proof.prices * (1 + size), "check_limits": (0.0, 0.0, 1e5)},
                {"prices": proof.prices + size * proof.result.objective, "lower_bound": 1e300},
                {"frame": (shaken(origin), shaken(directions), scales)},
                {"frame": (origin, directions, shaken(scales))},
            ):
                try:
                    bound = mssc.verify(X, replace(proof, **change), weights)
                except ValueError:
                    outcomes.add("refused")
                else:
                    assert Fraction(bound) <= best, seed
                    outcomes.add("positive" if bound else "zero")
    assert outcomes == {"refused", "positive", "zero"}


@pytest.mark.parametrize("offset", [0, 1e8])
@pytest.mark.parametrize("d", [1, 2, 5])
@pytest.mark.slow
def test_a_ceiling_is_just_above_the_exact_highest_gain(d, offset):
    # The highest gain is that of some subset about its mean.
    rng = np.random.default_rng(d)
    for _ in range(30):
        X, weights, offers = (
            rng.normal(size=(6, d)) + offset,
            rng.random(6) + 0.1,
            d * rng.normal(1, 1, 6),
        )
        highest = max(
            sum(Fraction(w) * Fraction(p) for w, p in zip(weights * chosen, offers, strict=True))
            - exact_optimum(X, weights * chosen, 1)
            for chosen in product((0, 1), repeat=6)
        )
        box = np.array([X.min(axis=0), X.max(axis=0)])
        with open_runtime(1) as runtime:
            found = _fast.ceiling_in_box(
                _fast.Points(X, weights), offers, box, (0, 1e-9, 1e7), runtime
            )
        assert highest <= Fraction(found.gain) <= highest + Fraction(1, 10**6)


@pytest.mark.parametrize(("n", "d"), [(70, 1), (300, 2), (40, 3), (20, 9)])
def test_the_engines_agree_in_each_step(n, d):
    X, rng = blobs(n, d), np.random.default_rng(0)
    X = X[prices.neighbourly_order(X)]
    weights, offers = rng.random(n) + 0.5, 1 + d * rng.random(n)

    def steps(engine, runtime):
        points, box = engine.Points(X, weights), np.array([X.min(axis=0), X.max(axis=0)])
        for budget in (300, 20_000):
            yield from engine.ceiling_in_box(points, offers, box, (0, 0.5, budget), runtime)
        pricing = engine.Pricing(points, 4, runtime)
        yield from (climbed := pricing.climb(np.vstack([X[::9], X[:1] + 99]), offers, 0.1, 3))
        duals = Duals(
            offers, 0.8 * climbed[1].max(), climbed[0][:6], np.full(len(climbed[0][:6]), 0.5)
        )
        yield from pricing.improve(duals, 0.1, 20, 0.1, 9)

    assert_engines_agree(steps)


@pytest.mark.parametrize("d", [1, 2, 3])
def test_the_engines_and_threads_agree_on_a_proof(d, monkeypatch):
    monkeypatch.setattr("mssc._search.plan.TRIVIAL_WORK", 0)
    monkeypatch.setattr(check, "POINTS_PER_BOX", 4)
    X = blobs(18, d)
    proofs = [
        mssc.certify(X, X[:2], 0.02, **options)
        for options in ({"impl": "reference"}, {"n_threads": 1}, {"n_threads": 3})
    ]
    assert (
        len({(each.lower_bound, each.prices.tobytes(), each.stop_reason) for each in proofs}) == 1
    )
    assert mssc.verify(X, proofs[1], impl="reference") == proofs[1].lower_bound > 0


def known_values():
    for path, column in ((PAPER, "best_known"), (DATA / "records.csv", "objective")):
        if path.exists():
            with open(path, newline="") as file:
                yield from (
                    (row["dataset"], int(row["k"]), float(row[column]))
                    for row in csv.DictReader(file)
                )


@pytest.mark.parametrize("name", ["ruspini75", "fisher", "gr202", "gr666"])
def test_the_papers_small_instances_are_proven(name):
    X = public(name)
    for k, value in ((k, value) for each, k, value in known_values() if each == name):
        proof = mssc.certify(X, mssc.solve(X, k), 3e-4)
        assert (1 - 3.1e-4) * value < proof.lower_bound < (1 + 1e-5) * value  # it has six digits


def test_prices_come_down_from_runs_of_points():
    X = blobs(5000, 2)
    proof = mssc.certify(X, mssc.solve(X, 3))
    assert (proof.stop_reason, proof.gap <= 1e-4) == ("gap", True)


def test_the_axes_are_the_principal_ones(monkeypatch):
    X, weights = blobs(200, 7) * 0.7 ** np.arange(7), np.arange(1.0, 201)
    expected = np.linalg.eigvalsh(np.cov(X.T, aweights=weights, bias=True))[::-1] * weights.sum()
    with open_runtime(1) as runtime:
        _, directions, scatter = axes.principal_axes(Algebra(_fast, runtime), X, weights)
        monkeypatch.setattr(axes, "MAX_AXES", 4)
        leading = axes.principal_axes(Algebra(_fast, runtime), X, weights)[2]
    assert np.allclose(directions @ directions.T, np.eye(7), atol=1e-13)
    assert np.allclose(scatter, expected)
    assert np.allclose(leading[:2], expected[:2], rtol=1e-2)


def test_many_directions_give_a_wide_gap_that_says_why(monkeypatch):
    monkeypatch.setattr(ascent.Budget, "for_size", lambda *_: ascent.Budget(0.3, 0.3))
    monkeypatch.setattr("mssc._proof.semidefinite.FEW_SECONDS", 0.1)
    monkeypatch.setattr("mssc._proof.semidefinite.GOOD_GAP", 1)
    X = np.random.default_rng(0).normal(size=(150, 40))
    proof = mssc.certify(X, mssc.solve(X, 6))
    spectral = np.linalg.eigvalsh(np.cov(X.T, bias=True))[:-5].sum() * len(X)
    assert spectral * (1 - 1e-9) < proof.lower_bound < proof.result.objective
    assert proof.stop_reason == "dimensions"
    assert "too many directions" in proof.explanation


def test_it_takes_an_estimator_or_centres_and_improves_a_poor_result():
    X = load_iris().data
    best = mssc.solve(X, 4)
    assert mssc.certify(X, best).result is best
    for given in (
        mssc.KMeans(4).fit(X),
        KMeans(4, n_init=1, random_state=0).fit(X),
        X[:4].tolist(),
    ):
        proof = pickle.loads(pickle.dumps(mssc.certify(X, given)))
        assert proof.result.objective == pytest.approx(best.objective)
        assert np.array_equal(proof.result.predict(X), proof.result.labels)
        assert proof.gap == 1 - mssc.verify(X, proof) / proof.result.objective <= 1e-4


@pytest.mark.parametrize("seconds", [1e-6, 0.5])
def test_a_time_limit_leaves_a_valid_bound(seconds):
    X = np.random.default_rng(0).random((6000, 2))
    result, began = mssc.solve(X, 40, effort="quick"), time.perf_counter()
    proof = mssc.certify(X, result, time_limit=seconds)
    assert time.perf_counter() - began < seconds + 5
    assert proof.stop_reason == "time_limit"
    assert mssc.verify(X, proof) == proof.lower_bound < proof.result.objective


def test_ctrl_c_raises_and_leaves_no_thread():
    X, before = np.random.default_rng(0).random((6000, 2)), threading.active_count()
    timer = threading.Timer(1, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        mssc.certify(X, X[:40], 0, n_threads=3, progress=True)
    timer.join()
    assert threading.active_count() == before


@pytest.mark.parametrize("name", ["tsplib1060", "tsplib3038", "pendigit"])
def test_no_bound_is_above_a_known_value(name, monkeypatch):
    monkeypatch.setattr(ascent.Budget, "for_size", lambda *_: ascent.Budget(0.1, 0.1))
    monkeypatch.setattr("mssc._proof.record.MOST_WORK", 0.6)
    X = public(name)
    for k, value in ((k, value) for each, k, value in known_values() if each == name and k <= 10):
        assert 0 < mssc.certify(X, X[:k]).lower_bound < (1 + 1e-5) * value


X = blobs(30, 2)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (lambda: X[:2], {"gap": 1}, "gap must be"),
        (lambda: X[:2, :1], {}, "centres of 1 columns"),
        (lambda: mssc.KMeans(2), {}, "fit it first"),
        (
            lambda: mssc.solve(X, 2),
            {"sample_weight": np.arange(30)},
            "Pass what it was solved with",
        ),
    ],
)
def test_errors(given, options, message):
    with pytest.raises(ValueError, match=message):
        mssc.certify(X, given(), **options)


def test_the_command_line(tmp_path, capsys):
    np.savetxt(path := tmp_path / "iris.txt", load_iris().data)
    arguments = ["solve", str(path), "-k", "3", "--certify"]
    assert main([*arguments, "--json"]) == main(arguments) == 0
    first, *lines = capsys.readouterr().out.splitlines()
    facts = json.loads(first)
    excess = 100 * (facts["objective"] / facts["proof"]["lower_bound"] - 1)
    assert lines[-1].endswith("% above the optimum")
    assert excess <= float(lines[-1].split()[3][:-1]) < 1.1 * excess <= 0.011
