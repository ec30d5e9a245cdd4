"""Semidefinite proofs: never above an exact optimum, whatever the evidence, and near a solver's."""

import math
import pickle
import re
import signal
import threading
import time
import tracemalloc
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, permutations, product
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from proof_support import exact_optimum
from sklearn.datasets import load_wine
from support import assert_engines_agree, blobs, documents, mixture

import mssc
from mssc import _fast, _reference
from mssc._core.algebra import Algebra
from mssc._core.threads.runtime import open_runtime
from mssc._proof import driver, semidefinite
from mssc._proof.anticlustering import anticluster
from mssc._proof.relaxation import Relaxation

pytestmark = pytest.mark.filterwarnings("ignore:X has only")


@pytest.fixture
def two_rounds(monkeypatch):
    """Use groups alone, with one round without cuts and one with."""
    monkeypatch.setattr(driver, "_prove_on_dense_rows", lambda r: semidefinite.Rounds(r).run())
    monkeypatch.setattr(semidefinite, "ROUGH_STEPS", 5)
    monkeypatch.setattr(semidefinite, "FINE_STEPS", 30)
    monkeypatch.setattr(semidefinite, "LEAST_REACH", -math.inf)
    monkeypatch.setattr(semidefinite.Rounds, "can_afford", lambda self, *_: not self.is_spent)
    one_round = semidefinite.Rounds.one_round

    def counted(self, joined, steps):
        self.is_spent = steps > 5
        return one_round(self, joined, steps)

    monkeypatch.setattr(semidefinite.Rounds, "is_spent", False, raising=False)
    monkeypatch.setattr(semidefinite.Rounds, "one_round", counted)


def tiny(seed):
    rng = np.random.default_rng(seed)
    n, d = rng.integers(4, 8), rng.choice([5, 9, 20, 60])
    X = rng.integers(2, size=(n, d)) * 0.1 if seed % 2 else rng.normal(size=(n, d))
    X[-1] = X[rng.integers(n)]
    X[0] += rng.choice([0, 0, 0, 1e6, 1e12])
    X = (X + rng.choice([0, 0, 1e6, 1e11])) * rng.choice([1, 1, 1e-80, 1e80])
    weights = 10.0 ** (rng.choice([0, 0, 1, 8]) * rng.normal(size=n)) * rng.choice([1, 1e-30, 1e30])
    weights[1] *= rng.random() < 0.8
    return X, weights, int(rng.integers(1, 4))


@pytest.mark.usefixtures("two_rounds")
@pytest.mark.parametrize(
    "first", [0, *(pytest.param(i, marks=pytest.mark.slow) for i in range(200, 3000, 200))]
)
def test_no_bound_is_above_the_exact_optimum(first, monkeypatch):
    close = 0
    for seed in range(first, first + 200):
        X, weights, k = tiny(seed)
        # Some get several groups, which may have fewer than k rows.
        monkeypatch.setattr(
            semidefinite, "first_count", lambda n, _, c=seed % 5: min(n, c - 1 if c > 2 else 1)
        )
        proof = mssc.certify(X, X[:k], 1e-9, sample_weight=weights, n_threads=1)
        assert 0 <= Fraction(proof.lower_bound) <= exact_optimum(X, weights, k), seed
        assert mssc.verify(X, proof, weights) == proof.lower_bound, seed
        close += proof.gap < 1e-2 and bool(proof.groups)
    assert close > 60


