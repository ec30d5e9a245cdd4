"""Formats other than delimited text, each written by a library that is not ours."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.sparse
import xlwt
from file_support import read_with_notes
from sklearn.datasets import dump_svmlight_file

from mssc._files import source

POINTS = [[1.234, -2.0], [0.0, 4.0], [7.0, 1e-30]]
FRAME = pd.DataFrame(POINTS, columns=["x", "y"]).assign(name=["a", "7", "c, d"])
ARFF = """% remark
@relation 'a toy'
@attribute 'x one' NUMERIC
@ATTRIBUTE class {0,1}
@attribute note string
@attribute y real
@data
1.234, 0, 'it\\'s, here', -2
% remark
{1 1, 3 4}
7,1,"b",1e-30
"""
PLAIN_ARFF_ROWS = "1.234,0,'a b',-2\n0, 1,#c, 4\n'7',1,?,1e-30\n\n"


@pytest.fixture
def read(tmp_path):
    return partial(read_with_notes, tmp_path / "points.dat")


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def old_workbook(file):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for (i, j), value in np.ndenumerate(POINTS):
        sheet.write(i, j, value)
    book.save(file)


FORMATS = {
    "xlsx": lambda: written(partial(FRAME.to_excel, index=False, startrow=2, startcol=1)),
    "xls": lambda: written(old_workbook),
    "parquet": lambda: written(FRAME.set_axis([5, 3, 9]).to_parquet),
    "parquet of lists": lambda: written(pd.DataFrame({"v": POINTS, "w": [*"abc"]}).to_parquet),
    "arff": ARFF.encode,
    "plain arff": lambda: (ARFF[: ARFF.index("1.234")] + PLAIN_ARFF_ROWS).encode(),
    "libsvm": lambda: written(partial(dump_svmlight_file, POINTS, [1, -1, 1], zero_based=False)),
    "sparse npz": lambda: written(
        partial(scipy.sparse.save_npz, matrix=scipy.sparse.csc_array(POINTS))
    ),
    "dense npz": lambda: written(partial(np.savez_compressed, X=POINTS)),
    "word vectors": lambda: b'3 2\n" 1.234 -2.0\n1999 0.0 4\n# 7.0 1e-30\n',
    "csv": lambda: FRAME.to_csv(index=False).encode(),
}
PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda content: zipped(table=content, README="text"),
}


@pytest.mark.parametrize("name", FORMATS)
def test_the_same_points_packed_or_not(read, name):
    content = FORMATS[name]()
    for pack in (bytes, *PACKERS.values()):
        assert read(pack(content))[0] == POINTS


@pytest.mark.parametrize("name", [*PACKERS, "xlsx", "parquet", "sparse npz", "dense npz"])
def test_the_limit_on_unpacked_size(read, name, monkeypatch):
    content = PACKERS[name](b"1\n" * 99) if name in PACKERS else FORMATS[name]()
    monkeypatch.setattr(source, "MAX_UNPACKED_BYTES", 50)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read(content)


@pytest.mark.parametrize("name", [*PACKERS, "xlsx", "xls", "parquet", "sparse npz", "dense npz"])
def test_a_file_that_was_cut_short(read, name):
    content = PACKERS[name](b"1\n2\n" * 99) if name in PACKERS else FORMATS[name]()
    with pytest.raises(ValueError, match=r"points\.dat: .*(damaged|no readable)"):
        read(content[: len(content) // 2])


def test_the_choice_of_a_sheet(read):
    content = workbook(about=[["Made in", 2020]], first=POINTS, second=[["z"], [5], [6]])
    points, notes = read(content)
    assert points == POINTS
    assert "read the sheet 'first'; --sheet chooses among about, first, second" in notes
    assert read(sheet="second") == read(sheet=2) == ([[5], [6]], "")
    with pytest.raises(ValueError, match="no sheet 'third'; its sheets are about, first, second"):
        read(sheet="third")
    with pytest.raises(ValueError, match="--sheet applies only to an Excel workbook"):
        read("1\n2\n", sheet=0)


def test_a_bad_cell_of_a_workbook_has_its_row(read):
    with pytest.raises(ValueError, match=r"line 4, column 2 \(y\) is 'oops'"):
        read(workbook(data=[["x", "y"], [1, 2], [], [3, "oops"], [5, 6]]))


def test_the_choice_in_an_archive(read):
    with pytest.raises(ValueError, match="--member: a, b"):
        read(zipped(a="1\n", b="2\n"))
    assert read(member="b")[0] == [[2]]
    assert read(written(partial(np.savez, X=[1], y=[2])), member="y")[0] == [[2]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ARFF + "1,0,a\n", "line 12 is no row of 4 attributes"),
        (ARFF + "?,0,a,1\n", r"line 12, column 1 \(x one\) is '\?', a missing value"),
        (ARFF[: ARFF.index("1.234")] + "1,0,a,2\n?,0,a,1\n", "line 9, column 1"),
        (ARFF + "{9 1}\n", "line 12 is no row"),
        (ARFF.split("@data")[0], "no @data"),
        ("1 2:0.5 1:0.25\n", "no readable LIBSVM file"),
        ("1 999999999:0.5\n", "too large and too empty"),
        ("4 2\ncat 0.1 0.2\ndog 1.5 2.5\n", "announces 4 rows, but 2 follow.*--skip-rows 1"),
        (written(pd.DataFrame({"v": [[1.0], [2.0, 3.0]]}).to_parquet), "do not all have 1"),
        (written(pd.DataFrame({"v": [1.0, None]}).to_parquet), r"row 2, column 1 \(v\) is empty"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "parquet",
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("name", "module"),
    [
        ("xlsx", "openpyxl"),
        ("xls", "xlrd"),
        ("libsvm", "sklearn.datasets"),
        ("sparse npz", "scipy.sparse"),
    ],
)
def test_a_missing_extra_is_named(read, name, module, monkeypatch):
    content = FORMATS[name]()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"\[files\]"):
        read(content)
