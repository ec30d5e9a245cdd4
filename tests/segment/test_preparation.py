"""What `segment` does to each kind of column."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy.stats import skew
from segment_support import clustered_rows, customers
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.pairwise import haversine_distances
from support import bits

import mssc
from mssc._table import globe

FRAME, KINDS = customers()
RNG = np.random.default_rng(0)
NORMAL = RNG.normal(size=500)


def rows_of(table, **options):
    return clustered_rows(mssc.segment(table, 2, effort="draft", **options))


def account_of(cells, name="x", **options):
    table = {"other": NORMAL[: len(cells)], name: cells}
    return mssc.segment(table, 2, effort="draft", **options).preparation[name]


def test_it_says_what_it_did_to_every_column():
    assert mssc.segment(FRAME, 3).preparation == {
        "customer_id": "left out as an identifier",
        "email": "left out as an identifier",
        "joined": "left out as dates",
        "comment": "left out as free text",
        "country": "left out as constant",
        "age": "a number, standardised, 15 missing values kept",
        "spend": "a number, put on a log scale for its skew, standardised",
        "plan": "a category of 4 levels, with missing as a level",
        "complained": "a flag",
        "lat": "a place on the globe, counted as one column",
        "lon": "a place on the globe, counted as one column",
    }


@pytest.mark.parametrize(
    ("name", "cells", "account"),
    [
        ("x", pd.date_range("2020-01-01", periods=30, tz="UTC"), "left out as dates"),
        ("x", [f"{1 + i % 28}/3/2021" for i in range(90)], "left out as dates"),
        ("x", [20240101 + i % 28 for i in range(90)], "left out as dates"),
        ("salary", [40_000 + 7 * i**2 for i in range(30)], "a number, standardised"),
        ("x", range(1, 31), "left out as row numbers"),
        ("x", [None] * 30, "left out as empty"),
        ("cluster_name", ["a", "b"] * 15, "left out as an earlier clustering"),
        ("x", ["caf\u00e9", "cafe\u0301", " caf\u00e9", "tea"] * 9, "a flag"),
        ("zip", [1011, 2022, 3033] * 10, "a category of 3 levels"),
        ("x", ["1", "2", "3+"] * 10, "a category of 3 levels"),
        ("x", [1, "a", None] * 10, "a flag, with missing as a level"),
        ("x", [f"${i % 20},500" for i in range(40)], "a number, standardised"),
        (
            "x",
            [*map(str, range(3, 42)), "unknown"],
            "a number, standardised, 'unknown' taken as missing, 1 missing value kept",
        ),
        ("x", [*range(3, 40), np.inf], "a number, standardised, 1 missing value kept"),
        (
            "x",
            [*range(3, 400), -999],
            "a number, standardised, 1 far value clipped, -999 may mean missing",
        ),
        (
            "x",
            [f"town {i % 200}" for i in range(500)],
            "left out as a category whose 200 levels are all rare",
        ),
        (
            "x",
            [[i, 1.0] for i in range(29)] + [None],
            "a list of 2 numbers, counted as one column, 1 missing value kept",
        ),
    ],
)
def test_kinds_of_column(name, cells, account):
    assert account_of(cells, name) == account


def test_each_kind_has_the_say_of_one_column():
    table = {"x": 7 + 50 * NORMAL, "list": RNG.normal(size=(500, 20)).tolist()}
    table |= {"lat": RNG.uniform(40, 41, 500), "lon": RNG.uniform(5, 9, 500)}
    variances = rows_of(table | {"kind": RNG.choice(list("abcdefghij"), 500)}).var(axis=0)
    assert np.add.reduceat(variances, [0, 1, 21, 24]) == pytest.approx([1, 1, 1, 1], abs=0.04)
    assert rows_of(table, column_weights={"x": 4})[:, 0].var() == pytest.approx(4, rel=0.04)


def test_neither_a_rare_flag_nor_a_far_value_gets_a_segment():
    group = np.arange(500) % 2
    table = {
        "x": 4 * group + NORMAL,
        "flag": np.arange(500) < 6,
        "y": np.append(1e12, NORMAL[:0:-1]),
    }
    assert adjusted_rand_score(group, mssc.segment(table, 2).labels) > 0.85
    assert mssc.segment(table, 2, clip={"y": None}).result.sizes.min() == 1


@pytest.mark.parametrize("sign", [1, -1, np.where(np.arange(500) % 20, 1, -0.1)])
def test_skew_is_evened_out_and_order_is_kept(sign):
    amounts = sign * np.exp(1.5 * NORMAL)
    evened = rows_of({"x": amounts})[:, 0]
    assert abs(skew(evened)) < 0.6
    assert np.all(np.diff(evened[np.argsort(amounts)]) >= 0)
    assert abs(skew(rows_of({"x": amounts}, kinds={"x": "number"})[:, 0])) > 2


def test_a_log_scale_follows_the_logarithm():
    values = np.exp(2 * NORMAL)
    expected = np.log1p(values / np.sort(values)[49])
    assert np.corrcoef(rows_of({"x": values}, clip=None)[:, 0], expected)[0, 1] > 0.99999


def test_a_small_far_cluster_is_neither_skew_nor_clipped():
    assert account_of(NORMAL + 20 * (np.arange(500) < 50)).startswith("a number, standardised")
    assert rows_of({"x": NORMAL + 40 * (np.arange(500) < 20)}).max() > 4


def test_whole_weights_prepare_as_repeated_rows_do():
    counts = RNG.integers(3, size=len(FRAME))
    columns = ["age", "spend", "plan", "lat", "lon"]
    weighted = mssc.segment(FRAME.assign(n=counts), 3, columns=columns, sample_weight="n")
    repeated = mssc.segment(FRAME.loc[FRAME.index.repeat(counts)], 3, columns=columns)
    assert weighted.preparation["n"] == "only describes the segments"
    assert np.allclose(weighted.result.centers, repeated.result.centers)
    for one, other in zip(weighted.segments, repeated.segments, strict=True):
        assert one.profile["spend"] == other.profile["spend"]


def test_each_choice_can_be_overruled():
    found = mssc.segment(
        FRAME.rename(columns={"lat": "y", "lon": "x"}),
        3,
        kinds={"joined": "number", "age": "category", "customer_id": "log"},
        place=("y", "x"),
        exclude="complained",
        describe=["spend"],
        rare=0.05,
    )
    told = found.preparation
    assert (told["joined"], told["complained"]) == ("a number, standardised", "left out, as asked")
    assert "rare and pooled" in told["age"]
    assert "log scale" in told["customer_id"]
    assert "globe" in told["x"]
    assert "spend" in found.segments[0].profile
    assert "spend" not in found.model.columns
    assert "globe" not in mssc.segment(FRAME, 3, kinds={"lat": "number"}).preparation["lon"]
    assert "missing" in account_of([*range(3, 40), -1], missing=-1)


@pytest.mark.parametrize(
    "convert",
    [
        pl.from_pandas,
        pa.Table.from_pandas,
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: frame.astype({"plan": "category"}),
        lambda frame: pl.from_pandas(frame).with_columns(pl.col("plan").cast(pl.Categorical)),
        lambda frame: frame.astype(object).astype(str),
        lambda frame: frame.to_dict("list"),
        lambda frame: frame.to_dict("records"),
    ],
)
def test_every_container_gives_the_same_bits(convert):
    assert bits(mssc.segment(convert(FRAME), 3).result) == bits(mssc.segment(FRAME, 3).result)


@pytest.mark.parametrize("name", ["t.csv", "t.csv.gz", "commas.csv", "t.parquet", "t.xlsx"])
def test_every_file_gives_the_same_bits(name, tmp_path):
    frame = FRAME.assign(vector=RNG.integers(9, size=(len(FRAME), 3)).tolist())
    options = {"sep": ";", "decimal": ","} if name == "commas.csv" else {}
    write = {"parquet": frame.to_parquet, "xlsx": frame.to_excel}.get(
        name.split(".")[1], frame.to_csv
    )
    write(tmp_path / name, **options)
    assert bits(mssc.segment(tmp_path / name, 3).result) == bits(mssc.segment(frame, 3).result)


def test_arrays_and_both_engines(tmp_path):
    X = np.column_stack([NORMAL[:40], np.exp(NORMAL[40:80])])
    np.save(tmp_path / "x.npy", X)
    results = [
        mssc.segment(each, 3, effort="quick").result for each in (X, X.tolist(), tmp_path / "x.npy")
    ]
    results.append(mssc.segment(X, 3, effort="quick", impl="reference").result)
    assert all(bits(each) == bits(results[0]) for each in results)


def test_the_globe_agrees_with_numpy_and_scikit_learn():
    degrees = np.column_stack([RNG.uniform(-90, 90, 2000), RNG.uniform(-180, 360, 2000)])
    (lat, lon), points = np.radians(degrees.T), globe.on_the_globe(*degrees.T)
    expected = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    assert abs(points - expected).max() < 2e-15
    distances = haversine_distances(np.radians(degrees), np.radians([[10, 20]]))[:, 0] * 6371.0088
    assert np.allclose(globe.kilometres(points, (10, 20)), distances)


def test_memory_does_not_grow_with_the_levels():
    table = {"x": RNG.normal(size=20_000), "town": (RNG.zipf(1.2, 20_000) % 5000).astype(str)}
    tracemalloc.start()
    found = mssc.segment(table, 3, effort="draft", kinds={"town": "category"})
    assert "(other)" in found.segments[0].profile["town"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 20_000


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (FRAME[["email", "country"]], {}, "no column to segment by .email: left out as an id"),
        (FRAME[:0], {}, "no rows"),
        ({"a": [1, 2], "b": [1]}, {}, "differ in length"),
        (FRAME, {"exclude": ["agee"]}, "lacks the column 'agee'"),
        (FRAME, {"kinds": {"age": "amount"}}, "the kind of 'age' must be one of"),
        (FRAME, {"kinds": {"plan": "number"}}, "'plan' must hold numbers, but row"),
        (FRAME, {"kinds": ["age"]}, "kinds must be a dict"),
        (FRAME, {"column_weights": {"age": -1}}, "the weight of 'age'"),
        (FRAME, {"clip": 0}, "clip must be"),
        (FRAME, {"rare": 1}, "rare must be"),
        (FRAME, {"place": ["lat"]}, "place must name"),
        (FRAME.assign(lat=FRAME.lat.mask(FRAME.index == 7, 999)), {}, "row 7 .* has 999"),
        (FRAME, {"equal_sizes": True}, "k must be given"),
        (FRAME, {"k": 3, "fixed_centers": {"lat": [1], "lon": [2]}}, "fixed_centers lacks the col"),
    ],
)
def test_bad_input(table, options, message):
    with pytest.raises(ValueError, match=message):
        mssc.segment(table, **options)