def exact_bound(X, weights, k, prices, group):
    """The checker's argument without rounding."""
    X, w, p = (np.vectorize(Fraction)(each[group["rows"]]) for each in (X, weights, prices))
    m, level = len(w), Fraction(group["level"])
    factor, cuts = np.zeros((m, m)), np.full((m + 1, m + 1), Fraction(0))
    factor[np.tril_indices(m)] = group["factor"]
    g = np.vectorize(Fraction)(factor * group["scales"][:, None])
    for (i, j, h), mu in zip(group["cuts"], map(Fraction, group["multipliers"]), strict=True):
        for a, b, sign in ((i, j, 1), (i, h, 1), (j, h, -1), (i, i, -1)):
            cuts[a, b] += sign * mu
            cuts[b, a] += sign * mu
    slack = ((X[:, None] - X) ** 2).sum(axis=2) / 2 + cuts[:m, :m] / np.outer(w, w)
    slack += np.diag(level / w) - (p[:, None] + p) / 2 - g @ g.T
    is_lighter = (w[:, None] < w) | ((w[:, None] == w) & np.tri(m, dtype=bool))
    return w @ (p + 2 * np.minimum(slack * is_lighter, 0).min(axis=1)) - k * level


@pytest.mark.usefixtures("two_rounds")
def test_the_check_is_just_below_exact_arithmetic():
    rng, cuts = np.random.default_rng(0), 0
    for offset, spread in product((0, 1e6), (0, 1, 2)):
        X, weights = blobs(14, 7, 9) + offset, np.exp(spread * rng.normal(size=14))
        proof = mssc.certify(X, X[:3], 0, sample_weight=weights)
        exact = exact_bound(X, weights, 3, proof.prices, *proof.groups)
        assert exact * (1 - Fraction(1, 10**8)) < Fraction(proof.lower_bound) < exact
        cuts += len(proof.groups[0]["cuts"])
    assert cuts


@pytest.mark.usefixtures("two_rounds")
def test_no_altered_evidence_gives_a_false_bound(impl):
    rng, outcomes = np.random.default_rng(0), set()
    for seed in range(40):
        X, weights, k = tiny(seed)
        proof = mssc.certify(X, X[:k], 0, sample_weight=weights)
        if not proof.groups:
            continue
        best, [group] = exact_optimum(X, weights, k), proof.groups
        m = len(group["rows"])
        for size in (1e-15, 1e-7, 1e-2, 1, 1e30):

            def shaken(values, size=size):
                return values * (1 + size * rng.normal(size=np.shape(values)))

            any_cuts = rng.integers([0, 0, -1], m, size=(9, 3))
            changes = [{name: shaken(group[name])} for name in ("level", "factor", "scales")]
            changes += [
                {"multipliers": shaken(group["multipliers"])},
                {"level": group["level"] / (1 + size)},
                {"cuts": any_cuts, "multipliers": size * group["level"] * rng.random(9)},
                {"rows": rng.permutation(group["rows"])},
                {"factor": 0 * group["factor"], "level": 0.0},
                {},
            ]
            for change, prices in product(changes, (proof.prices, proof.prices * (1 + size))):
                altered = replace(proof, prices=prices, groups=(group | change,))
                try:
                    bound = mssc.verify(X, altered, weights, impl=impl)
                except ValueError:
                    outcomes.add("refused")
                else:
                    assert Fraction(bound) <= best, seed
                    outcomes.add("positive" if bound else "zero")
    assert outcomes == {"refused", "positive", "zero"}


@pytest.mark.usefixtures("two_rounds")
@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("rows", lambda rows: np.append(rows[1:], rows[1]), "more than its weight"),
        ("rows", lambda rows: rows - 1, "not among the 30"),
        ("rows", lambda rows: rows + 0.5, "cannot be read"),
        ("level", lambda _: -1.0, "negative"),
        ("level", lambda _: np.nan, "not finite"),
        ("multipliers", np.negative, "negative"),
        ("factor", lambda factor: factor * np.nan, "not finite"),
        ("factor", lambda _: np.triu(np.ones((30, 30))), "sizes"),
        ("scales", lambda scales: scales[1:], "sizes"),
        ("cuts", lambda cuts: cuts + 30, "cut outside"),
        ("cuts", lambda cuts: cuts[:, ::-1] * 0 - 1, "cut outside"),
    ],
)
def test_malformed_evidence_is_refused(name, change, words):
    X = blobs(30, 8, 20)
    proof = mssc.certify(X, X[:3], 0)
    [group] = proof.groups
    with pytest.raises(ValueError, match=words):
        mssc.verify(X, replace(proof, groups=(group | {name: change(group[name])},)))
    with pytest.raises(ValueError, match="more than its weight"):
        mssc.verify(X, replace(proof, groups=(group, group)))
    with pytest.raises(ValueError, match="finite price"):
        mssc.verify(X, replace(proof, prices=proof.prices * np.nan))


