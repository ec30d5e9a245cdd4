"""JSON, GeoJSON, folders of files, and the labels alone."""

import gzip
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from file_support import read_with_notes

pytestmark = pytest.mark.usefixtures("in_own_folder")

FRAME = pd.DataFrame(
    {
        "day": "2024-03-01",
        "x": [1, 2, 30, 31, 32, 3],
        "v": [[i, 0.5] for i in range(6)],
        "y": np.arange(6) / 4,
    }
)
ROWS = [[x, *v, y] for _, x, v, y in FRAME.to_numpy()]
LINES, RECORDS = (FRAME.to_json(orient="records", lines=lines) for lines in (True, False))


def points(*places, **members):
    geometries = [place and {"type": "Point", "coordinates": place} for place in places]
    features = [
        {"type": "Feature", "id": f"p{i}", "properties": {"tags": {"n": i * i}}, "geometry": each}
        for i, each in enumerate(geometries)
    ]
    return {"type": "FeatureCollection", "features": features, **members}


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.rstrip().replace("\n", "\r\n\r\n"),
        LINES.encode("utf-16"),
        gzip.compress(LINES.encode()),
        RECORDS,
        RECORDS.encode("utf-8-sig"),
        json.dumps(json.loads(RECORDS), indent=2),
    ],
    ids=range(7),
)
def test_json(content):
    assert read_with_notes(Path("in"), content) == (ROWS, "in: left out as text: day")


def test_keys_and_types_may_change_late():
    lines = '{"a": 1}\n' * 20_000 + '{"b": {"c": 2}, "a": 1.5}\n'
    rows = read_with_notes(Path("in"), lines, keep_missing=True)[0]
    assert (rows[-1], rows[0][0], np.isnan(rows[0][1])) == ([1.5, 2], 1, True)


def test_pythons_nan_is_a_missing_value(run):
    records = [{"a": 1, "s": "NaN"}, {"a": float("nan"), "s": "x"}, {"a": -float("inf"), "s": "y"}]
    for content in ("\n".join(map(json.dumps, records)), json.dumps(records)):
        Path("in.jsonl").write_text(content)
        assert run("solve in.jsonl -k 1 --drop-missing -o -")[1].split() == [
            "a,s,cluster",
            "1,NaN,0",
            ",x,",
            ",y,",
        ]


def test_a_document_may_be_one_long_line(monkeypatch):
    monkeypatch.setattr("mssc._files.source.MAX_LINE_BYTES", 100)
    for content in (RECORDS, gzip.compress(RECORDS.encode())):
        assert read_with_notes(Path("in"), content)[0] == ROWS
    monkeypatch.setattr("mssc._files.formats.json_objects.MAX_DOCUMENT_BYTES", 100)
    with pytest.raises(ValueError, match="save it as JSON Lines"):
        read_with_notes(Path("in"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LINES + '\n{"x": }\n', "at line 8"),
        (LINES + '{"x": "many"}\n', "at line 7: .*changed from number to string"),
        ('{"a": 1}\n' + "{}\n" * 30_000 + '{"a": "b"}\n', "values of different types"),
        (LINES[:-9], "at line 6"),
        (RECORDS[:-9], "no valid JSON"),
        ('[{"x": 1}, 7]', "record 2 is no JSON object"),
        ('[{"x": ' + "[" * 10**5, "nested deeper"),
        (
            '{"x": 1}\n{"s": "' + "]" * 999 + '", "x": ' + "[" * 999 + "]" * 999 + "}",
            "nested deeper",
        ),
        ("".join(f'{{"k{i}": 1}}\n' for i in range(60_000)), "different keys"),
        ('{"format": "mssc-model", "version": 1}', "it is a saved model"),
        (json.dumps(points([1, 2])).replace("Point", "Polygon"), "feature 1 is a Polygon"),
        (json.dumps(points([1, 2], 7)), "feature 2 is malformed"),
        (json.dumps(points()), "no features"),
    ],
    ids=range(13),
)
def test_bad_json(content, message):
    with pytest.raises(ValueError, match=message):
        read_with_notes(Path("in"), content)


def test_json_is_written_back_as_it_was(run):
    Path("in.jsonl").write_text(LINES)
    assert run("solve in.jsonl -k 2 -o out.csv")[0] == 0
    assert Path("out.csv").read_text().splitlines()[2] == '2024-03-01,2,"[1, 0.5]",0.25,0'


def test_geojson_comes_back_whole_with_its_clusters(run):
    document = points([179, 1], [-179, 1], None, [10, 50], name="stops")
    Path("in.geojson").write_text(json.dumps(document))
    assert read_with_notes(Path("in.geojson"), drop_missing=True)[0] == [
        [0, 179, 1],
        [1, -179, 1],
        [9, 10, 50],
    ]
    flags = "-k 2 --columns latitude,longitude --name 0=sea --name 1=land --save m.json"
    assert run(f"segment in.geojson {flags} -o out.geojson")[0] == 0
    assert run("predict in.geojson --model m.json -o again.geojson")[0] == 0
    for feature, j in zip(document["features"], [0, 0, 0, 1], strict=True):
        feature["properties"] |= {"cluster": j, "cluster_name": ["sea", "land"][j]}
    assert json.loads(Path("out.geojson").read_text()) == document
    assert Path("again.geojson").read_text() == Path("out.geojson").read_text()


