"""Lists in cells, binary formats, refusals, and files that are easy to misread."""

import bz2
import decimal
import gzip
import io
import json
import lzma
import os
import pickle
import sqlite3
import struct
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse as sp
from file_support import read_with_notes

from mssc._cli import commands, main

RNG = np.random.default_rng(0)
X = RNG.integers(-400, 400, size=(7, 30)) / 8
ROWS = X.tolist()


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return partial(read_with_notes, Path("in"))


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def parquet(options=None, **columns):
    return written(lambda file: pq.write_table(pa.table(columns), file, **options or {}))


def solve(flags=""):
    return main(f"solve in -k 2 {flags}".split())


PRINTERS = {
    "json": lambda row: json.dumps(row.tolist(), separators=(",", ":")),
    "python": lambda row: str(row.tolist()),
    "scalars": lambda row: str(list(row.astype(np.float32))),
    "numpy": str,
    "repr": lambda row: repr(row.astype(np.float32)),
}


@pytest.mark.parametrize("printer", PRINTERS)
@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("width", [3, 30])
def test_cells_that_hold_a_list(read, printer, separator, width):
    cells = [PRINTERS[printer](row) for row in X[:, :width]]
    frame = pd.DataFrame({"text": list("abcdefg"), "vector": cells})
    assert read(frame.to_csv(sep=separator))[0] == X[:, :width].tolist()
    assert read(frame[["vector"]].to_csv(index=False))[0] == X[:, :width].tolist()
    frame.insert(1, "tokens", 3)
    assert read(frame.to_csv(sep=separator), columns=["vector"])[0] == X[:, :width].tolist()
    assert read(exclude=["vector"])[0] == [[3]] * 7
    assert solve("-o out.parquet") == 0
    assert pd.read_parquet("out.parquet")["vector"].tolist() == cells


def test_long_lists_over_many_lines_and_blocks(read):
    rows = RNG.integers(-999, 999, size=(60, 1000)) / 1024
    with np.printoptions(precision=12):
        frame = pd.DataFrame({"vector": list(map(str, rows)), "last": 1})
    assert read(frame.to_csv(index=False))[0] == np.c_[rows, np.ones(60)].tolist()
    with pytest.raises(ValueError, match=r"cut short with \.\.\."):
        read(pd.DataFrame({"vector": list(np.ones((5, 1001)))}).to_csv())


def test_lists_that_are_missing_ragged_or_only_tags(read):
    text = 'x,v\n1,\n2,"[1, 2]"\n3,"[3, null]"\n4,NA\n' + '5,"[5, 6]"\n' * 4
    assert read(text, drop_missing=True)[0] == [[2, 1, 2]] + [[5, 5, 6]] * 4
    with pytest.raises(ValueError, match="do not all have 2 numbers; see line 10"):
        read(text + '6,"[1, 2, 3]"\n')
    assert read('x,tags\n1,[4]\n2,"[1, 2]"\n3,"[1, 2, 3]"\n') == (
        [[1], [2], [3]],
        "in: left out as text: tags",
    )
    assert read(parquet(v=[None, [1.0, 2], [3, 4]]), drop_missing=True)[0] == [[1, 2], [3, 4]]
    assert read(parquet(v=["[1, 2]", "[3, 4]"]))[0] == [[1, 2], [3, 4]]
    assert read(written(pd.DataFrame({"v": ["[1, 2]", "[3, 4]"]}).to_excel))[0] == [[1, 2], [3, 4]]


@pytest.mark.parametrize("cell", [" ".join(["0.5"] * 9), str(tuple(range(20)))])
def test_leaving_out_most_of_the_numbers_is_an_error(read, cell):
    frame = pd.DataFrame({"tokens": [3, 4, 5], "vector": cell, "when": "2024-01-15 10:30:00"})
    with pytest.raises(ValueError, match=r"vector would be left out.*--columns"):
        read(frame.to_csv(index=False))
    assert read(columns=["tokens"])[0] == read(exclude=["vector"])[0] == [[3], [4], [5]]
    assert read(frame.assign(vector="we saw " + "3 of the cats, " * 9).to_csv())[0] == [
        [3],
        [4],
        [5],
    ]


def vectors(rows, kind):
    return b"".join(struct.pack("<i", len(row)) + np.asarray(row, kind).tobytes() for row in rows)