def solved_by_scs(X, weights, k, has_cuts):
    """Peng and Wei's relaxation, in the entries Y = Z / √(w wᵀ) on and above the diagonal."""
    import scs

    m = len(X)
    upper, place = np.triu_indices(m), np.zeros((m, m), dtype=int)
    place[upper] = place.T[upper] = np.arange(len(upper[0]))
    Y = np.eye(len(upper[0]))[place]
    halves = np.square(X[:, None] - X).sum(axis=2) / 2 * np.outer(weights, weights)
    equal = [*np.einsum("ijv,j->iv", Y, weights), np.einsum("iiv,i->v", Y, weights)]
    at_most = [*-Y[upper]]
    if has_cuts:
        at_most += [Y[i, j] - Y[i, i] for i, j in permutations(range(m), 2)]
        triples = (t for t in product(range(m), combinations(range(m), 2)) if t[0] not in t[1])
        at_most += [Y[i, j] + Y[i, h] - Y[j, h] - Y[i, i] for i, (j, h) in triples]
    cone = -Y[upper] * np.where(upper[0] == upper[1], 1, 2**0.5)[:, None]
    A = sp.csc_matrix(np.vstack([equal, at_most, cone]))
    b = np.concatenate([np.ones(m), [k], np.zeros(A.shape[0] - m - 1)])
    data = {"A": A, "b": b, "c": np.einsum("ij,ijv->v", halves, Y)}
    cones = {"z": m + 1, "l": len(at_most), "s": [m]}
    return scs.solve(data, cones, eps_abs=1e-7, eps_rel=1e-7, verbose=False)["info"]["pobj"]


def relaxed(X, weights, k, steps):
    """Return what the rows prove as one group, and the objective of a good clustering."""
    result = mssc.solve(X, k, sample_weight=weights)
    gaps = np.square(X - result.centers[result.labels]).sum(axis=1)
    with open_runtime(1) as runtime:
        distances = _fast.dense_distances(X, runtime)
        relaxation = Relaxation(Algebra(_fast, runtime), distances, weights, k, result.labels, gaps)
        relaxation.run(steps)
        group, prices = relaxation.evidence(np.arange(len(X)))
        bound = _fast.group_bound(distances, X.shape[1], weights, k, prices, group, runtime)
    return bound, result.objective


@pytest.mark.parametrize("has_cuts", [False, True])
@pytest.mark.parametrize(("k", "spread"), [(2, 0), (3, 0.5), (5, 0.5)])
def test_the_relaxation_reaches_the_value_of_a_solver(k, spread, has_cuts, monkeypatch):
    monkeypatch.setattr("mssc._proof.relaxation.LEAST_VIOLATION", 1e-5 if has_cuts else 9)
    rng = np.random.default_rng(k)
    X, weights = rng.normal(size=(20, 12)), np.exp(spread * rng.normal(size=20))
    bound = relaxed(X, weights, k, 600)[0]
    expected = solved_by_scs(X, weights, k, has_cuts)
    assert expected * (1 - 3e-4) < bound < expected * (1 + 1e-6)


def test_a_far_and_light_cluster_takes_no_more_steps():
    X, weights = np.random.default_rng(0).normal(size=(120, 3)) * [4, 1, 1], np.ones(120)
    X[:2], weights[:2] = [[0, 1e3, 0], [0, 0, 1e3]], 1e-3
    bound, objective = relaxed(X, weights, 4, 60)
    assert 0.98 * objective < bound < objective


