"""The file of a saved model, as JSON or .npz. docs/reference/saved-model.md describes it."""

import io
import json
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from .._core.destinations import replacing

FORMAT, VERSION = "mssc-model", 2
ARRAYS = ("shift", "scale", "prices", "centers")
SETTINGS = ("metric", "columns", "nan_policy", "missing")
# The fields that version 2 adds. A model that has none of them is written as version 1.
NEWER = ("prices", "names", "preparation")
# The entries of the optional field `reading`, with their types.
READING = {"header": bool, "quotes": bool, "skip_rows": int, "percent": list} | dict.fromkeys(
    ("separator", "sheet", "encoding", "decimal", "found_separator"), str
)


def check_name(name: str, path: str) -> None:
    if not path.lower().endswith((".json", ".npz")):
        raise ValueError(f"{name} must end in .json, or in .npz for a compact file; got {path!r}")


def checksum(fields: dict[str, Any]) -> int:
    value = 0
    for name in ARRAYS:
        if fields[name] is not None:
            value = zlib.crc32(np.ascontiguousarray(fields[name], "<f8").data, value)
    for step in fields["_preparation"] or ():
        value = zlib.crc32(np.array(step.numbers(), "<f8").data, value)
    return value


def write(path: str, fields: dict[str, Any]) -> None:
    check_name("a model's path", path)
    steps = fields["_preparation"] and [step.stored() for step in fields["_preparation"]]
    fields = fields | {"preparation": steps}
    version = VERSION if any(fields[name] is not None for name in NEWER) else 1
    header = {"format": FORMAT, "version": version} | {name: fields[name] for name in SETTINGS}
    header |= {name: fields[name] for name in ("names", "preparation") if fields[name]}
    header |= {"reading": fields["_reading"]} if fields["_reading"] else {}
    header["crc32"] = checksum(fields)
    arrays = {name: fields[name] for name in ARRAYS if fields[name] is not None}
    with replacing(path) as file:
        if path.lower().endswith(".npz"):
            np.savez_compressed(file, header=json.dumps(header), **arrays)
            return
        header |= {"shift": None, "scale": None}
        header |= {name: values.tolist() for name, values in arrays.items() if name != "centers"}
        lines = [f"  {json.dumps(name)}: {json.dumps(value)},\n" for name, value in header.items()]
        file.write("".join(["{\n", *lines, '  "centers": [']).encode())
        for j, center in enumerate(arrays["centers"]):
            file.write(f"{',' * (j > 0)}\n    {json.dumps(center.tolist())}".encode())
        file.write(b"\n  ]\n}\n")


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the fields, with the checksum if there is one. The caller checks their values."""
    with open(path, "rb") as file:
        content = file.read()
    try:
        document = _from_npz(content) if content.startswith(b"PK") else json.loads(content)
    except Exception as error:  # zipfile, zlib and NumPy have errors of every type
        raise ValueError(f"it is damaged, or neither JSON nor .npz ({error})") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(
            "it is no model of mssc; `Result.save` and `mssc solve --save` write those"
        )
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"it is damaged: its version is {version!r:.60}")
    if version > VERSION:
        raise ValueError(
            f"its format has version {version}, which is newer than the {VERSION} that this mssc"
            " reads; upgrade mssc"
        )
    document = dict.fromkeys(NEWER) | document
    if absent := [name for name in (*SETTINGS, *ARRAYS) if name not in document]:
        raise ValueError(f"it is damaged: it lacks {', '.join(absent)}")
    fields = {name: document.get(name) for name in (*SETTINGS, *ARRAYS, "names", "crc32")}
    return fields | {"_reading": document.get("reading"), "_preparation": document["preparation"]}


def check_reading(reading: Any, d: int) -> None:
    """Entries that a later version adds may pass."""
    is_sound = isinstance(reading, dict) and all(
        type(reading[name]) is kind for name, kind in READING.items() if name in reading
    )
    percent = reading.get("percent", [0] * d) if is_sound else []
    if not (
        len(percent) == d
        and all(each in (0, 0.01, 1) for each in percent)
        and reading.get("decimal", ".") in (".", ",")
    ):
        raise ValueError(f"reading is malformed: {reading!r:.60}")


def _from_npz(content: bytes) -> Any:
    if "header.npy" not in zipfile.ZipFile(io.BytesIO(content)).namelist():
        return None
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        arrays = {name: archive[name] for name in ARRAYS if name in archive}
        return dict.fromkeys(ARRAYS[:-1]) | json.loads(archive["header"].item()) | arrays


def is_model(path: str) -> bool:
    """Tell a model, even a damaged one, from a table of centres."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        head = file.read(200)
    return FORMAT.encode() in head or (head.startswith(b"PK") and b"header.npy" in head)