def arrow(new, file):
    table = pa.table({"name": list("abcdefg"), "v": ROWS})
    with new(file, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        writer.write_table(table, 3)


CSV = pd.DataFrame(X).add_prefix("x").to_csv(index=False).encode()
FILES = {
    "feather": lambda: written(partial(arrow, pa.ipc.new_file)),
    "stream": lambda: written(partial(arrow, pa.ipc.new_stream)),
    "mtx": lambda: written(lambda file: scipy.io.mmwrite(file, sp.coo_array(X))),
    "dense mtx": lambda: gzip.compress(written(lambda file: scipy.io.mmwrite(file, X))),
    "fvecs": lambda: vectors(X, "<f4"),
    "zstd": lambda: b"".join(pa.compress(part, "zstd", True) for part in (CSV[:99], CSV[99:])),
    "padded xz": lambda: lzma.compress(CSV[:99]) + bytes(8) + lzma.compress(CSV[99:]),
}


@pytest.mark.parametrize("name", FILES)
def test_more_formats(read, name):
    content = FILES[name]()
    assert read(content)[0] == ROWS
    assert (
        solve("--save m.json -o first.csv")
        == main(["predict", "in", "--model", "m.json", "-o", "out.csv"])
        == 0
    )
    assert Path("out.csv").read_text() == Path("first.csv").read_text()
    with pytest.raises(ValueError, match=r"damaged|readable|cut short"):
        read(content[: -40 if name != "mtx" else -90])


def test_vectors_of_other_types_and_lengths(read):
    for kind in ("u1", "<i4"):
        assert read(vectors([[1, 2, 250], [0, 9, 4]], kind))[0] == [[1, 2, 250], [0, 9, 4]]
    assert np.shape(read(vectors(np.ones((2, 640)), "<f4"))[0]) == (
        2,
        640,
    )  # it starts like a pickle


def sqlite():
    (database := sqlite3.connect(":memory:")).execute("create table t (x)")
    content = database.serialize()
    database.close()
    return content


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: written(lambda file: scipy.io.savemat(file, {"X": X})), "MATLAB.*loadmat"),
        (lambda: written(pd.DataFrame({"x": [1.0]}).to_stata), "Stata.*read_stata"),
        (lambda: written(partial(pd.DataFrame({"x": [1.0]}).to_stata, version=118)), "Stata"),
        (lambda: written(pd.DataFrame({"x": [1.0]}).to_orc), "ORC.*read_orc"),
        (lambda: gzip.compress(pickle.dumps(X)), "pickle.*read_pickle"),
        (sqlite, "SQLite"),
        (lambda: b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5.*read_hdf"),
        (lambda: b"$FL2@(#) SPSS DATA FILE" + bytes(99), "SPSS.*read_spss"),
        (lambda: b"2 3\nthe " + np.float32([0.1, 0.2, 0.3]).tobytes() + b"\n", "word2vec"),
        (lambda: b"%%MatrixMarket matrix array real general\n90000 90000\n1\n", "more entries"),
    ],
)
def test_other_formats_are_refused_by_name(read, make, message):
    with pytest.raises(ValueError, match=message):
        read(make())


@pytest.mark.parametrize(
    ("text", "points", "note"),
    [
        ("1 1:10 2:30\n2 1:12 2:31\n", [[10, 30], [12, 31]], "class labels"),
        ("5 9:30 17:45\n6 10:00 18:15\n", [[5], [6]], "as text"),
        ("a\tb\tk\nc\tc\td\n\t\tclass\n1\t2\t0\n3\t4\t1\n", [[1, 2], [3, 4]], "its class: k"),
        ("% 2\n% 3\n% 9\t1\t1\n% Key\ta\tb\n1\t.5\t2\n2\t3\t4\n", [[0.5, 2], [3, 4]], "Key"),
        (
            "a 1 2\n. . . 3 4\nat home 5 6\nb 7 8\nc 9 0\n",
            [[1, 2], [3, 4], [5, 6], [7, 8], [9, 0]],
            "",
        ),
        ("3 2\na 1 2\nat home 5 6\nb 7 8\n", [[1, 2], [5, 6], [7, 8]], ""),
        (
            "@relation r\n@attribute x real % m\n@data\n1 % a\n2,{3}\n{0 4}, {2}\n",
            [[1], [2], [4]],
            "weights",
        ),
        ("x,y\n1,#NULL!\n2,#SPILL!\n3,#CALC!\n4,#NULL!\n5,6\n", [[5, 6]], "dropped 4"),
        ("joined,x\n45123,1.5\n44001,2.5\n", [[45123, 1.5], [44001, 2.5]], "may be dates"),
        ("time,x\n45123.25,1\n44001.5,2\n", [[45123.25, 1], [44001.5, 2]], "may be dates"),
    ],
)
def test_text_that_is_easy_to_misread(read, text, points, note):
    found, notes = read(text, drop_missing=True)
    assert found == points
    assert note in notes


