"""The choice of k, the descriptions, the report and the saved model of `segment`."""

import json
import math
import pickle
import re
import warnings
from html.parser import HTMLParser
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from segment_support import clustered_rows, customers
from sklearn.metrics import adjusted_rand_score, silhouette_score
from sklearn.metrics.pairwise import haversine_distances
from support import FIXTURES

import mssc

FRAME, KINDS = customers()
RNG = np.random.default_rng(0)


@pytest.fixture(scope="module")
def found():
    return mssc.segment(FRAME.set_index("email"))


def test_it_finds_the_kinds_and_trusts_them(found):
    assert found.labels.index.equals(pd.Index(FRAME.email))
    assert np.array_equal(found.labels, KINDS)  # which are also numbered by size
    assert (found.separated, found.stability.min()) == (3, 1)
    assert "natural groups" in found.verdict


def test_the_profiles_agree_with_pandas(found):
    for segment, (_, rows) in zip(found.segments, FRAME.groupby(KINDS), strict=True):
        assert (segment.size, segment.share) == (len(rows), pytest.approx(len(rows) / len(FRAME)))
        assert [segment.profile[c] for c in ("age", "spend")] == rows[
            ["age", "spend"]
        ].median().tolist()
        shares = rows.plan.fillna("(missing)").value_counts(normalize=True).to_dict()
        assert {k: v for k, v in segment.profile["plan"].items() if v} == pytest.approx(shares)
        assert segment.center == pytest.approx((rows.lat.mean(), rows.lon.mean()), abs=0.01)
        arcs = haversine_distances(np.radians(rows[["lat", "lon"]]), np.radians([segment.center]))
        assert segment.radius_km == pytest.approx(6371.0088 * arcs.max())
        assert set(segment.typical_rows) <= set(rows.dropna().email)
    assert "high age (70 against" in found.segments[2].phrase
    assert "south-east (around 4" in found.segments[2].phrase
    assert all(name in repr(found) for name in found.names)


def test_a_continuum_gets_a_k_and_is_called_one():
    found = mssc.segment(RNG.uniform(size=(400, 2)))
    assert (found.k, found.separated) == (4, 0)
    assert "divide a continuum" in found.verdict
    for each in found._trust.proposal.candidates[:4]:
        labels = found._trust.sample.result(each.k).labels
        assert each.silhouette == pytest.approx(
            silhouette_score(clustered_rows(found), labels), abs=0.05
        )


def test_the_halves_of_a_round_cloud_are_not_stable():
    found = mssc.segment(np.random.default_rng(1).normal(size=(300, 6)), 2)
    assert found.stability.max() < 0.75
    assert "can come out differently" in found.verdict


