"""Every format that mssc knows: how to tell it by its content, and how to parse or convert it."""

import re
from collections.abc import Callable

from ..source import PACKINGS, FormatError, is_document
from ..table import Content, Table
from . import arff, columnar, delimited, json_objects, matrices, matrix_market, workbooks

Parser = Callable[[Content], Table]
FRAME = "pandas.{}.to_parquet('out.parquet')".format
ARRAY = "numpy.save('out.npy', {})".format
GENSIM = "gensim.models.KeyedVectors.load_word2vec_format(path, binary=True).vectors"
PIXELS = "numpy.reshape(PIL.Image.open(path).convert('RGB'), (-1, 3))"

# The first row that fits counts. A test is a pattern for the first bytes, or a function. In place
# of a parser, a format that is not read has the way to convert it.
FORMATS: list[tuple[str, bytes | Callable[[Content], object], Parser | str]] = [
    (".fvecs, .bvecs or .ivecs", matrices.is_named_as_vectors, matrices.read_vectors),
    (".npy", rb"\x93NUMPY", matrices.read_npy),
    (".npz", lambda it: it.members and all(".npy" in m for m in it.members), matrices.read_npz),
    (".xlsx", lambda it: "xl/workbook.xml" in it.members, workbooks.read_workbook),
    (".xls", rb"\xd0\xcf\x11\xe0", workbooks.read_workbook),
    ("Parquet", rb"PAR1[\0-\x08\x0e-\x1f]", columnar.read_parquet),
    ("Arrow", rb"ARROW1\0|FEA1\0|\xff{4}", columnar.read_arrow),
    ("another office document", lambda it: is_document(it.members), FRAME("read_excel(path)")),
    ("an archive within an archive", "|".join(PACKINGS.values()).encode(), "unpack it"),
    (".fvecs, .bvecs or .ivecs", matrices.record_of_vectors, matrices.read_vectors),
    ("a MATLAB 7.3 file", rb"MATLAB 7\.3 MAT", ARRAY("h5py.File(path)[name][()].T")),
    ("a MATLAB file", rb"MATLAB \d\.\d MAT", ARRAY("scipy.io.loadmat(path)[name]")),
    ("an HDF5 file", rb"\x89HDF", f"{FRAME('read_hdf(path)')} or {ARRAY('h5py.File(path)[name]')}"),
    ("a NetCDF file", rb"CDF[\x01\x02]", ARRAY("scipy.io.netcdf_file(path).variables[name][:]")),
    ("an SPSS file", rb"\$FL[23]@\(#\)", FRAME("DataFrame(pandas.read_spss(path))")),
    ("a Stata file", rb"<stata_dta>|[h-s][\x01\x02]\x01\0", FRAME("read_stata(path)")),
    ("a SAS file", rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", FRAME("read_sas(path)")),
    ("an ORC file", rb"ORC\n?[\0-\x08\x0e-\x1f]", FRAME("read_orc(path)")),
    ("an SQLite database", rb"SQLite format 3\0", FRAME("read_sql(query, sqlite3.connect(path))")),
    ("a pickle", rb"\x80[\x02-\x05]", f"if you trust it, {FRAME('read_pickle(path)')}"),
    ("a file of R's", rb"(RD[XB]\d\n)?X\n\0", "in R, load it and call write.csv(x, 'out.csv')"),
    ("a binary word2vec file", matrices.is_word2vec, ARRAY(GENSIM)),
    ("a PDF", rb"%PDF-\d", "save its table as CSV"),
    ("an image", rb"\x89PNG|\xff\xd8\xff", ARRAY(PIXELS)),
    ("a tar archive", rb".{257}ustar(\0|  \0)", "unpack it"),
    ("a 7z, rar or lz4 archive", rb'7z\xbc\xaf|Rar!\x1a|\x04"M\x18', "unpack it"),
    ("Matrix Market", rb"(?i)(\xef\xbb\xbf)?\s*%%?MatrixMarket", matrix_market.read_matrix_market),
    ("JSON Lines, JSON records or GeoJSON", json_objects.is_json, json_objects.read_json),
    ("TSPLIB", delimited.is_tsplib, delimited.read_tsplib),
    ("ARFF", arff.is_arff, arff.read_arff),
    ("LIBSVM", matrices.is_libsvm, matrices.read_libsvm),
    ("rows in brackets", delimited.is_bracketed, delimited.read_bracketed),
    ("a text table", rb"", delimited.read_delimited),
]


def recognise(content: Content) -> Parser:
    name, parser = next(
        (name, parser)
        for name, test, parser in FORMATS
        if (test(content) if callable(test) else re.match(test, content.head, re.DOTALL))
    )
    if isinstance(parser, str):
        raise FormatError(f"it is {name}, which mssc does not read. To convert it: {parser}")
    if content.form.sheet is not None and parser is not workbooks.read_workbook:
        raise FormatError("--sheet applies only to an Excel workbook")
    content.file.seek(0)
    return parser
