"""Writes labelled rows and centres, in the format that the file's name says."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain, count
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._core.destinations import replacing
from .._input.arrow_types import is_numeric_type
from .._input.columns import as_names
from .._types import Floats, Labels
from .arrow import Array, Mask, as_text, bytes_of, from_numpy, scalar, strings, to_numpy
from .cells import Cells
from .columns import Selection
from .formulas import disarmed
from .geojson_output import place_in, write_geojson
from .source import FormatError, require
from .table import CELLS_PER_BLOCK, Table
from .workbook_output import Converter, converters_for, write_workbook

PACKERS = (".gz", ".bz2", ".xz", ".zip")
BINARY = {
    ".xlsx": "openpyxl",
    ".parquet": "pyarrow.parquet",
    ".pq": "pyarrow.parquet",
    ".npy": "numpy",
}
# The endings of other formats and packings. Any ending that is not known gets CSV.
UNWRITTEN = re.compile(
    r"\.(xls[bm]?|xlt[mx]?|f?ods|npz|arff|(topo|nd)?json[ls]?|ya?ml|toml|h5(ad)?|hdf[45]?|nc"
    r"|zarr|feather|ftr|arrows?|ipc|orc|avro|lance|pkl|pickle|joblib|pt|pth|safetensors|onnx|mat|mtx"
    r"|rds|rdata|rda|dta|z?sav|sas7bdat|xpt|(lib)?svm|svmlight|vec|[fbi]vecs|[fi]bin|u8bin|tsp|shp"
    r"|gpkg|km[lz]|gpx|dbf|sql|sqlite3?|duckdb|db|mdb|accdb|zstd?|lz4?|lzma|lzo|br|snappy|sz|z|gzip"
    r"|bzip2|7z|rar|tar|t[gbx]z2?|pdf|png|svg|jpe?g|gif|tiff?|bmp|webp|html?|xml|docx?|odt|rtf|pptx?)"
)
EXCEL_ROWS, EXCEL_COLUMNS, EXCEL_CHARACTERS = 2**20, 2**14, 2**15 - 1

Batches = Iterable[list[Array]]


def suffixes(path: str) -> tuple[str, str]:
    """Return the endings that name a file's format and its packing."""
    last = Path(path).suffix.lower()
    return (Path(path[: -len(last)]).suffix.lower(), last) if last in PACKERS else (last, "")


def check_format(flag: str, path: str) -> None:
    kind, packing = suffixes(path)
    own = ".geojson" if flag == "--output" else ".npy"
    if UNWRITTEN.fullmatch(kind) or kind in {".npy", ".geojson", ".geojsonl", ".geojsons"} - {own}:
        raise ValueError(f"{flag} cannot write {kind}; use .csv, .tsv, .xlsx, .parquet or {own}")
    if kind in BINARY and packing:
        raise ValueError(f"{flag} packs only text; leave out {packing}")
    if kind in BINARY:
        require(BINARY[kind], f"writing {kind}")


def check_size(flag: str, path: str, rows: int, columns: int) -> None:
    if suffixes(path)[0] == ".xlsx" and (rows >= EXCEL_ROWS or columns > EXCEL_COLUMNS):
        raise ValueError(f"{flag} has {rows:,} x {columns:,} cells, too many for Excel; use .csv")


def check_cells(path: str, table: Table) -> None:
    """Refuse a cell that is too long for a workbook, and GeoJSON of a table without places."""
    if suffixes(path)[0] == ".geojson":
        place_in(table)
    blocks = (block.columns(list(range(table.width))) for block in table.blocks())
    for arrays in (
        chain([[strings(table.names or [""])]], blocks) if suffixes(path)[0] == ".xlsx" else ()
    ):
        texts = (as_text(array) for array in arrays if not is_numeric_type(array.type))
        if (
            most := max((pc.max(pc.utf8_length(each)).as_py() or 0 for each in texts), default=0)
        ) > EXCEL_CHARACTERS:
            raise FormatError(f"a cell of {most:,} characters is too long for Excel; use .csv")


def write_labelled_rows(
    path: str, table: Table, numeric: list[int], added: dict[str, Array]
) -> None:
    """Write the table's rows as they were, plus some columns by name."""
    table, n = table.stand_in or table, len(added["cluster"])

    def batches() -> Iterator[list[Array]]:
        start = 0
        for block in table.blocks():
            arrays = block.columns(list(range(table.width)))
            span, start = slice(start, start + len(arrays[0])), start + len(arrays[0])
            if len(arrays[0]) and start <= n:
                yield [*arrays, *(column[span] for column in added.values())]
        if start != n or table.has_changed():
            raise FormatError(f"it changed during the search, so {path} was not written")

    write_rows(path, table, list(added), numeric, batches())


def label_columns(labels: Labels, kept: Mask, names: Sequence[str] | None) -> dict[str, Array]:
    """A dropped row's cluster is empty."""
    clusters = with_dropped_rows(labels, kept)
    return {"cluster": clusters} | (
        {"cluster_name": strings(names).take(clusters)} if names else {}
    )


def with_dropped_rows(values: Any, kept: Mask) -> Array:
    """Return a column that is empty where a row was not kept, or where its value is NaN."""
    column = np.zeros(len(kept), np.int64 if values.dtype.kind == "i" else np.float64)
    column[kept] = values
    return from_numpy(column, kept & ~np.isnan(column))