def test_clear_clusters_win_beyond_ten():
    centers = 12.0 * np.array([(i % 4, i // 4) for i in range(14)])
    assert mssc.segment(np.repeat(centers, 40, axis=0) + RNG.normal(size=(560, 2))).k == 14


@pytest.mark.parametrize(
    "table",
    [{"x": [1.5, 9]}, {"x": list("abab")}, {"x": [1, 1, 5, np.nan], "y": [0.5, None, 2, 3]}],
)
def test_tiny_tables_can_be_shown(table, tmp_path):
    found = mssc.segment(table)
    found.report(tmp_path / "report.html")
    assert found.k == 2
    assert repr(found).startswith("2 segments")


def test_more_rows_than_any_sample_holds():
    frame, kinds = customers(10_500)
    found = mssc.segment(frame[["spend", "plan", "lat", "lon"]], effort="draft")
    assert np.array_equal(found.labels, kinds)
    assert (found.separated, found.stability.min()) == (3, 1)


@pytest.mark.parametrize("number", range(40))
def test_any_mix_of_columns_and_features_gives_a_model_with_the_same_labels(number, tmp_path):
    rng = np.random.default_rng(number)
    n = int(rng.choice([3, 8, 30, 90]))
    frame = customers(n, number)[0].assign(
        n=rng.integers(3, size=n), list=rng.normal(size=(n, 2)).tolist()
    )
    frame = frame.mask(rng.random(frame.shape) < rng.choice([0, 0.1, 0.6]))
    frame = frame.loc[:, rng.random(frame.shape[1]) < 0.6].assign(
        x=rng.lognormal(size=n) * 10.0 ** rng.integers(-99, 99)
    )
    weights = np.append([1, 1], rng.integers(3, size=n - 2))
    choices = {"sample_weight": weights, "k": int(rng.integers(1, 3)), "clip": None, "rare": 0.2}
    choices |= {"previous": mssc.segment(frame, 3), "describe": frame.columns[:-1][:2]}
    options = {name: value for name, value in choices.items() if rng.random() < 0.5}
    if "k" in options and rng.random() < 0.4:
        options["fixed_centers"] = customers(1)[0].assign(n=1, list=[[0, 0]], x=0, age=30)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "X has only")
        found = mssc.segment(frame, effort="quick", **options)
    found.save(tmp_path / "m.json")
    found.report(tmp_path / "r.html")
    assert np.array_equal(mssc.load(tmp_path / "m.json").predict(frame), found.labels)
    assert not re.search(r"\bnan\b", repr(found) + (tmp_path / "r.html").read_text("utf-8"))


def test_a_sweep_proposes_a_k_beside_1():
    sweep = mssc.sweep(X := RNG.uniform(size=(400, 2)), range(1, 7), effort="quick")
    stored = pickle.dumps(sweep)
    assert X[0].tobytes() not in stored
    assert (sweep.best_k, sweep.proposed_k, pickle.loads(stored).proposed_k) == (1, 4, 4)
    assert "the proposed k is 4" in repr(sweep)


def test_the_date_line_cuts_nothing():
    group = np.arange(200) % 2
    lon = np.where(group, 180, 170) + RNG.normal(size=200)
    table = {"Latitude": RNG.normal(-20, 1, 200), "Longitude": (lon + 180) % 360 - 180}
    assert adjusted_rand_score(group, mssc.segment(table, 2).labels) == 1


def test_limits_and_fixed_places_are_in_the_tables_units():
    stops = FRAME[["lat", "lon"]].assign(parcels=1 + KINDS)
    options = {"size_weight": "parcels", "size_max": 120, "fixed_centers": [[50.5, 3.25]]}
    found = mssc.segment(stops, 4, **options)
    loads = stops.parcels.groupby(found.labels).sum().tolist()
    assert [each.load for each in found.segments] == loads
    assert max(loads) <= 120
    assert (found.segments[0].center, found.stability) == ((50.5, 3.25), None)
    assert found.model.distances({"lat": [50.5], "lon": [3.25]}) == 0
    even = mssc.segment(FRAME, 4, equal_sizes=True)
    assert set(even.result.sizes) == {60}
    assert "filled with the mean" in even.preparation["age"]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text_and_the_page_needs_nothing_else(tmp_path):
    hostile = '"><script src=x>{{ 7 * 7 }}</script>'
    frame = FRAME.replace("gold", hostile).rename(columns={"age": "<img src=y>"})
    found = mssc.segment(frame, 3)
    found.rename({0: hostile})
    found.report(tmp_path / "report.html", title=hostile)
    for page in map(Page, [(tmp_path / "report.html").read_text("utf-8"), found._repr_html_()]):
        assert not {"script", "img", "link"} & {tag for tag, _ in page.tags}
        assert not any("src" in names or "href" in names for _, names in page.tags)
        assert hostile in page.text
        assert "<img src=y>" in page.text


def test_the_map_has_north_up_and_true_proportions():
    """At 60 degrees north, a degree of longitude is half as long as one of latitude."""
    found = mssc.segment({"lat": [59.5, 60.5, 59.5], "lon": [179, 179, -179]}, 3)
    rings = [each for tag, each in Page(found._repr_html_()).tags if tag == "circle"]
    corner, north, east = (
        complex(*map(float, (rings[j]["cx"], rings[j]["cy"]))) for j in found.labels
    )
    assert east - corner == pytest.approx(584, abs=1)
    assert north - corner == pytest.approx(-584j, abs=1)


def test_names_can_be_changed():
    found = mssc.segment(FRAME, 3)
    found.rename(["a", "b", "c"])
    found.rename({"a": "b", "b": "a"})
    found.segments[2].name = "z"
    assert found.names == found.model.names == ("b", "a", "z")
    for names in (["a"], {3: "d"}, {0: ""}):
        with pytest.raises(ValueError, match="segment"):
            found.rename(names)


@pytest.mark.parametrize("name", ["model.json", "model.npz"])
def test_the_model_takes_raw_rows(found, name, tmp_path):
    found.save(tmp_path / name)
    model, later = mssc.load(tmp_path / name), customers(seed=1)
    assert np.array_equal(model.predict(FRAME[FRAME.columns[::-1]]), found.labels)
    assert model.predict_names(FRAME[:9]) == [found.names[j] for j in KINDS[:9]]
    assert np.array_equal(model.predict(later[0].assign(plan="unheard of", age=None)), later[1])
    assert np.array_equal(model.predict_series(dd.from_pandas(FRAME, 3)).compute(), KINDS)
    with pytest.raises(ValueError, match="lacks the column 'spend'"):
        model.predict(FRAME.drop(columns="spend"))


def test_version_2():
    """The files were written when that version was new. Never write them again."""
    rows = pd.read_csv(FIXTURES / "model-version-2" / "rows.csv")
    for name in ("model.json", "model.npz"):
        model = mssc.load(FIXTURES / "model-version-2" / name)
        assert model.predict_names(rows) == rows.cluster_name.tolist()
        assert model.distances(rows) == pytest.approx(rows.distance.to_numpy(), rel=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda steps: steps[0]["knots"].reverse(), "malformed"),
        (lambda steps: steps[0].update(kind="text"), "malformed"),
        (lambda steps: steps[0].update(factor=math.nan), "malformed"),
        (lambda steps: steps[2].update(levels="abcd"), "malformed"),
        (lambda steps: steps.pop(), "malformed"),
        (lambda steps: steps.append(7), "malformed"),
        (lambda steps: steps[0].update(limit=2), "checksum"),
    ],
)
def test_a_damaged_preparation(found, change, message, tmp_path):
    found.save(path := tmp_path / "model.json")
    stored = json.loads(path.read_text())
    change(stored["preparation"])
    path.write_text(json.dumps(stored))
    with pytest.raises(ValueError, match=message):
        mssc.load(path)


