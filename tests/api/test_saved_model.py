"""Saved models, in Python and in the shell."""

import json
import tracemalloc
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp
from sklearn.datasets import dump_svmlight_file
from support import FIXTURES, blobs, documents

import mssc
from mssc._cli import main

RNG = np.random.default_rng(0)
VALUES = np.where(RNG.random((200, 3)) < 0.15, np.nan, blobs(200, 3, 4) * [1, 1000, 0.01])
FRAME = pd.DataFrame(VALUES, columns=["a", "b ü", "c"])
SHUFFLED = FRAME.assign(name="x", other=1.5)[["c", "name", "b ü", "other", "a"]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shell(command):
    assert main(command.split()) == 0


def column(path="out.csv", name="cluster"):
    return pd.read_csv(path)[name].to_numpy()


@pytest.fixture
def result():
    shift, scale = FRAME.mean(), FRAME.std()
    result = mssc.solve((FRAME - shift) / scale, 4, nan_policy="omit")
    for name in ("m.json", "m.npz"):
        result.save(Path(name), shift=shift, scale=scale)
    return result


@pytest.mark.parametrize("name", ["m.json", "m.npz"])
def test_a_loaded_model_labels_rows_in_their_own_units(result, name):
    model = mssc.load(name)
    assert model.centers.tobytes() == result.centers.tobytes()
    assert (model.columns, model.metric, model.nan_policy) == (tuple(FRAME), "euclidean", "omit")
    lazy = dd.from_pandas(SHUFFLED, 3)
    for rows in (VALUES, SHUFFLED, pl.from_pandas(SHUFFLED), pa.table(SHUFFLED), lazy):
        assert np.array_equal(np.asarray(model.predict(rows)), result.labels)
    assert model.predict_series(lazy).compute().tolist() == result.labels.tolist()
    assert np.square(model.distances(SHUFFLED)).sum() == pytest.approx(result.objective)
    with pytest.raises(ValueError, match=r"lacks the model's columns \['a', 'c'\]"):
        model.predict(SHUFFLED[["b ü"]])


def test_the_file_can_be_read_without_mssc(result):
    text, packed = json.loads(Path("m.json").read_text()), np.load("m.npz", allow_pickle=False)
    assert json.loads(packed["header"].item()).items() < text.items()
    for model in (text, packed):
        rows = (VALUES - model["shift"]) / model["scale"]
        labels = np.nansum(np.square(rows[:, None] - model["centers"]), axis=2).argmin(axis=1)
        assert np.array_equal(labels, result.labels)


@pytest.mark.parametrize("name", ["model.json", "model.npz"])
def test_version_1(name):
    model = mssc.load(FIXTURES / "model-version-1" / name)
    assert model.centers.tolist() == [[-1.0, -0.1], [1 / 3, 2.0]]
    assert (model.columns, model.missing) == (("size", "price"), ("-999", "unknown"))
    rows = pd.DataFrame({"price": [990, 1300, -999, 1300], "size": [8, 8, 11, np.nan]})
    assert model.predict(rows).tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize("name", ["m.json", "m.npz"])
def test_damage_is_an_error_or_harmless(result, name):
    content = Path(name).read_bytes()
    for place in range(0, len(content) - 2, 3):
        flipped = content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]
        for damaged in (content[:place], flipped):
            Path("bad").write_bytes(damaged)
            try:
                model = mssc.load("bad")
            except ValueError as error:
                assert str(error).startswith("bad: it")  # noqa: PT017
            else:
                assert damaged is flipped
                assert model.centers.tobytes() == result.centers.tobytes()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "version 3, which is newer"),
        ({"format": "other"}, "no model of mssc"),
        ({"metric": "city"}, "damaged: metric"),
        ({"centers": [[1, 2], [3]]}, "damaged: centers is ragged"),
        ({"centers": [1, 2, 3]}, "damaged: centers must be a table"),
        ({"columns": ["a", "a", "b"]}, "damaged: columns"),
        ({"scale": [1, 0, 1]}, "damaged: scale must be positive"),
        ({"shift": [1, 2]}, "damaged: shift"),
        ({"shift": [1, 2, 3]}, "checksum"),
    ],
)
def test_a_changed_file(result, change, message):
    Path("m.json").write_text(json.dumps(json.loads(Path("m.json").read_text()) | change))
    with pytest.raises(ValueError, match=message):
        mssc.load("m.json")


def test_a_failed_save_leaves_the_old_file(result, monkeypatch):
    before = Path("m.npz").read_bytes()
    with pytest.raises(ValueError, match=r"must end in \.json"):
        result.save("m.pickle")
    with pytest.raises(ValueError, match="in that order"):
        result.save("m.npz", shift=FRAME.mean()[::-1])

    def fail(file, **_):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez_compressed", fail)
    with pytest.raises(OSError, match="No space"):
        result.save("m.npz")
    assert Path("m.npz").read_bytes() == before
    assert sorted(path.name for path in Path().iterdir()) == ["m.json", "m.npz"]