def test_a_table_with_places_becomes_geojson(run):
    Path("in.csv").write_text("shop;Lat;Lng;staff\na;52,5;190,25;3\nb;;4;\nc;40;4;9\n")
    assert run("solve in.csv -k 2 --keep-missing -o out.geojson")[0] == 0
    first, second, _ = json.loads(Path("out.geojson").read_text())["features"]
    assert first["geometry"]["coordinates"] == [-169.75, 52.5]
    assert first["properties"] == {"shop": "a", "staff": 3, "cluster": 1}
    assert (second["geometry"], second["properties"]["staff"]) == (None, None)
    Path("xy.csv").write_text("x,y\n1,2\n3,4\n9,9\n")
    assert "needs a latitude" in run("solve xy.csv -k 2 -o xy.geojson")[2]
    assert run("segment xy.csv -k 2 --place y,x -o xy.geojson")[0] == 0
    assert read_with_notes(Path("xy.geojson"))[0] == [[1, 2], [3, 4], [9, 9]]


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "csv.gz": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=","),
    "parquet": lambda frame, path: frame.to_parquet(path, index=False),
    "arrow": lambda frame, path: frame.reset_index(drop=True).to_feather(path),
    "json": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "npy": lambda frame, path: np.save(path, np.array(ROWS)[frame.index]),
}


def folder(kind):
    Path("data/train").mkdir(parents=True)
    for number, span in {2: slice(0, 2), 10: slice(2, 5), 11: slice(5, 6)}.items():
        WRITERS[kind](FRAME[span], f"data/train/part-{number}.{kind}")
    for name in ("_SUCCESS", "train/.part-2.crc", "README.md", "train/dataset_info.json"):
        Path("data", name).write_text("not data")
    Path(f"data/train/part-3.{kind}").touch()


@pytest.mark.parametrize("kind", WRITERS)
def test_a_folder_or_a_pattern_is_one_table(run, kind):
    folder(kind)
    for path in ("data", f"data/*/*.{kind}", "data/**/part-*"):
        assert read_with_notes(Path(path))[0] == ROWS
    assert run("solve data -k 2 --save m.json -o out.csv")[0] == 0
    assert run("predict data --model m.json -o again.parquet")[0] == 0
    for written in (
        pd.read_csv("out.csv", sep=None, engine="python", encoding="utf-8-sig"),
        pd.read_parquet("again.parquet"),
    ):
        assert written.cluster.tolist() == [0, 0, 1, 1, 1, 0]
    assert (
        "would overwrite an input" in run("solve data -k 2 -o data/train/part-2.csv")[2]
        or kind != "csv"
    )


def test_sparks_partitions_become_columns(run):
    FRAME.assign(land=["a b", "a b", "c", "c", "c", "c"]).to_parquet("data", partition_cols="land")
    assert run("solve data -k 2 -o out.csv")[0] == 0
    assert pd.read_csv("out.csv").land.tolist() == ["a b", "a b", "c", "c", "c", "c"]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("x,z\n3,4\n", r"b\.csv: it has the columns x, z, so it is not like"),
        ("x,y\n3,4\n5,\n", r"b\.csv, line 3, column 2"),
    ],
)
def test_an_error_names_the_file(second, message):
    Path("a.csv").write_text("x,y\n1,2\n")
    Path("b.csv").write_text(second)
    with pytest.raises(ValueError, match=message):
        read_with_notes(Path("*.csv"))
    with pytest.raises(ValueError, match="no file matches"):
        read_with_notes(Path("*.tsv"))


@pytest.mark.parametrize("command", ["solve in.csv -k 2", "predict in.csv --model m.json"])
def test_the_labels_alone(run, command):
    Path("in.csv").write_text("x,y\n0,0\n1,\n9,9\n")
    run("solve in.csv -k 2 --drop-missing --save m.json")
    for name in ("l.csv", "l.npy", "l.parquet"):
        status, out, _ = run(f"{command} --drop-missing --labels {name}")
        assert (status, "x,y" in out) == (0, False)
    assert np.load("l.npy").tolist() == [0, -1, 1]
    for frame in (pd.read_csv("l.csv"), pd.read_parquet("l.parquet")):
        assert frame.fillna(-1).to_dict("list") == {"cluster": [0, -1, 1]}


def test_standardising_leaves_the_rows_of_an_array_as_they_were(run):
    np.save("in.npy", np.array(ROWS))
    run("solve in.npy -k 2 --standardize -o out.csv")
    assert pd.read_csv("out.csv").to_numpy()[:, :-1].tolist() == ROWS