@pytest.mark.parametrize("seed", range(8))
def test_the_steps_stay_stable_under_very_uneven_weights(seed):
    rng = np.random.default_rng(seed)
    X, weights = rng.normal(size=(120, 6)), np.exp(4 * rng.normal(size=120))
    bound, objective = relaxed(X, np.maximum(weights, 1e-9 * weights.max()), 5, 100)
    assert 0.98 * objective < bound < objective


@pytest.mark.parametrize("n", [1, 2, 3, 9, 21])
def test_eigenpairs(n):
    rng = np.random.default_rng(n)
    some, few = rng.normal(size=(n, n)), rng.integers(2, size=(n, 2)) * 1.0
    for matrix in (some + some.T, few @ few.T, np.eye(n), 0 * some, np.diag(some[0]) + 1e-17):
        assert_engines_agree(lambda engine, runtime, m=matrix: engine.eigenpairs(m, runtime))
        with open_runtime(1) as runtime:
            values, vectors = _fast.eigenpairs(matrix, runtime)
        assert np.allclose(np.sort(values), np.linalg.eigvalsh(matrix), atol=1e-12)
        assert np.allclose(vectors.T * values @ vectors, matrix, atol=1e-12)
        assert np.allclose(vectors @ vectors.T, np.eye(n), atol=1e-13)


def test_distances_have_the_same_bits_in_every_form():
    X = documents(45, 60)
    parts = X.indptr.astype(np.intp), X.indices.astype(np.intp), X.data
    with open_runtime(1) as runtime:
        expected = _reference.dense_distances(X.toarray(), runtime)
        for engine in (_fast, _reference):
            assert np.array_equal(engine.sparse_distances(*parts, runtime), expected)
    assert np.allclose(expected, np.square(X.toarray()[:, None] - X.toarray()).sum(axis=2))
    assert_engines_agree(lambda engine, runtime: [engine.dense_distances(X.toarray(), runtime)])


@pytest.mark.usefixtures("two_rounds")
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_the_engines_and_threads_agree_on_a_proof(metric, monkeypatch):
    monkeypatch.setattr("mssc._search.plan.TRIVIAL_WORK", 0)
    monkeypatch.setattr(semidefinite, "first_count", lambda *_: 2)
    X, weights = blobs(34, 6, 20), 1 + np.arange(34) % 3
    result = mssc.solve(X, 2, metric=metric, sample_weight=weights)

    def evidence(**options):
        proof = mssc.certify(X, result, sample_weight=weights, **options)
        assert mssc.verify(X, proof, weights, **options) == proof.lower_bound > 0
        assert sum(len(group["cuts"]) for group in proof.groups)
        arrays = [proof.prices, *(each for group in proof.groups for each in group.values())]
        return proof.lower_bound, [np.asarray(each).tobytes() for each in arrays]

    assert evidence(impl="reference") == evidence(n_threads=1) == evidence(n_threads=3)


@pytest.mark.usefixtures("two_rounds")
@pytest.mark.parametrize("seed", range(40))
def test_no_cosine_bound_is_above_brute_force(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(7, rng.choice([2, 6, 50]))) + rng.choice([0, 1, 100])
    X[0] *= seed % 3 > 0
    weights, k = rng.uniform(0.2, 3, size=7), 1 + seed % 3
    units = X / np.maximum(np.linalg.norm(X, axis=1, keepdims=True), 1e-300)
    shares = np.eye(k)[list(product(range(k), repeat=7))] * weights[:, None]
    lengths = np.linalg.norm(np.einsum("pnk,nd->pkd", shares, units), axis=2)
    best = weights.sum() - lengths.sum(axis=1).max()
    given = mssc.solve(X, k, metric="cosine", init=X[-k:], improve="none", sample_weight=weights)
    proof = mssc.certify(X, given, sample_weight=weights)
    assert 0.8 * best < mssc.verify(X, proof, weights) == proof.lower_bound <= best + 1e-14
    assert proof.result.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
