"""The command line."""

import csv
import json
import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import blobs

import mssc
from mssc._files import output
from mssc._problem.tracker import Tracker

TABLE = "name,x,y,w\n=cmd(),0,0,1\nb,1,0,3\nc,10,-100,1\nd,11,-100,1\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.csv").write_text(TABLE)


def rows_of(path, **dialect):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **dialect))


def test_the_summary_names_the_columns_and_notes_go_to_standard_error(run):
    status, out, err = run("solve in.csv -k 2")
    assert status == 0
    assert "4 rows; columns used: x, y, w" in out
    assert "objective 3 " in out
    assert err == "mssc: note: left out as text: name\n"


@pytest.mark.parametrize("columns", ["", "--columns x,y", "--columns 2-3"])
def test_json_with_weights(run, columns):
    facts = json.loads(run(f"solve in.csv -k 2 --weights w --seed 5 --json {columns}")[1])
    assert facts["objective"] == 1.25
    assert facts["centers"] == [[0.75, 0], [10.5, -100]]
    assert (facts["sizes"], facts["seed"], facts["columns"]) == ([2, 2], 5, ["x", "y"])


def test_solves_options_are_passed_on(run):
    np.save("X.npy", X := blobs(300, 2))
    flags = "--method merging --alpha 3 --n-starts 2 --improve lloyd --max-iter 2 --n-threads 1"
    facts = json.loads(run(f"solve X.npy -k 9 --json {flags}")[1])
    expected = mssc.solve(X, 9, method="merging", alpha=3, n_starts=2, improve="lloyd", max_iter=2)
    assert facts["centers"] == expected.centers.tolist()


@pytest.mark.parametrize(
    ("flags", "sizes"),
    [("--equal-sizes", [3, 3]), ("--size-max 4", [4, 2]), ("--size-min 1,5", [1, 5])],
)
def test_size_limits(run, flags, sizes):
    Path("in.csv").write_text("0\n1\n2\n3\n4\n50\n")
    facts = json.loads(run(f"solve in.csv -k 2 --json --certify {flags}")[1])
    assert facts["sizes"] == sizes
    assert facts["proof"]["ignores_size_limits"]


def test_standardized_centres_are_in_the_inputs_units_and_can_be_fed_back(run):
    command = "solve in.csv -k 2 --columns x,y --standardize --json"
    first = json.loads(run(f"{command} --centers c.csv")[1])
    assert first["objective"] == pytest.approx(1 / 25.25)
    assert rows_of("c.csv")[0] == ["x", "y"]
    assert np.allclose(mssc.read_points("c.csv"), [[0.5, 0], [10.5, -100]])
    second = json.loads(run(f"{command} --init c.csv --improve none")[1])
    assert second["objective"] == pytest.approx(first["objective"])


def test_output_keeps_every_row_and_disarms_formulas(run):
    Path("in.csv").write_text(TABLE + "e,,5,1\n")
    _, _, err = run("solve in.csv -k 2 --drop-missing --output out.csv")
    assert "dropped 1 of 5 rows" in err
    assert rows_of("out.csv") == [
        ["name", "x", "y", "w", "cluster"],
        ["'=cmd()", "0", "0", "1", "0"],
        ["b", "1", "0", "3", "0"],
        ["c", "10", "-100", "1", "1"],
        ["d", "11", "-100", "1", "1"],
        ["e", "", "5", "1", ""],
    ]


def test_output_changes_only_what_a_spreadsheet_would_run(run):
    same = ["-", "--", "-inf", " lead", "+00 000", "-1e-5", "007", "="]
    running = ["=A1", "+SUM(1)", "@SUM(1)", "-2+3", "-A1", "+cmd|x!y", " =1", "- item", "@handle"]
    Path("in.csv").write_text("a,x\n" + "".join(f"{cell},1.5\n" for cell in same + running))
    run("solve in.csv -k 1 -o out.csv")
    assert [row[0] for row in rows_of("out.csv")[1:]] == same + ["'" + cell for cell in running]


@pytest.mark.parametrize(
    "ending", ["xlsx", "parquet", "csv.gz", "csv.bz2", "csv.xz", "csv.zip", "tsv.gz"]
)
def test_output_has_the_format_of_its_name(run, ending):
    Path("in.csv").write_text("name,x\n=a,0.1\nb,NA\nc,10.25\n")
    assert run(f"solve in.csv -k 2 --drop-missing -o o.{ending} --centers c.{ending}")[0] == 0
    read = {
        "xlsx": partial(pd.read_excel, engine="openpyxl"),
        "parquet": pd.read_parquet,
        "tsv.gz": pd.read_table,
    }
    frame = read.get(ending, pd.read_csv)(f"o.{ending}")
    assert frame.name.tolist() == ["=a" if ending in ("xlsx", "parquet") else "'=a", "b", "c"]
    assert frame[["x", "cluster"]].fillna(-1).to_numpy().tolist() == [
        [0.1, 0],
        [-1, -1],
        [10.25, 1],
    ]
    facts = json.loads(run(f"solve o.{ending} -k 2 --drop-missing --init c.{ending} --json")[1])
    assert (facts["columns"], facts["centers"]) == (["x"], [[0.1], [10.25]])