@pytest.mark.parametrize("library", [bz2, lzma])
def test_a_damaged_second_stream(read, library):
    with pytest.raises(ValueError, match="damaged"):
        read(library.compress(b"1,2\n3,4\n") + b"?" + library.compress(b"5,6\n")[1:])


def test_a_chosen_member_is_named(read):
    def pack(file, **others):
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in ({"./data.csv": "x,y\n1,2\n3,4\n"} | others).items():
                archive.writestr(name, content)

    assert read(written(pack)) == ([[1, 2], [3, 4]], "")
    assert "read ./data.csv" in read(written(partial(pack, README="Hello")))[1]


def test_typed_columns(read):
    for kind, number in [(pa.float32(), float), (pa.decimal128(9, 1), decimal.Decimal)]:
        column = pa.array([number("-999.9"), number("1.5")], kind)
        assert read(parquet(x=column), missing=-999.9, drop_missing=True)[0] == [[1.5]]
    delta = {"use_dictionary": False, "column_encoding": {"t": "DELTA_BYTE_ARRAY"}}
    assert read(parquet(delta, x=[1, 2], t=["a", "b"], s=[{"a": ["b"]}] * 2))[0] == [[1], [2]]
    far = pa.array([4_000_000, 1], pa.int32()).cast(pa.date32())
    assert read(parquet(x=[1, 2], until=far, many=pa.ListArray.from_arrays([0, 1, 2], far)))[0] == [
        [1],
        [2],
    ]
    assert solve("-o out.xlsx") == solve("-o out.csv") == 0
    options = {"write_page_checksum": True, "compression": None, "use_dictionary": False}
    content = parquet(options, x=[1.5, 7.25, 9.0])
    with pytest.raises(ValueError, match="checksum"):
        read(content.replace(struct.pack("<d", 7.25), struct.pack("<d", 7.5)))
    book = written(
        partial(pd.DataFrame({"x": [1.5, 2.5], "y": ["1,250", "3,5"]}).to_excel, index=False)
    )
    assert read(book, decimal=",")[0] == [[1.5, 1.25], [2.5, 3.5]]


CELLS = [
    *(
        "-1+-2",
        "+A:A",
        "@A1",
        "=1",
        " =A1",
        "-",
        "--",
        "-5",
        "+1.5e-3",
        "-2%",
        "a\ufffeb",
        "_x0041_",
    ),
    *("_x005F_", "a\x01", 'say "hi"', "a,b;c\td", "two\nlines", "é", "12345678901234567", "007"),
]


@pytest.mark.parametrize(
    "ending", ["csv", "tsv", "csv.gz", "csv.bz2", "csv.xz", "zip", "xlsx", "parquet"]
)
@pytest.mark.parametrize("seed", range(4))
def test_every_cell_comes_back_and_none_as_a_formula(read, ending, seed):
    rng = np.random.default_rng(seed)
    words = CELLS + ["".join(rng.choice(CELLS, 2)) for _ in range(40)]
    frame = pd.DataFrame({"word": words, "x": rng.normal(size=len(words))})
    Path("in").write_bytes(frame.to_csv(index=False).encode())
    assert solve(f"--columns x -o out.{ending}") == 0
    if ending == "xlsx":
        cells = list(openpyxl.load_workbook("out.xlsx").active.iter_rows(2))
        assert {row[0].data_type for row in cells} == {"s"}
        Path("out.xlsx").replace("in")
        assert solve("--columns x -o out.parquet") == 0
    if ending in ("xlsx", "parquet"):
        return pd.testing.assert_frame_equal(
            pd.read_parquet("out.parquet")[["word", "x"]], frame, check_exact=True
        )
    back = pd.read_csv(f"out.{ending}", sep="\t" if ending == "tsv" else ",", dtype=str)
    assert list(map(float, back["x"])) == frame["x"].tolist()
    assert [cell.removeprefix("'") for cell in back["word"]] == words
    assert back["word"][:10].tolist() == [f"'{cell}" for cell in CELLS[:5]] + CELLS[5:10]
    live = back["word"][back["word"].str.match(r"\s*[=+@-]")]
    assert live.str.fullmatch(r"-+|[-+][\d.]+(e-\d+)?%?").all()