@pytest.mark.parametrize("limits", [{}, {"equal_sizes": True}])
@pytest.mark.usefixtures("two_rounds")
def test_sparse_rows_stay_sparse(metric, limits):
    X = documents(500, 200_000, 3)
    result = mssc.solve(X, 3, metric=metric, effort="quick", **limits)
    tracemalloc.start()
    proof = mssc.certify(X, result)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.2 * 8 * math.prod(X.shape)
    assert 0.85 * result.objective < mssc.verify(X, proof) == proof.lower_bound < result.objective


def test_groups_match_the_means_of_the_clusters():
    X, weights = blobs(4000, 5), np.ones(4000)
    result = mssc.solve(X, 3)
    offsets = X - result.centers[result.labels]
    with open_runtime(1) as runtime:
        clustering = result.centers, result.labels, np.square(offsets).sum(axis=1)
        groups = anticluster(
            Algebra(_fast, runtime), X, weights, *clustering, 40, np.ones(4000, int)
        )

    def mismatch(groups):
        return sum(np.square(np.bincount(3 * groups + result.labels, x)).sum() for x in offsets.T)

    assert np.bincount(groups).tolist() == [100] * 40
    assert mismatch(groups) < 0.3 * mismatch(np.arange(4000) % 40)


def test_cuts_close_the_gap_on_wine():
    X = load_wine().data
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    proof = pickle.loads(pickle.dumps(mssc.certify(X, mssc.solve(X, 3))))
    assert proof.stop_reason == "gap"
    assert 1277.8 < mssc.verify(X, proof) < 1277.93


@pytest.fixture
def always_shares(monkeypatch):
    monkeypatch.setattr("mssc._proof.sharing.UNEVEN", 0)
    monkeypatch.setattr("mssc._proof.sharing.FEW_GROUPS", 0)
    monkeypatch.setattr(semidefinite, "first_count", lambda n, _: min(n, 2))


@pytest.mark.usefixtures("two_rounds", "always_shares")
def test_shared_rows_and_tampered_shares_give_no_false_bound():
    rng, outcomes = np.random.default_rng(0), []
    for seed in range(120):
        X, weights, k = tiny(seed)
        X[1] += 30 * X.std()
        proof, best = (
            mssc.certify(X, X[:k], 0, None, weights, n_threads=1),
            exact_optimum(X, weights, k),
        )
        assert mssc.verify(X, proof, weights) == proof.lower_bound <= best, seed
        for size in (1e-16, 1e-13, 1e-3, 1) if any("shares" in g for g in proof.groups) else ():
            factors = (1 + size * rng.normal(size=len(g["rows"])) for g in proof.groups)
            groups = [
                g | {"shares": np.minimum(g.get("shares", 1) * f, 1)}
                for g, f in zip(proof.groups, factors, strict=True)
            ]
            try:
                bound = mssc.verify(X, replace(proof, groups=groups), weights)
            except ValueError:
                outcomes.append("refused")
                continue
            outcomes.append("passed")
            given = np.full(len(X), Fraction(0))
            for group in groups:
                given[group["rows"]] += list(
                    map(Fraction, weights[group["rows"]] * group["shares"])
                )
            assert Fraction(bound) <= best, seed
            assert all(given <= np.vectorize(Fraction)(weights)), seed
    assert min(outcomes.count("refused"), outcomes.count("passed")) > 15


def test_shares_that_only_round_to_the_weight_are_refused():
    group = {"rows": [0], "level": 0, "factor": [0], "scales": [1], "multipliers": []}
    group["cuts"] = np.zeros((0, 3), int)
    proof = mssc.certify(X := np.eye(5), X[:2])
    with pytest.raises(ValueError, match="row 0 add up to more"):
        mssc.verify(X, replace(proof, groups=[group | {"shares": [s]} for s in (1.0, 1e-30)]))
    with pytest.raises(ValueError, match="not between 0 and 1"):
        mssc.verify(X, replace(proof, groups=[group | {"shares": [s]} for s in (2.0, -1.0)]))


