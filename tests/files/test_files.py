"""Files as people save them."""

import gzip
import io
import json
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from file_support import read_with_notes
from support import public

from mssc._files import source

POINTS = [[1500.0, -2.25], [0.5, 4.0], [7.0, 12.125]]
CLEAN = "x,y\n1500,-2.25\n0.5,4\n7,12.125\n"


@pytest.fixture
def read(tmp_path):
    """Return the points in a file with this content, and the notes on it."""

    return partial(read_with_notes, tmp_path / "points.dat")


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN[4:].rstrip(),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", " ", "   ", ", ", "|", " \t")),
        *(
            CLEAN.replace("\n", ending)
            for ending in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n", "\n,\n")
        ),
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")
        ),
        gzip.compress(CLEAN.encode(), mtime=0),
        npy(np.asfortranarray(POINTS, dtype=">f4")),
        "x;y\n1500;-2,25\n0,5;4\n7;12,125\n",
        "1500 -2,25\n0,5 4\n7 12,125\n",
        "x;y\n1.500;-2,25\n0,5;4\n7;12,125\n",
        "x;y\n1\u00a0500,0;\u22122,25\n0,5;4\n7;12,125\n",
        'x,y\n"1,500",-2.25\n"0.5","4"\n7,12.125\n',
        'x,y\n"1500","-2,25"\n"0,5","4"\n"7","12,125"\n',
        "x\ty\n1'500\t-2.25\n.5\t+4.\n7\t12.125\n",
        "  1.5D+03 -2.25d0\n  5.0E-01  4\n  7  1.2125e1\n",
        "x,y\n$1500,-2.25%\n$0.5,4%\n$7,12.125%\n",
        "1500,(2.25)\n\uff10.5,4\n7,12.125\n",
        "1500,2.25-\n0.5,4\n7,12.125\n",
        "sep=;\n" + CLEAN.replace(",", ";"),
        "# made in 2020, by hand\n#x,y\n1500,-2.25\n# between\n0.5,4\n7,12.125\n",
        "(1500, -2.25)\n(0.5, 4)\n(7, 12.125)\n",
        "[[1500,-2.25],[0.5,4],[7,12.125]]",
        json.dumps(POINTS, indent=2),
        "1500\t-2.25\n0.5\t\t4\n7\t\t\t12.125\n",
        'x, y\n"1500", "-2.25"\n"0.5", "4"\n7, 12.125\n',
        "3 2\n1500 -2.25\n0.5 4\n7 12.125\n",
        "NAME : t\nDIMENSION : 3\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION \n"
        " 0001 1500 -2.25\n2 0.5 4\n3 7 12.125\nDEMAND_SECTION\n1 0\nEOF\n",
    ],
    ids=repr,
)
def test_the_same_points_in_silence(read, content):
    assert read(content) == (POINTS, "")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("Results of run 7\n\n" + CLEAN, "title: line 1"),
        ("Results,\n" + CLEAN, "title: line 1"),
        ("Sites, as measured\n" + CLEAN, "title: line 1"),
        ("x,y\nmm,mm\n" + CLEAN[4:], "title: line 2"),
        ("höhe,größe\n1500,-2.25\n0.5,4\n7,12.125\n".encode("cp1252"), "Windows-1252"),
        ('name,x,y\n"Smith, J",1500,-2.25\n"two\n#lines",0.5,4\n007,7,12.125\n', "text: name"),
        ("#f00,1500,-2.25\n#0f0,0.5,4\n#00f,7,12.125\n", "text: column 1"),
        ("x,y,day\n1500,-2.25,2020-01-02\n0.5,4,2020-01-03\n7,12.125,\n", "text: day"),
        ("a;1500;-2,25\nb;0,5;4\nc;7;12,125\n", "text: column 1"),
        ("x,gap,y\n1500,,-2.25\n0.5,,4\n7,,12.125\n", "empty: gap"),
        (pd.DataFrame(POINTS).to_csv(), "row numbers"),
        (pd.DataFrame(POINTS).to_csv(index=False), "taken for column names"),
        (pd.DataFrame(POINTS, columns=["x", "y"], index=[9, 2, 5]).to_csv(), "row numbers"),
        ('"","x","y"\n"1",1500,-2.25\n"2",0.5,4\n"3",7,12.125\n', "row numbers"),
        ('"x" "y"\n"1" 1500 -2.25\n"2" 0.5 4\n"3" 7 12.125\n', "row numbers"),
        ('" 1500 -2.25\nb 0.5 4\n"we 7 12.125\n', "text: column 1"),
        ('n\tx\ty\n"\t1500\t-2.25\n"\t0.5\t4\n5"\t7\t12.125\n', "text: n"),
        ('m\tn\tx\ty\na\tb\t1500\t-2.25\n"\t"\t0.5\t4\nc\td\t7\t12.125\n', "text: m, n"),
        ("n,x,y\n# 1 seller,1500,-2.25\n# a remark, no more\nb,0.5,4\nc,7,12.125\n", "text: n"),
        ('n,m,x,y\na,b,1500,-2.25\n#1,"two\nlines",0.5,4\nc,d,7,12.125\n', "text: n, m"),
        ("#a 1500 -2.25\n#b 0.5 4\n#c 7 12.125\n", "text: column 1"),
        ("# seed 42\na 1500 -2.25\n#b 0.5 4\n# 7 12.125\n", "text: column 1"),
        ("3 2\n1 1500 -2.25 \n, 0.5 4 \n7 7 12.125 \n", "text: column 1"),
        (",1,2\na,1500,-2.25\nb,0.5,4\nc,7,12.125\n", "taken for column names"),
        ("day\tx\ty\n\t-\t-\na\t1500\t-2.25\nb\t0.5\t4\nc\t7\t12.125\n", "units"),
        ("x,CustomerID,y\n1500,71,-2.25\n0.5,13,4\n7,40,12.125\n", "identifier: CustomerID"),
        ("x,y,cluster\n1500,-2.25,0\n0.5,4,\n7,12.125,1\n", "earlier clustering: cluster"),
        ("x,y,new\n1500,-2.25,True\n0.5,4,False\n7,12.125,True\n", "true or false: new"),
        ("id,x,y\n1,1500,-2.25\n2,0.5,4\n3,7,12.125\n", "row numbers: id"),
    ],
    ids=repr,
)
def test_the_same_points_with_a_note(read, content, note):
    points, notes = read(content)
    assert points == POINTS
    assert note in notes


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("3 2\n1 1\n5 5\n", {}, [[3, 2], [1, 1], [5, 5]]),
        ("2 2\n1 1\n5 5\n", {"header": False}, [[2, 2], [1, 1], [5, 5]]),
        ("2 3\n1 1 1\n5 5 5\n", {}, [[1, 1, 1], [5, 5, 5]]),
        ("2 1\n7\n8\n", {}, [[7], [8]]),
        ("4,53\n5,63\n", {}, [[4, 53], [5, 63]]),
        ("value\n1.5\n2\n", {}, [[1.5], [2]]),
        ("v\n1,5\n2,25\n", {"separator": ";", "decimal": ","}, [[1.5], [2.25]]),
        ("1.234;5\n2.345;6\n", {"decimal": ","}, [[1234, 5], [2345, 6]]),
        ("1.234,5\n2.345,6\n", {}, [[1.234, 5], [2.345, 6]]),
        ("x,y\n1,5\n2,9\n3,4\n", {}, [[1, 5], [2, 9], [3, 4]]),
        ("land,2019,2020\na,1,2\n", {"header": True}, [[1, 2]]),
        ("Source,A\n\nland,2019,2020,\na,1,2,\n", {"header": True}, [[1, 2]]),
        ("x,y\n1,4\n2,12.125\n", {}, [[1, 4], [2, 12.125]]),
        ("x\n\u0663\u0660\n7\n", {}, [[30], [7]]),
        ("x\na,1\nb,2\n", {"header": True}, [[1], [2]]),
        ("1) 2 3\n2) 4 5\n", {}, [[2, 3], [4, 5]]),
        (",Unnamed: 0,x\n0,7,1\n1,9,3\n", {}, [[1], [3]]),
        ("acid,valid\n1,0\n3,1\n", {}, [[1, 0], [3, 1]]),
        ("x\ty\n1.234\t9\n2.500\t8\n", {}, [[1.234, 9], [2.5, 8]]),
        ("5 12:30\n6 13:45\n", {"header": False}, [[5], [6]]),
        ("a,b\nTrue,no\nFALSE,Yes\n", {"columns": ["a", "b"]}, [[1, 0], [0, 1]]),
        (CLEAN, {"exclude": ["x"]}, [row[1:] for row in POINTS]),
        ("x\n-999.0\n1\nn.d.\n2\n", {"missing": [-999, "n.d."], "drop_missing": True}, [[1], [2]]),
        ('n,x\n",1\n",2\nc,3\n', {"quotes": False}, [[1], [2], [3]]),
        ('x,n\n1,"a\n2,b"\n3,c\n', {"quotes": True}, [[1], [3]]),
        ("7,8,9\n" + CLEAN, {"skip_rows": 1}, POINTS),
        (CLEAN, {"columns": ["y", 0]}, [row[::-1] for row in POINTS]),
        ("# x y\n1 2\n", {"columns": ["y"]}, [[2]]),
        ("x,y\n1,2\n3,oops\n", {"columns": ["x"]}, [[1], [3]]),
        ("ж,y\n1,2\n".encode("cp1251"), {"encoding": "cp1251", "columns": ["ж"]}, [[1]]),
    ],
)
def test_options_and_look_alikes(read, content, options, expected):
    assert read(content, **options)[0] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        ("x,y\n", "no rows of numbers"),
        ("x,y\n1,2\n3,\n5,6\n", r"line 3, column 2 \(y\) is empty.*--drop-missing"),
        ("x,y\n1,2\n\n3,4O\n5,6\n", r"line 4, column 2 \(y\) is '4O'"),
        ("x,y\n1,2\n3\n5,6\n", "line 3, column 2"),
        ("x,y\n1,2\n#N/A,4\n5,6\n", "line 3, column 1"),
        ("x,y\n1,NA\n3,NA\n5,6\n", "line 2, column 2"),
        ("x,y\n1,2\n3,inf\n", "line 3, column 2"),
        ("x,y\n1,2\n3,1_0\n", "line 3, column 2"),
        ("NA,NA\n1,2\n3,4\n", "line 1, column 1"),
        ("1,x2\n3,4\n5,6\n", "line 1, column 2.*--header"),
        ("1 2\n3 4 5\n6 7 8\n", "line 1 has 2 cells"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "line 3 has 3 cells"),
        ("9 3\n1 1 1\n5 5 5\n", "announces 9 rows, but 2 follow"),
        ("1.234;5\n2.345;6\n", "'1.234' could have.*--decimal"),
        ("1,234\t5\n2,345\t6\n", "'1,234' could have.*--decimal"),
        ("x;y\n1,5;2.5\n2,5;3,5\n", "line 2, column 2.*decimal mark"),
        ("v\n1,5\n2,25\n", "one number or two.*--separator"),
        ("x\ty\n1.234\t5\n980\t6\n", "'1.234' could have.*--decimal"),
        ('n,x\n",1\n",2\nc,3\n', "line 2 leaves a quote open.*--no-quotes"),
        ('x,n\n1,"a\n2,b"\n3,c\n', "line 2 leaves a quote open.*--quotes"),
        ("a,(0.5, 1, 2)\nb,(1.5, 2, 3)\n", "wrapped in text"),
        ("1 2 3;\n4 5 6;\n", "wrapped in text"),
        ("cat\t0.5,1,2\ndog\t1.5,2,3\n", "wrapped in text"),
        ("{'x': 1, 'y': 2}\n{'x': 3, 'y': 4}\n", "wrapped in text"),
        ('{"x": [1, 3], "y": [2, 4]}', "one JSON object"),
        ("1 a=0.5 b=2\n2 a=1.5 b=3\n", "wrapped in text"),
        ("s,400,410,420\n" + "a,0.1,0.3,0.2\n" * 6, "names or a point.*--header"),
        ("400.5,410.5,420.5\n" + "0.1,0.3,0.2\n" * 6, "names or a point.*--header"),
        ("x\n5%\n0.05\n", "same unit"),
        ("land,2019,2020\na,1,2\n", "years.*--header"),
        ("0,1,2,3\n5,6,7,9\n", "names or a point.*--header"),
        ("name,x\na,1\nb,2\nTotal,3\n", "line 4 looks like a row of totals"),
        ('x,y,note\n1,2,"open\n3,4,b\n5,6,c\n', "line 2.*quote"),
        ("DIMENSION: 3\nNODE_COORD_SECTION\n1 0 0\nEOF\n", "DIMENSION is 3, but it has 1"),
        ("EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_SECTION\n0 1\n1 0\n", "no coordinates"),
        (npy(np.array([{}])), "no .npy table"),
        (npy(np.array([[1, np.nan]])), "row 1, column 2"),
        (npy(np.ones((4, 4)))[:-9], "no .npy table"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "gzip data are damaged"),
        (b"PK\x03\x04rest", "xlsx"),
        (bytes(range(256)), "not text"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_refusals_name_the_file_and_the_cause(read, content, message):
    with pytest.raises(ValueError, match=rf"points\.dat: .*{message}"):
        read(content)


def test_a_bad_cell_far_below_the_sample(read):
    with pytest.raises(ValueError, match="line 5001, column 2"):
        read("1.5,2\n" * 5000 + "1.5,x\n")


@pytest.mark.parametrize(
    ("odd", "expected"),
    [
        ('"\t7\t8\nb\t1.5\t2\n"\t9\t3\n', [[7, 8], [1.5, 2], [9, 3]]),
        ('"two\nlines"\t7\t8\n', [[7, 8]]),
        ("# remark\n\t\t\n\n#tag\t7\t8\n", [[7, 8]]),
        ("a\t1,234.5\t(8)\t\t\n", [[1234.5, -8]]),
    ],
)
def test_odd_rows_far_below_the_sample(read, odd, expected):
    plain, rows = "a\t1.5\t2\n" * 20_000, [[1.5, 2]] * 20_000
    assert read(plain + odd + plain)[0] == rows + expected + rows


def test_a_decimal_comma_that_shows_late(read):
    points, _ = read("1.500;2\n" * 20_000 + "0,5;3\n")
    assert (points[0], points[-1]) == ([1500, 2], [0.5, 3])


@pytest.mark.parametrize(
    ("name", "values", "note"),
    [
        ("day", range(20240101, 20240113), "may be dates: day"),
        ("area", [f"0{2100 + 7 * i}" for i in range(12)], "postal or other codes: area"),
        ("temp", [-999, *range(11)], "-999 lies far.* of temp.*--missing -999 --drop-missing"),
        ("ozone", [-200] * 4 + [*range(8)], "--missing -200"),
    ],
)
def test_notes_on_numbers_that_measure_nothing(read, name, values, note):
    rows = "".join(f"{i % 3}.5,{value}\n" for i, value in enumerate(values))
    points, notes = read(f"x,{name}\n{rows}")
    assert len(points[0]) == 2
    assert re.search(note, notes)


def test_dropping_rows_says_how_many(read):
    points, notes = read("x,y\n1,2\n3,\n?,4\n5,6\n", drop_missing=True)
    assert points == [[1, 2], [5, 6]]
    assert "dropped 2 of 4 rows with a missing value in x (1), y (1)" in notes


def test_limits(read, monkeypatch):
    with pytest.raises(ValueError, match="line longer than the limit"):
        read(gzip.compress(b"1" * 2 * source.MAX_LINE_BYTES, 1))
    monkeypatch.setattr(source, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read(gzip.compress(b"1\n" * 1000))


def test_every_digit_survives(read):
    X = np.random.default_rng(0).normal(size=(50, 3)) * 10.0 ** np.arange(-20, 40, 20)
    frame = pd.DataFrame(X, columns=list("abc"))
    assert read(frame.to_csv(index=False))[0] == X.tolist()
    assert read(frame.to_csv(sep=";", decimal=","))[0] == X.tolist()


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("ruspini75", (75, 2)),
        ("fisher", (150, 4)),
        ("gr202", (202, 2)),
        ("tsplib1060", (1060, 2)),
        ("pla85900", (85900, 2)),
        ("letter", (20000, 16)),
        ("pendigit", (10992, 16)),
        ("kegg_like", (48827, 21)),
        ("shuttle", (58000, 9)),
    ],
)
def test_public_data(name, shape):
    assert public(name).shape == shape