def test_arrays_keep_their_values(run):
    np.save("X.npy", [[2**53 + 1], [0]])
    run("solve X.npy -k 2 -o out.csv --centers c.npy")
    assert rows_of("out.csv")[1] == [str(2**53 + 1), "1"]
    assert np.load("c.npy").tolist() == [[0], [2**53]]


def test_sparse_input_stays_sparse(run, stays_sparse):
    Path("in.svm").write_text("".join(f"{i % 2} {1 + 90 * (i % 2)}:{i + 50}\n" for i in range(12)))
    status, out, _ = run("solve in.svm -k 2 --standardize -o out.csv")
    assert (status, "column 91" in out) == (0, True)
    assert rows_of("out.csv")[:3] == [["label", "cluster"], ["0", "1"], ["1", "0"]]


def test_centres_of_columns_that_are_named_by_numbers_can_be_fed_back(run):
    Path("in.csv").write_text("400,410\n1,2\n3,4\n")
    run("solve in.csv -k 2 --header --centers c.csv")
    assert run("solve in.csv -k 2 --header --init c.csv")[0] == 0


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")
def test_a_draft_is_never_more_open_than_the_file(run, monkeypatch):
    Path("out.csv").touch(0o600)
    modes, escaped = set(), output.disarmed

    def watch(*arguments):
        modes.update(path.stat().st_mode & 0o777 for path in Path().glob(".mssc-*"))
        return escaped(*arguments)

    monkeypatch.setattr(output, "disarmed", watch)
    run("solve in.csv -k 2 -o out.csv")
    assert modes == {0o600}


def test_an_input_that_changes_during_the_search_is_not_labelled(run, monkeypatch):
    def change(*_):
        Path("in.csv").write_text(TABLE + "e,1,1,1\n")

    monkeypatch.setattr(Tracker, "record", change)
    assert "changed during the search" in run("solve in.csv -k 2 -o out.csv")[2]
    assert os.listdir() == ["in.csv"]


def test_help_for_a_newcomer(run):
    rows = "".join(f"{i % 2 * 50 + i % 3},{-999 if i == 5 else i % 4},{i}\n" for i in range(25))
    Path("in.csv").write_text("size,noise,other\n" + rows)
    assert "-999 lies far" in run("solve in.csv -k 2")[2]
    command = "solve in.csv -k 2 --missing -999,-99 --drop-missing --exclude other"
    _, out, err = run(command)
    frame = pd.read_csv("in.csv").drop(index=5, columns="other")
    within = (frame - frame.groupby(frame["size"] > 25).transform("mean")).var(ddof=0)
    assert "dropped 1 of 25 rows with a missing value in noise (1)" in err
    assert f"size has {frame.var()['size'] / frame.var().sum():.1%} of the variance" in err
    assert f"explain {1 - within.sum() / frame.var(ddof=0).sum():.1%} of the variance" in out
    assert "high size" in out.splitlines()[5]
    shares = json.loads(run(f"{command} --json")[1])["explained_by_column"]
    assert shares == pytest.approx((1 - within / frame.var(ddof=0)).tolist())
    assert "variance" not in run(f"{command} --standardize")[2]
    assert "The best k is 2" in run("sweep in.csv -k 1:4 --columns size,other")[1]
    assert run("--help")[1].startswith("examples:\n  mssc segment")


def shell(command):
    program = f'"{sys.executable}" -m mssc solve'
    ran = subprocess.run(f"{program} {command}", shell=True, capture_output=True, text=True)
    return [line for line in ran.stderr.splitlines() if not line.startswith("mssc: note")]


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's devices")
@pytest.mark.parametrize(
    ("command", "line"),
    [
        ("in.csv -k 2 -o /dev/full", "mssc: error: /dev/full: No space left on device"),
        ("in.csv -k 2 > /dev/full", "mssc: error: standard output: No space left on device"),
        ("in.csv -k 2 >&-", "mssc: error: standard output is closed"),
        ("- -k 2 <&-", "mssc: error: standard input: it is closed"),
    ],
)
def test_broken_streams_get_one_line(command, line):
    assert shell(command) == [line]


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's devices")
def test_standard_output_by_name_is_added_to():
    Path("log").write_text("earlier\n")
    shell("in.csv -k 2 -o /dev/stdout >> log")
    assert Path("log").read_text().splitlines()[:2] == ["earlier", "name,x,y,w,cluster"]
    assert len(rows_of("log")) == 6