def heavy_tails(n):
    return np.random.default_rng(0).lognormal(size=(n, 14)) ** 1.5


def test_groups_share_far_rows_and_the_manuals_script_checks_their_file(monkeypatch, tmp_path):
    monkeypatch.setattr(semidefinite, "FIRST_ROWS", 100)
    page = (Path(__file__).parents[2] / "docs" / "reference" / "proof-file.md").read_text("utf-8")
    script = "".join(re.findall(r"```python\n([^`]*)```", page)[:3])
    assert "mssc" not in script
    exec(script, namespace := {})
    X, weights = heavy_tails(700), 1.0 + np.arange(700) % 2
    proof = mssc.certify(X, mssc.solve(X, 4, sample_weight=weights), 0.05, None, weights)
    assert proof.stop_reason == "gap"
    assert sum(len(group["rows"]) for group in proof.groups) > len(X)
    proof.save(tmp_path / "proof.npz")
    arrays, X, objective = namespace["opened"](tmp_path / "proof.npz", X, weights)
    assert objective == pytest.approx(proof.result.objective)
    assert namespace["bound_by_groups"](arrays, X, weights) == pytest.approx(
        proof.lower_bound, rel=1e-7
    )


@pytest.mark.parametrize("most", [0.6, 1.5])
def test_the_work_is_capped_also_where_rounds_are_rehearsed(most, monkeypatch):
    limits = {"FIRST_ROWS": 40, "MAX_ROWS": 100, "DEAR_SECONDS": 0.05, "MANY_GROUPS": 8}
    for name, value in limits.items():
        monkeypatch.setattr(semidefinite, name, value)
    monkeypatch.setattr("mssc._proof.record.MOST_WORK", most)
    monkeypatch.setattr(driver, "_prove_on_dense_rows", lambda r: semidefinite.Rounds(r).run())
    rounds, one_round = [], semidefinite.Rounds.one_round

    def counted(self, joined, steps, most_groups=None):
        rounds.append((one_round(self, joined, steps, most_groups), most_groups))
        return rounds[-1][0]

    monkeypatch.setattr(semidefinite.Rounds, "one_round", counted)
    X = np.random.default_rng(0).normal(size=(640, 30))
    proof = mssc.certify(X, mssc.solve(X, 3, effort="quick"))
    assert most / 2 < sum(seconds for seconds, _ in rounds) <= 1.01 * most
    assert (any(rehearsed for _, rehearsed in rounds), rounds[-1][1]) == (True, None)
    assert mssc.verify(X, proof) == proof.lower_bound > 0.8 * proof.result.objective


def test_many_clusters_give_a_wide_gap_that_says_why(monkeypatch):
    monkeypatch.setattr("mssc._proof.record.MOST_WORK", 0.5)
    X = documents(1500, 60)
    proof = mssc.certify(X, mssc.solve(X, 400, effort="draft"))
    assert proof.stop_reason == "clusters"
    assert "so many clusters" in proof.explanation


def test_a_time_limit_keeps_the_groups_that_are_done():
    X = documents(20_000, 3000)
    result, began = mssc.solve(X, 6, effort="quick"), time.perf_counter()
    proof = mssc.certify(X, result, time_limit=2)
    assert time.perf_counter() - began < 10
    assert proof.stop_reason == "time_limit"
    assert mssc.verify(X, proof) == proof.lower_bound < proof.result.objective


def test_ctrl_c_raises_and_leaves_no_thread():
    X, before = mixture(3000, 30, 40), threading.active_count()
    timer = threading.Timer(1, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        mssc.certify(X, X[:10], 0, 600, n_threads=3, progress=True)
    timer.join()
    assert threading.active_count() == before