def test_a_model_that_needs_nothing_new_is_version_1(tmp_path):
    mssc.solve([0, 1, 5], 2).save(path := tmp_path / "model.json")
    old = json.loads((FIXTURES / "model-version-1" / "model.json").read_text())
    assert (stored := json.loads(path.read_text()))["version"] == 1
    assert stored.keys() == old.keys() - {"reading"}


@pytest.mark.usefixtures("in_own_folder")
class TestShell:
    def test_from_a_file_to_next_months_labels(self, run, found):
        FRAME.to_csv("in.csv", index=False, sep=";", decimal=",")
        status, out, _ = run(
            "segment in.csv -o out.csv --save m.json --report r.html --name 1=Gold"
        )
        assert status == 0
        assert re.search(r"^ 1  Gold \(\d+ rows", out, re.M)
        assert "Gold" in Path("r.html").read_text("utf-8")
        assert np.array_equal(mssc.load("m.json").centers, found.result.centers)
        assert run("predict in.csv --model m.json -o again.csv")[0] == 0
        assert Path("again.csv").read_text() == Path("out.csv").read_text()
        written = pd.read_csv("out.csv", sep=";")
        assert np.array_equal(written.cluster_name == "Gold", KINDS == 1)
        assert np.array_equal(written.cluster, KINDS)
        again = json.loads(run("segment out.csv -k 3 --json")[1])
        assert again["objective"] == found.result.objective

    def test_lists_and_parts(self, run, monkeypatch):
        monkeypatch.setattr("mssc._files.formats.columnar.CELLS_PER_BLOCK", 1)
        frame, kinds = customers(3000)
        frame.assign(vector=np.eye(3)[kinds].tolist()).to_parquet("in.parquet")
        assert run("segment in.parquet -k 3 --save m.npz")[0] == 0
        assert run("predict in.parquet --model m.npz -o out.parquet")[0] == 0
        assert np.array_equal(pd.read_parquet("out.parquet").cluster, kinds)

    def test_the_flags_are_the_arguments(self, run):
        FRAME.assign(n=1 + KINDS).to_csv("in.csv", index=False)
        flags = (
            "-k 4 --exclude 9 --describe plan --kind spend=number --column-weight age=2 --clip 2"
            " --clip spend=none --weights n --size-min 30 --place lat,lon --json"
        )
        expected = mssc.segment(
            "in.csv",
            4,
            exclude="complained",
            describe="plan",
            kinds={"spend": "number"},
            column_weights={"age": 2},
            clip={"age": 2, "spend": None},
            sample_weight="n",
            size_min=30,
        )
        assert (
            json.loads(run(f"segment in.csv {flags}")[1])["objective"] == expected.result.objective
        )

    @pytest.mark.parametrize(
        ("flags", "message"),
        [
            ("--report r.txt", "must end in .html"),
            ("--clip many", "needs a number"),
            ("--name 7=x", "no segment 7"),
        ],
    )
    def test_bad_flags(self, run, flags, message):
        FRAME.to_csv("in.csv")
        status, _, errors = run(f"segment in.csv -k 3 {flags}")
        assert status == 1
        assert message in errors

    @pytest.mark.parametrize("command", ["solve", "sweep"])
    def test_a_best_k_of_1_comes_with_the_proposal(self, run, command):
        np.savetxt("in.txt", np.random.default_rng(0).uniform(size=(400, 2)))
        out = run(f"{command} in.txt --effort quick")[1]
        assert re.search(r"-k 4 is proposed|proposed k is 4", out)
        assert "`mssc segment in.txt`" in out
