"""The line of code that an error gives converts the file into one that mssc reads."""

import re
import sqlite3
from contextlib import closing
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from file_support import read_with_notes
from PIL import Image

import mssc

ROWS = [[10.0, 20.0, 30.0], [40.0, 50.0, 60.0]]
FRAME = pd.DataFrame(ROWS, columns=["a", "b", "c"])
GREYS = [[10] * 3, [40] * 3]
# Some formats need packages that the `test` extra leaves out for their size.
OPTIONAL = pytest.importorskip


def sqlite(path):
    with closing(sqlite3.connect(path)) as database:
        FRAME.to_sql("points", database, index=False)


def netcdf(path):
    with scipy.io.netcdf_file(path, "w") as file:
        file.createDimension("n", 2)
        file.createDimension("d", 3)
        file.createVariable("points", "d", ("n", "d"))[:] = ROWS


def hdf5(path):
    with import_module("h5py").File(path, "w") as file:
        file["points"] = ROWS


def matlab_hdf5(path):
    with import_module("h5py").File(path, "w", userblock_size=512) as file:
        file["points"] = np.transpose(ROWS)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def image(mode, rows=ROWS):
    pixels = Image.fromarray(np.array([rows], np.uint8))
    return lambda path: pixels.convert(mode, palette=Image.Palette.ADAPTIVE).save(path, "png")


def word2vec(path):
    OPTIONAL("gensim")
    path.write_bytes(b"2 3\n" + b"".join(b"w%d " % r[0] + np.float32(r).tobytes() for r in ROWS))


WRITERS = {
    "ods": lambda path: FRAME.to_excel(path, engine="odf", index=False),
    "sqlite": sqlite,
    "matlab": lambda path: scipy.io.savemat(path, {"points": ROWS}, appendmat=False),
    "matlab 7.3": matlab_hdf5,
    "hdf5": hdf5,
    "hdf5 of pandas": lambda path: (OPTIONAL("tables"), FRAME.to_hdf(path, key="points")),
    "netcdf": netcdf,
    "spss": lambda path: OPTIONAL("pyreadstat").write_sav(FRAME, str(path)),
    "sas": lambda path: OPTIONAL("pyreadstat").write_xport(FRAME, str(path), file_format_version=5),
    "stata": lambda path: FRAME.to_stata(path, write_index=False),
    "orc": FRAME.to_orc,
    "pickle": FRAME.to_pickle,
    "word2vec": word2vec,
    "rgb": image("RGB"),
    "rgba": image("RGBA"),
    "palette": image("P"),
    "grey": image("L", GREYS),
    "json by column": FRAME.to_json,
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", WRITERS)
def test_the_advice_works(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    WRITERS[kind](path := Path("in.xpt" if kind == "sas" else "in"))
    with pytest.raises(ValueError, match=r"out\.(npy|parquet)") as error:
        mssc.read_points(path)
    lines = re.search(r"(?:pandas|numpy)\..*\)", str(error.value))[0]
    line = re.split(r" or (?=numpy)", lines)[-1 if kind == "hdf5" else 0]
    packages = re.findall(r"\b(pandas|numpy|scipy|PIL|h5py|gensim|sqlite3)\.", line)
    names = {name: import_module(name) for name in packages}
    exec(line, names | {"path": str(path), "name": "points", "query": "select * from points"})
    assert read_with_notes(next(Path().glob("out.*")))[0] == (GREYS if kind == "grey" else ROWS)