def write_rows(
    path: str, table: Table, added: list[str], numeric: list[int], batches: Batches
) -> None:
    """Write the table's columns and added ones. `numeric` ones get a type if the format has any."""
    # An unnamed index stays unnamed, so that it is still known for one.
    names = list(table.names or table.all_names())
    for name in added:
        titles = chain([name], (f"{name}_{number}" for number in count(2)))
        names.append(next(title for title in titles if title not in names))

    def typed(arrays: list[Array]) -> list[Array]:
        for column in (
            numeric if suffixes(path)[0] in (*BINARY, ".geojson") and table.is_text else ()
        ):
            arrays[column] = _as_numbers(arrays[column], table.decimal or ".")
        return arrays

    converters = converters_for(table) if suffixes(path)[0] == ".xlsx" else None
    _write(path, table, names, map(typed, batches), table.metadata, converters)


def write_labels(path: str, clusters: Array) -> None:
    """In an array, a row without a label gets -1."""
    if suffixes(path)[0] == ".npy":
        return _write_array(
            path, np.nan_to_num(to_numpy(clusters, np.int64), nan=-1).astype(np.int64)
        )
    check_size("--labels", path, len(clusters), 1)
    batches = (
        [clusters[i : i + CELLS_PER_BLOCK]] for i in range(0, len(clusters) or 1, CELLS_PER_BLOCK)
    )
    _write(path, Table(1, lambda: iter(()), is_ascii=lambda: True), ["cluster"], batches)


def _write_array(path: str, array: Any) -> None:
    with replacing(path) as file:
        np.save(buffer := io.BytesIO(), array)  # to a real file, it loses the last error
        file.write(buffer.getbuffer())


def write_centers(path: str, table: Table, selection: Selection, centers: Floats) -> None:
    if suffixes(path)[0] == ".npy":
        _write_array(path, centers)
    elif suffixes(path)[0] in BINARY:
        _write(path, table, selection.names, [list(map(from_numpy, centers.T))])
    else:
        mark = table.decimal or "."
        cells = ([repr(value).replace(".", mark) for value in row] for row in centers.T.tolist())
        _write(path, table, selection.names, [list(map(strings, cells))])


def _as_numbers(cells: Array, decimal: str) -> Array:
    values = Cells([cells], frozenset()).values(decimal)[0] if len(cells) else np.empty(0)
    return from_numpy(values, ~np.isnan(values))


def _write(
    path: str,
    table: Table,
    names: list[str],
    batches: Batches,
    metadata: Any = None,
    converters: dict[int, Converter] | None = None,
) -> None:
    kind, packing = suffixes(path)
    with replacing(path) as file, ExitStack() as stack:
        if kind == ".xlsx":
            return write_workbook(file, names, batches, converters or {})
        if kind in BINARY:
            return _write_parquet(file, names, batches, metadata)
        if packing:
            file = _packing(file, Path(path), stack)
        if kind == ".geojson":
            return write_geojson(file, table, names, batches)
        # Excel needs the mark to read UTF-8, but other programs can trip on it.
        if not (path == "-" or (table.is_ascii() and "".join(names).isascii())):
            file.write(codecs.BOM_UTF8)
        # Semicolons stay, as the spreadsheet that wrote them expects them back.
        separator = "\t" if kind in (".tsv", ".tab") else ";" if table.separator == ";" else ","
        header = disarmed(strings(names), separator).to_pylist()
        file.write(separator.join(header).encode() + b"\n")
        for arrays in filter(lambda arrays: len(arrays[0]), batches):
            cells = [disarmed(as_text(array), separator) for array in arrays]
            if len(cells) == 1:  # readers skip an empty line
                cells[0] = pc.replace_substring_regex(cells[0], "^$", '""')
            cells[-1] = pc.binary_join_element_wise(cells[-1], scalar(""), scalar("\n"))
            file.write(bytes_of(pc.binary_join_element_wise(*cells, scalar(separator)))[0].data)


def _packing(file: IO[bytes], path: Path, stack: ExitStack) -> Any:
    packing = path.suffix.lower()
    if packing == ".zip":
        archive = stack.enter_context(zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED))
        name = path.stem if Path(path.stem).suffix else f"{path.stem}.csv"
        return stack.enter_context(archive.open(name, "w", force_zip64=True))
    if packing == ".gz":
        return stack.enter_context(gzip.GzipFile("", "wb", 6, file, mtime=0))
    return stack.enter_context((bz2.BZ2File if packing == ".bz2" else lzma.LZMAFile)(file, "wb"))


def _write_parquet(file: IO[bytes], names: list[str], batches: Batches, metadata: Any) -> None:
    import pyarrow.parquet

    names, metadata = list(as_names(names)), _with_text_labels(metadata)
    with ExitStack() as stack:
        writer = None
        for arrays in batches:
            batch = pa.RecordBatch.from_arrays(arrays, names, metadata=metadata)
            writer = writer or stack.enter_context(
                pyarrow.parquet.ParquetWriter(file, batch.schema)
            )
            try:  # the files of a folder may differ in their types
                writer.write_batch(
                    batch if batch.schema == writer.schema else batch.cast(writer.schema)
                )
            except pa.ArrowException as error:
                raise FormatError(
                    f"a column changes its type, which Parquet cannot hold ({error})"
                ) from None


def _with_text_labels(metadata: dict[bytes, bytes] | None) -> dict[bytes, bytes] | None:
    """Keep pandas from turning the names back into numbers or tuples, which `cluster` is not."""
    if not metadata or b"pandas" not in metadata:
        return metadata
    stored = json.loads(metadata[b"pandas"])
    if [level.get("pandas_type") for level in stored.get("column_indexes", [])] != ["unicode"]:
        stored["column_indexes"] = []
    return metadata | {b"pandas": json.dumps(stored).encode()}