def test_a_frames_index_comes_back(read):
    frame = pd.DataFrame({"x": [1.0, 2, 9], "v": list(X[:3])}, pd.Index([7, 8, 5], name="key"))
    frame.to_parquet("in")
    assert solve("-o out.parquet") == 0
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet").drop(columns="cluster"), frame)


@pytest.mark.parametrize("writer", ["write_ipc", "write_ipc_stream", "write_parquet"])
def test_the_text_types_of_polars(read, writer):
    texts = {"kind": pl.Series(["a", "b", "a"], dtype=pl.Categorical), "name": ["u", None, "w"]}
    getattr(frame := pl.DataFrame({"x": [1.0, 2, 9], **texts, "tags": [["a"], [], ["b"]]}), writer)(
        "in"
    )
    assert solve("-o out.csv") == solve("-o out.xlsx") == solve("-o out.parquet") == 0
    assert pl.read_parquet("out.parquet").drop("cluster").rows() == frame.rows()


def test_a_cell_too_long_for_excel_fails_before_the_search(read, monkeypatch, capfd):
    Path("in").write_text(f"t,x\na,1\n{'b' * 40_000},2\n")
    monkeypatch.setattr(commands, "solve_points", None)
    assert solve("-o out.xlsx") == 1
    assert "40,000 characters" in capfd.readouterr().err


def test_standard_output_is_not_added_to_the_input(read):
    Path("in").write_bytes(CSV)
    with open("in", "ab") as file:
        command = [sys.executable, "-m", "mssc", "solve", "in", "-k", "2", "-o", "-"]
        ran = subprocess.run(command, stdout=file, stderr=subprocess.PIPE, text=True)
    assert "would overwrite an input" in ran.stderr
    assert Path("in").read_bytes() == CSV


@pytest.mark.skipif(sys.platform != "linux", reason="groups and access lists as Linux has them")
def test_a_replaced_file_is_no_more_open(read, monkeypatch):
    Path("in").write_bytes(CSV)
    Path("out.csv").touch(0o640)
    entries = [(1, 6, -1), (2, 4, 12345), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    access = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *each) for each in entries)
    try:
        os.setxattr("out.csv", "system.posix_acl_access", access)
        os.chown("out.csv", -1, group := max({*os.getgroups(), 54321 * (os.getuid() == 0)}))
    except OSError:
        pytest.skip("this user or file system cannot set them")
    assert solve("-o out.csv") == 0
    assert os.getxattr("out.csv", "system.posix_acl_access") == access
    assert os.stat("out.csv").st_gid == group
    monkeypatch.setattr(os, "setxattr", lambda *_: os.stat("absent"))
    assert solve("-o out.csv") == 0
    assert os.stat("out.csv").st_mode & 0o777 == 0o600


CAPPED = """
import resource, sys, warnings, mssc, mssc._files.opening, mssc._files.columns
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 3 * 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        print(mssc.read_points(path).shape)
    except ValueError as error:
        print(str(error)[:80].splitlines()[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_long_cells_and_exploding_files_under_caps(read):
    huge = pa.DictionaryArray.from_arrays(np.zeros(5000, np.int32), ["a" * 10**7])
    Path("bomb").write_bytes(
        parquet({"store_schema": False, "compression": "zstd"}, x=np.arange(5000.0), t=huge)
    )
    cells = [sign * 120_000 + "!" for sign in ("1", " ", "[", "-", "1e")] + ["[" + "1 " * 60_000]
    for i, cell in enumerate(cells):
        Path(str(i)).write_text(f"t,x\n{'5' + cell},1\n{cell},2\n{cell},3\n")
    command = [sys.executable, "-c", CAPPED, "bomb", *map(str, range(len(cells)))]
    ran = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"OMP_NUM_THREADS": "1"}
    )
    assert ran.returncode == 0, ran.stderr
    assert "more than the limit" in ran.stdout.splitlines()[0]
    assert ran.stdout.splitlines()[1:6] == ["(3, 1)"] * 5
