"""Turns many cells of text into numbers at once.

Cells that differ only in their digits have the same shape. `numbers` judges each shape once.
"""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .._table.numbers import MISSING, PLAIN, SPACES, TRUTHS, UNITS, is_missing, parse, unit_of
from .._types import Floats, Labels
from .arrow import Array, bytes_of, from_bytes, from_numpy, strings, to_numpy

# The kinds of cell. A number with a unit has a kind of its own, from NUMBER + 1 on.
TEXT, TRUE, FALSE, BLANK, ABSENT, NUMBER = range(6)
KINDS, PERCENTAGE = NUMBER + 1 + len(UNITS), NUMBER + 1 + UNITS.index("%")

WORDS = "|".join(map(re.escape, sorted({*MISSING, *TRUTHS})))
SIGNS = f"-+.,'()\\p{{Nd}}de{SPACES}{UNITS}\u2019\u2212\uff01-\uff5e"
WORTH_A_LOOK = f"(?i)^(?:[{SIGNS}]*|[{SPACES}]*(?:{WORDS})[{SPACES}]*)$"
ZERO, ONE = b"01"


def _bare_codes(decimal: str) -> tuple[bytes, bytes]:
    """Return what `bytes.translate` needs to make a float's bytes of a number's."""
    kept = f"0123456789+-(eEdD{decimal}".encode()
    return bytes.maketrans(kept, b"0123456789+--eeee."), bytes(set(range(256)).difference(kept))


BARE_CODES = {decimal: _bare_codes(decimal) for decimal in ".,"}


class Shape(NamedTuple):
    """The facts about one shape, or arrays of those about many."""

    kind: Any
    fits_point: Any = False
    fits_comma: Any = False
    has_point: Any = False
    has_comma: Any = False
    is_plain: Any = False  # Arrow's parser reads it
    is_padded: Any = False  # with zeros, like a code


@lru_cache(2**14)
def _judge(shape: str) -> Shape:
    word = shape.strip(SPACES).lower()
    if is_missing(shape):
        return Shape(ABSENT if word else BLANK, is_plain="0" not in shape)
    if word in TRUTHS:
        return Shape(TRUE if TRUTHS[word] else FALSE)
    fits = [not math.isnan(parse(shape, decimal)) for decimal in ".,"]
    if not any(fits):
        return Shape(TEXT)
    unit = 1 + UNITS.index(unit_of(shape)) if unit_of(shape) else 0
    is_plain, is_padded = bool(PLAIN.fullmatch(shape)), bool(re.fullmatch(r"0\d+", word))
    return Shape(NUMBER + unit, fits[0], fits[1], "." in shape, "," in shape, is_plain, is_padded)


@lru_cache(2**14)
def _bare_length(shape: str, decimal: str) -> int:
    """Return the bytes that BARE_CODES leaves of a number, or 0 if they do not spell its value."""
    bare = shape.encode().translate(*BARE_CODES[decimal])
    try:
        is_right = float(bare) == parse(shape, decimal)
    except ValueError:
        return 0
    return len(bare) * (is_right and not re.search(r"[\u2212\uff01-\uff5e]|[^\D0-9]", shape))


class Cells:
    """Columns of text, all of one length. Each result has a row per column."""

    def __init__(self, columns: list[Array], missing: frozenset[str]) -> None:
        self.cells, self.size = pa.concat_arrays(columns), (len(columns), len(columns[0]))
        encoded = _shapes(self.cells).dictionary_encode()
        worth = pc.match_substring_regex(encoded.dictionary, WORTH_A_LOOK)
        self.shapes = ["text", "", *encoded.dictionary.filter(worth).to_pylist()]
        is_worth = to_numpy(worth, bool)
        self.indices = (is_worth * (1 + is_worth.cumsum()))[to_numpy(encoded.indices, np.int32)]
        if missing:
            marked = pc.is_in(pc.utf8_trim(self.cells, SPACES), value_set=strings(sorted(missing)))
            self.indices[to_numpy(marked, bool)] = 1
        kinds, *flags = np.array(list(map(_judge, self.shapes)), np.uint8).T
        self.facts = Shape(kinds, *(flag > 0 for flag in flags))

    def count(self, marked: Any) -> Labels:
        """Return how many cells of each column have one of the shapes that a mask marks."""
        if not marked.any():
            return np.zeros(self.size[0], np.intp)
        return np.asarray(np.count_nonzero(marked[self.indices].reshape(self.size), axis=1))

    def kinds(self) -> NDArray[np.uint8]:
        return np.reshape(self.facts.kind[self.indices], self.size)

    def values(self, decimal: str) -> Floats:
        """Return NaN for what is no number with this decimal mark."""
        values = np.full(len(self.cells), np.nan)
        fits = self.facts.fits_point if decimal == "." else self.facts.fits_comma
        lengths = np.array([_bare_length(shape, decimal) for shape in self.shapes], np.int32)
        if lengths.any():
            each = lengths[self.indices]
            bulk = each > 0
            cells = self.cells if bulk.all() else self.cells.filter(from_numpy(bulk))
            text = bytes_of(cells)[0].tobytes().translate(*BARE_CODES[decimal])
            ends = np.append(np.int32(0), each[bulk].cumsum(dtype=np.int32))
            values[bulk] = to_numpy(from_bytes(text, ends).cast(pa.float64()))
        if (is_rest := fits & (lengths == 0)).any():
            rest = is_rest[self.indices]
            values[rest] = [
                parse(c, decimal) for c in self.cells.filter(from_numpy(rest)).to_pylist()
            ]
        return values.reshape(self.size)


def _shapes(cells: Array) -> Array:
    """Write 1 for each digit, but for a 0 that leads its run, which rules out a thousands mark."""
    if not len(cells):
        return cells
    text, ends = bytes_of(cells)
    is_digit = text - ZERO < 10
    follows = np.append(False, is_digit)
    follows[ends] = False
    is_one = is_digit & (follows[:-1] | (text != ZERO))
    return from_bytes(text + (ONE - text) * is_one, ends)