def test_ctrl_c_during_the_imports_gets_one_line():
    Path("numpy.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    assert shell("in.csv -k 2") == ["mssc: interrupted"]


def test_output_keeps_a_european_dialect(run):
    Path("in.csv").write_bytes("cluster;größe\na;1,5\nb;2,5\n".encode("cp1252"))
    run("solve in.csv -k 1 --output out.csv --centers c.csv")
    assert rows_of("out.csv", delimiter=";")[:2] == [
        ["cluster", "größe", "cluster_2"],
        ["a", "1,5", "0"],
    ]
    assert rows_of("c.csv", delimiter=";") == [["größe"], ["2,0"]]


def test_a_failed_write_leaves_the_old_file(run, monkeypatch):
    Path("out.csv").write_text("old")

    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(output, "disarmed", fail)
    status, _, err = run("solve in.csv -k 2 --output out.csv")
    assert status == 1
    assert "out.csv: No space left" in err
    assert Path("out.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["in.csv", "out.csv"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required: COMMAND"),
        ("predict in.csv", "required: --model"),
        ("solve in.csv -k two", "invalid int"),
        ("solve in.csv -k 9", "at most the number of rows, 4"),
        ("solve gone.csv -k 2", "gone.csv: No such file"),
        ("solve gone-*.csv -k 2", "no file matches"),
        ("solve in.csv -k 2 --columns z", "no column named 'z'; its columns are name, x, y, w"),
        ("solve in.csv -k 2 --columns 0", "columns 1 to 4"),
        ("solve in.csv -k 2 --columns name", "line 2, column 1"),
        ("solve in.csv -k 2 --weights y", "--weights must not be negative"),
        ("solve in.csv -k 2 --n-starts 3", "--n-starts 3 does not apply"),
        ("solve in.csv -k 2 --time-limit 0", "--time-limit must be a positive"),
        ("solve in.csv -k 2 --encoding klingon", "no text encoding called"),
        ("solve in.csv -k 2 --output ./in.csv", "would overwrite an input"),
        ("solve in.csv -k 2 --output a --centers a", "would overwrite the output of --output"),
        ("solve in.csv -k 2 --time-limit 999 --output no/out.csv", "cannot be written"),
        ("solve in.csv -k 2 --output .", "not a folder"),
        ("solve in.csv -k 2 --plot p.doc", "must end in .png"),
        (
            "solve in.csv -k 2 --size-min 3",
            "--size-min needs 2 x 3 = 6 rows, but the data has only 4",
        ),
        ("solve in.csv -k 2 --size-max 10%", "not a number"),
        ("solve in.csv -k 2 --time-limit 999 -o out.json", "cannot write .json; use .csv"),
        ("solve in.csv -k 2 -o out.xlsx.gz", "packs only text"),
        ("solve in.csv -k 2 --exclude x,y,w", "no column of numbers"),
        ("sweep in.csv -k 5:2", "not a rising range"),
        ("sweep in.csv -k 2:99999999999", "at most the number of rows"),
    ],
)
def test_a_mistake_gets_one_line(run, command, message):
    status, out, err = run(command)
    errors = [line for line in err.splitlines() if not line.startswith("mssc: note")]
    assert status != 0
    assert out == ""
    assert len(errors) == 1
    assert message in errors[0]
    assert Path("in.csv").read_text() == TABLE


def test_a_link_to_the_input_is_the_input(run):
    os.link("in.csv", "link.csv")
    assert "would overwrite an input" in run("solve in.csv -k 2 --output link.csv")[2]


def test_sweep(run):
    facts = json.loads(run("sweep in.csv -k 1:4 --columns x --json")[1])
    assert [entry["objective"] for entry in facts["results"]] == [101, 1, 0.5, 0]
    assert facts["results"][0]["silhouette"] is None
    assert "Calinski-Harabasz" in run("sweep in.csv -k 2,3")[1]


@pytest.mark.parametrize(
    "command", ["solve in.csv -k 2 --columns x,y", "sweep in.csv -k 1:3", "demo"]
)
def test_plots(run, command):
    assert run(f"{command} --plot p.png")[0] == 0
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_ctrl_c_writes_the_best_so_far(run, monkeypatch):
    np.save("X.npy", blobs(5000, 3))
    record = Tracker.record

    def interrupt_once(tracker, *arguments):
        if len(tracker.history) == 2:
            signal.raise_signal(signal.SIGINT)
        return record(tracker, *arguments)

    monkeypatch.setattr(Tracker, "record", interrupt_once)
    status, out, err = run("solve X.npy -k 9 --time-limit 999 --json --output out.csv")
    assert (status, json.loads(out)["stop_reason"]) == (130, "interrupted")
    assert "best clustering so far" in err
    assert len(rows_of("out.csv")) == 5001


def test_a_real_process_in_a_pipe():
    command = [sys.executable, "-m", "mssc", "solve", "-", "-k", "2", "--output", "-"]
    ran = subprocess.run(
        command, input="0\n1\n10\n11\n", capture_output=True, text=True, check=True
    )
    assert ran.stdout == "column 1,cluster\n0,0\n1,0\n10,1\n11,1\n"
    assert "objective 1 " in ran.stderr
