"""Reads JSON Lines, an array of JSON objects, and the points of GeoJSON.

The last two are parsed whole and written again as lines, so that Arrow finds all the types.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ..source import MAX_LINE_BYTES, FormatError, require
from ..table import Content, Table
from .columnar import typed_table

MAX_DOCUMENT_BYTES, MAX_DEPTH = 2**29, 64
# Objects whose keys all differ would make a huge table of nothing but gaps.
MAX_BLOCK_CELLS, OBJECTS_PER_BLOCK = 2**28, 4096
STRING = re.compile(rb'"(?:[^"\\\n]++|\\.)*+"')
# Python writes these, though JSON lacks them. The first group passes over strings.
NOT_FINITE = re.compile(b"(" + STRING.pattern + b")|NaN|-?Infinity")
KEY = re.compile(rb'"([^"\n]*+)"\s*+:')
COORDINATES = ("longitude", "latitude", "altitude")


def is_json(content: Content) -> object:
    head = content.head.decode(content.text.encoding or "utf-8", "replace").lstrip("\ufeff")
    return not content.form.separator and re.match(r'[\s\[]*\{\s*"[^"]*"\s*:', head)


def read_json(content: Content) -> Table:
    def chunks() -> Iterator[bytes]:
        return content.text.chunks(content.form.skip_rows)

    if _has_lines(content):
        return _table(chunks, "line", content.form.skip_rows)
    if content.size > MAX_DOCUMENT_BYTES:
        raise FormatError(
            f"it is one JSON document, over the limit of {MAX_DOCUMENT_BYTES:,} bytes for those;"
            " save it as JSON Lines"
        )
    content.file.seek(0)
    document = _parsed(content.file.read(), content.text.encoding)
    if isinstance(document, dict) and document.get("type") in ("FeatureCollection", "Feature"):
        return _points(document)
    if isinstance(document, dict) and document.get("format") == "mssc-model":
        raise FormatError("it is a saved model, and no table; `mssc.load` reads it")
    if isinstance(document, dict) and all(
        isinstance(each, dict | list) for each in document.values()
    ):
        raise FormatError(
            "it is one JSON object, and no list of records. To convert it:"
            " pandas.read_json(path).to_parquet('out.parquet')"
        )
    return _of_records([document] if isinstance(document, dict) else document)


def _has_lines(content: Content) -> bool:
    """Return whether an object ends the first line, and another follows or the name says so."""
    content.file.seek(0)
    head = content.file.read(MAX_LINE_BYTES).decode(content.text.encoding or "utf-8", "replace")
    is_named = (
        content.name.lower().endswith((".jsonl", ".ndjson")) and "[" not in head.partition("{")[0]
    )
    return is_named or bool(re.match(r"[\ufeff\s]*\{[^\n]*\}[ \t\r]*\n\s*\{", head))


def _parsed(text: bytes, encoding: str | None) -> Any:
    try:
        text = text.decode(encoding or "utf-8").lstrip("\ufeff").encode()
        _check_depth(text)
        return json.loads(text)
    except FormatError:
        raise
    except ValueError as error:
        raise FormatError(f"it is no valid JSON ({error})") from None


def _check_depth(text: bytes) -> None:
    brackets = STRING.sub(b"", text).translate(None, bytes(set(range(256)).difference(b"[]{}")))
    codes = np.frombuffer(brackets, np.uint8)
    if np.where(np.isin(codes, list(b"[{")), 1, -1).cumsum().max(initial=0) > MAX_DEPTH:
        raise FormatError(f"its JSON is nested deeper than the limit of {MAX_DEPTH}")


def _of_records(records: list[Any], unit: str = "record") -> Table:
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise FormatError(f"its {unit} {number} is no JSON object: {record!r:.60}")
    chunks = [
        "".join(
            json.dumps(each) + "\n" for each in records[start : start + OBJECTS_PER_BLOCK]
        ).encode()
        for start in range(0, len(records), OBJECTS_PER_BLOCK)
    ]
    return _table(lambda: chunks, unit)


def _points(document: dict[str, Any]) -> Table:
    """A property that has the name of a coordinate is left out beside it."""
    features = [document] if document["type"] == "Feature" else document.get("features")
    if not isinstance(features, list) or not features:
        raise FormatError("its GeoJSON has no features")
    records = []
    for number, feature in enumerate(features, 1):
        try:
            geometry = feature.get("geometry") or {"type": "Point", "coordinates": []}
            if geometry["type"] != "Point":
                raise FormatError(
                    f"its feature {number} is a {geometry['type']}; mssc reads only points"
                )
            record = {
                f"properties.{name}" if name in COORDINATES else name: value
                for name, value in (feature.get("properties") or {}).items()
            }
            place = dict(zip(COORDINATES, [*geometry["coordinates"]], strict=False))
        except (AttributeError, KeyError, TypeError):
            raise FormatError(f"its feature {number} is malformed: {feature!r:.100}") from None
        records.append(record | dict.fromkeys(COORDINATES[:2]) | place)
    table = _of_records(records, "feature")
    copies = {f"properties.{name}" for name in COORDINATES[:2]}
    left_out = {
        c: "a copy of the geometry" for c, name in enumerate(table.all_names()) if name in copies
    }
    collection = document if "features" in document else {"type": "FeatureCollection"}
    (table.stand_in or table).geojson = collection | {"features": features}
    return replace(table, left_out=table.left_out | left_out)


def _table(chunks: Callable[[], Iterable[bytes]], unit: str, skipped: int = 0) -> Table:
    """A first pass finds the types. The fields of an inner object become columns of their own."""
    reader = require("pyarrow.json", "a JSON file")

    def parsed(schema: Any) -> Iterator[Any]:
        first = 1 + skipped
        for chunk in chunks():
            if b"NaN" in chunk or b"Infinity" in chunk:
                chunk = NOT_FINITE.sub(lambda found: found[1] or b"null", chunk)
            lines = chunk.split(b"\n")[:-1]
            if schema is None:
                _check_shape(chunk, lines)
            try:
                if not chunk.isspace():
                    options = reader.ReadOptions(use_threads=False, block_size=len(chunk) + 1)
                    yield reader.read_json(
                        pa.BufferReader(chunk), options, reader.ParseOptions(schema)
                    )
            except pa.ArrowException as error:
                cause, _, row = str(error).removeprefix("JSON parse error: ").partition(" in row ")
                filled = [i for i, line in enumerate(lines) if line.strip()]
                place = (
                    filled[min(int(row), len(filled) - 1)]
                    if row.isdecimal()
                    else _first_invalid(lines)
                )
                raise FormatError(
                    f"its JSON cannot be read at {unit} {first + place}: {cause}"
                ) from None
            first += len(lines)

    schema, most_rows = pa.schema([]), 0
    for part in parsed(None):
        try:
            own = pa.schema(_without_times(pa.struct(part.schema)))
            schema = pa.unify_schemas([schema, own], promote_options="permissive")
        except pa.ArrowException as error:
            raise FormatError(
                f"a key of its JSON holds values of different types ({error})"
            ) from None
        most_rows = max(most_rows, len(part))
        _check_cells(most_rows, len(_flat(schema.empty_table()).schema))
    return typed_table(
        _flat(schema.empty_table()).schema,
        lambda _: (
            batch for part in parsed(schema) for batch in _flat(part).combine_chunks().to_batches()
        ),
        "it is no readable JSON",
    )


def _first_invalid(lines: list[bytes]) -> int:
    for place, line in enumerate(lines):
        try:
            json.loads(line.strip() or b"{}")
        except ValueError:
            return place
    return 0


def _check_shape(chunk: bytes, lines: list[bytes]) -> None:
    """Arrow would overflow its stack on deep nesting, and fill the memory with gaps."""
    _check_depth(chunk)
    if len(lines) * chunk.count(b":") > MAX_BLOCK_CELLS:
        _check_cells(len(lines), len(set(KEY.findall(chunk))))


def _check_cells(rows: int, keys: int) -> None:
    if rows * keys > MAX_BLOCK_CELLS:
        raise FormatError(f"its objects have {keys:,} different keys, so they are no table")


def _without_times(kind: Any) -> Any:
    """Arrow takes some strings for times, and would write them back in another way."""
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(_without_times(field.type)) for field in kind])
    if pa.types.is_list(kind):
        return pa.list_(_without_times(kind.value_type))
    return pa.string() if pa.types.is_timestamp(kind) else kind


def _flat(table: Any) -> Any:
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    return table