WRITERS = {
    "new.csv": lambda path: SHUFFLED.to_csv(path),
    "new.csv.gz": lambda path: SHUFFLED.to_csv(path, sep=";", decimal=",", index=False),
    "new.parquet": SHUFFLED.to_parquet,
    "new.xlsx": SHUFFLED.to_excel,
    "new.npy": lambda path: np.save(path, np.ascontiguousarray(VALUES)),
    "new.npz": lambda path: np.savez(path, VALUES),
    "new.txt": lambda path: np.savetxt(path, VALUES),
}


@pytest.mark.parametrize("name", WRITERS)
def test_the_shell_reads_a_model_from_python(result, name):
    WRITERS[name](name)
    shell(f"predict {name} --model m.npz -o out.csv --distances")
    written = pd.read_csv("out.csv", sep=";" if ".gz" in name else ",", decimal=".")
    assert np.array_equal(written["cluster"], result.labels)
    assert np.allclose(written["distance"], mssc.load("m.json").distances(VALUES))


@pytest.mark.parametrize("flag", ["--keep-missing", "--drop-missing"])
def test_the_shell_keeps_the_standardising_and_the_handling_of_missing_values(flag, capfd):
    coded = SHUFFLED.fillna({"a": -999}).assign(w=RNG.uniform(1, 2, 200))
    coded.to_csv("in.csv", index=False)
    options = f"--standardize {flag} --missing -999 --weights w --exclude other"
    shell(f"solve in.csv {options} --save m.json -o first.csv --plot p.png")
    assert "The best k is" in capfd.readouterr().out
    shell("predict in.csv --model m.json -o out.csv")
    assert Path("out.csv").read_text() == Path("first.csv").read_text()
    kept, model = ~np.isnan(column()), mssc.load("m.json")
    assert kept.all() == (flag == "--keep-missing")
    assert np.array_equal(model.predict(coded[kept]), column()[kept])
    seen = np.ma.masked_invalid(FRAME[list(model.columns)][kept])
    assert np.allclose(model.shift, np.ma.average(seen, 0, coded["w"][kept]))


def test_what_the_shell_refuses(result, capfd):
    SHUFFLED[["b ü", "other"]].to_csv("new.csv")
    assert main(["predict", "new.csv", "--model", "m.json", "-o", "out.csv"]) == 1
    assert "lacks the model's columns a, c" in capfd.readouterr().err
    FRAME.to_csv("gaps.csv", index=False)
    mssc.solve(FRAME.dropna(), 2).save("strict.json")
    for command, message in {
        "predict gaps.csv --model strict.json -o out.csv": "--keep-missing",
        "solve gaps.csv -k 2": "--keep-missing",
        "predict gaps.csv --model m.json -o m.json": "cannot write .json",
        "predict gaps.csv --model gaps.csv": "gaps.csv: it is damaged",
        "solve gaps.csv --keep-missing --save gaps.csv": "--save must end in .json",
        "solve gaps.csv --keep-missing --certify": "no proof",
        "solve gaps.csv --drop-missing --equal-sizes": "k must be given with size limits",
    }.items():
        assert main(command.split()) == 1
        assert message in capfd.readouterr().err
    assert not Path("out.csv").exists()
    shell("predict gaps.csv --model strict.json --keep-missing -o out.csv")
    assert np.array_equal(column(), mssc.load("strict.json").predict(FRAME, nan_policy="omit"))


def test_sparse_files_of_other_widths_under_cosine_distance():
    X = sp.csr_matrix(documents(300, 4000))
    dump_svmlight_file(X, np.zeros(300), "in.svm", zero_based=False)
    shell("solve in.svm -k 4 --metric cosine --save m.npz -o first.csv")
    dump_svmlight_file(X[:5], np.zeros(5), "new.svm", zero_based=False)
    shell("predict new.svm --model m.npz -o out.csv")
    assert np.array_equal(column(), column("first.csv")[:5])
    Path("wide.svm").write_text("0 9000:1\n0 1:0\n")
    shell("predict wide.svm --model m.npz -o out.csv --distances")
    assert np.allclose(column(name="distance"), 1)


def test_a_column_of_lists_has_one_name_in_python_and_many_in_the_shell():
    frame = pd.DataFrame({"vector": list(blobs(60, 5))})
    frame.to_parquet("in.parquet")
    (result := mssc.solve(frame, 3)).save("python.json")
    shell("solve in.parquet -k 3 --save shell.json")
    shell("predict in.parquet --model python.json -o out.csv")
    assert np.array_equal(column(), result.labels)
    assert np.array_equal(mssc.load("shell.json").predict(frame), result.labels)


@pytest.mark.parametrize("name", ["long.csv", "long.npy"])
def test_memory_does_not_grow_with_the_file(name, monkeypatch):
    monkeypatch.setattr("mssc._files.source.CHUNK_BYTES", 2**16)
    monkeypatch.setattr("mssc._files.formats.matrices.CELLS_PER_BLOCK", 2**13)
    (result := mssc.solve(blobs(100, 3), 4)).save("m.json")
    peaks = []
    for n in (30_000, 30_000, 300_000):
        rows = blobs(n, 3).round(3)
        np.save(name, rows) if "npy" in name else pd.DataFrame(rows).to_csv(
            name, header=False, index=False
        )
        tracemalloc.start()
        shell(f"predict {name} --model m.json -o out.parquet")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert np.array_equal(pd.read_parquet("out.parquet")["cluster"], result.predict(rows))
    assert peaks[2] < 1.5 * peaks[1]
