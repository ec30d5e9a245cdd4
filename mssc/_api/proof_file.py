"""The file of a proof, an .npz without pickles. docs/reference/proof-file.md describes it."""

import json
import os
import zipfile
from typing import Any

import numpy as np

from .._core.destinations import replacing
from .._types import Group

FORMAT, VERSION = "mssc-proof", 1
# The arrays hardly compress, so a file that unpacks to far more than its size is no proof.
MAX_BYTES, MAX_RATIO, MAX_HEADER_BYTES = 2**35, 100, 2**26
# What a group has for each row, and for each cut.
BY_ROW, BY_CUT = ("rows", "shares", "prices", "scales"), ("cuts", "multipliers")


def check_name(name: str, path: str) -> None:
    if not path.lower().endswith(".npz"):
        raise ValueError(f"{name} must end in .npz; got {path!r}")


def write(path: str, header: dict[str, Any], arrays: dict[str, Any]) -> None:
    check_name("a proof's path", path)
    text = json.dumps({"format": FORMAT, "version": VERSION} | header)
    with replacing(path) as file:
        np.savez(
            file, header=text, **{name: each for name, each in arrays.items() if each is not None}
        )


def read(path: str | os.PathLike[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the header and the arrays. The caller checks their values."""
    with open(path, "rb") as file:
        try:
            sizes = {each.filename: each.file_size for each in zipfile.ZipFile(file).infolist()}
            most = min(MAX_BYTES, MAX_RATIO * os.fstat(file.fileno()).st_size)
            is_small = (
                sum(sizes.values()) <= most and sizes.get("header.npy", 0) <= MAX_HEADER_BYTES
            )
            file.seek(0)
            with np.load(file, allow_pickle=False) as archive:
                has_header = is_small and "header" in archive
                header = json.loads(archive["header"].item()) if has_header else None
                is_ours = isinstance(header, dict) and header.get("format") == FORMAT
                arrays = {name: archive[name] for name in archive if is_ours and name != "header"}
        except Exception as error:  # zipfile, zlib and NumPy have errors of every type
            raise ValueError(f"it is damaged, or no .npz file ({error})") from None
    if not is_small:
        raise ValueError(f"it unpacks to {sum(sizes.values()):,} bytes, which is too large for it")
    if not (is_ours and header):
        raise ValueError("it is no proof of mssc; `Proof.save` and `--save-proof` write those")
    if type(version := header.get("version")) is not int or version < 1:
        raise ValueError(f"it is damaged: its version is {version!r:.60}")
    if version > VERSION:
        raise ValueError(
            f"its format has version {version}, which is newer than the {VERSION} that this mssc"
            " reads; upgrade mssc"
        )
    if odd := [name for name, each in arrays.items() if np.asarray(each).dtype.kind not in "if"]:
        raise ValueError(f"it is damaged: its array {odd[0]} does not hold numbers")
    return header, arrays


def packed(groups: tuple[Group, ...], prices: Any) -> dict[str, Any]:
    """Join each kind of array of all the groups into one."""
    if not groups:
        return {}
    whole: list[dict[str, Any]] = [
        {"shares": np.ones(len(group["rows"])), "prices": prices[group["rows"]], **group}
        for group in groups
    ]
    joined = {
        name: np.concatenate([group[name] for group in whole])
        for name in (*BY_ROW, *BY_CUT, "factor")
    }
    joined["level"] = np.array([group["level"] for group in whole])
    joined["sizes"] = np.array([[len(group["rows"]), len(group["cuts"])] for group in whole])
    return {f"group_{name}": array for name, array in joined.items()}


def unpacked(arrays: dict[str, Any]) -> tuple[Any, ...]:
    if "group_sizes" not in arrays:
        return ()
    (rows, cuts), parts = arrays["group_sizes"].T, {"level": arrays["group_level"].tolist()}
    counts = (
        dict.fromkeys(BY_ROW, rows)
        | dict.fromkeys(BY_CUT, cuts)
        | {"factor": rows * (rows + 1) // 2}
    )
    for name, sizes in counts.items():
        array = arrays[f"group_{name}"]
        if sizes.min() < 0 or sizes.sum() != len(array):
            raise ValueError(f"group_{name} does not have the length that group_sizes gives")
        parts[name] = np.split(array, sizes.cumsum()[:-1])
    return tuple(dict(zip(parts, each, strict=True)) for each in zip(*parts.values(), strict=True))
