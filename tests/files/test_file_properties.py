"""Random tables in random dialects. The reader returns the table or refuses, and never another."""

import csv
import io
import random

import pytest
from file_support import read_with_notes

from mssc._cli import main
from mssc._files import source
from mssc._files.blocks import text_blocks
from mssc._files.dialect import Dialect

AWKWARD = [
    *('"', '""', '12"', '"open', 'a "b" c', "it's", "#tag", "# 1 seller", "#", "%", "a,b", "a;b"),
    *("a\tb", "a|b", "two words", " lead", "trail ", "two\nlines", "a\n\n#b", "x\n1,2\ny", "\\"),
    *(
        "(1",
        "2)",
        "Zoë",
        "中文",
        "1 2",
        "12:30",
        "2024-03-11",
        "1.2.3",
        "a\u2028b",
        "a\x0cb",
        "3\n",
    ),
]
FILLERS = ["", "NA", "7", "-", "1,5", "True"]


def random_table(rng):
    """Return the rows' cells, with None for a gap, and which columns hold text."""
    n, is_text = rng.choice([3, 12, 60, 400]), [False] * rng.randint(1, 4)
    for _ in range(rng.randint(0, 2)):
        is_text.insert(rng.randint(0, len(is_text)), True)
    odd, gaps = rng.choice([0, 0.01, 0.3]), rng.choice([0, 0, 0.05])
    scales = [(10 ** rng.randint(0, 5), rng.choice([0, 1, 2, 6])) for _ in is_text]

    def cell(column, row):
        if is_text[column]:
            pool = AWKWARD + FILLERS * (row > 2)
            return rng.choice(pool) if row and rng.random() < odd else f"w{rng.randrange(99)}"
        scale, digits = scales[column] if row else (9, 0)  # else nothing tells 1.234 from 1234
        return None if row > 1 and rng.random() < gaps else round(rng.gauss(0, scale), digits)

    return [[cell(c, row) for c in range(len(is_text))] for row in range(n)], is_text


def as_file(rng, rows, is_text):
    """Return the bytes, and the cells as they were written."""
    separator, decimal = rng.choice(",,;\t\t| "), rng.choice("..,")
    gap, grouping = (
        rng.choice(["NA", "?", "" if separator != " " else "nan"]),
        rng.choice(["", "", ","]),
    )
    swap = str.maketrans(".,", ",." if decimal == "," else ".,")

    def written(value):
        if value is None or isinstance(value, str):
            return gap if value is None else value
        return format(value, grouping).removesuffix(".0").translate(swap)

    cells = [list(map(written, row)) for row in rows]
    top = [[f"c{c}" for c in range(len(is_text))]] * (len(is_text) == 1 or rng.random() < 0.7)
    ending, text = rng.choice(["\n", "\r\n"]), io.StringIO()
    is_safe = not any(separator in c or "\n" in c or "\t" in c for row in cells for c in row)
    if is_safe and separator in "\t|" and rng.random() < 0.5:
        text.writelines(separator.join(row) + ending for row in top + cells)
    else:
        needs_all = separator == " " and any(c == "" or "\t" in c for row in cells for c in row)
        quoting = csv.QUOTE_ALL if needs_all or rng.random() < 0.3 else csv.QUOTE_MINIMAL
        csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(
            top + cells
        )
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"])), cells


def outcome(seed, path, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(source, "FIRST_CHUNK_BYTES", rng.choice([40, 2**16]))
    monkeypatch.setattr(source, "CHUNK_BYTES", rng.choice([900, 2**16]))
    monkeypatch.setattr("mssc._files.formats.delimited.BYTES_PER_COLUMN", 1)
    rows, is_text = random_table(rng)
    content, cells = as_file(rng, rows, is_text)
    numbers = [[x for x, skipped in zip(row, is_text, strict=True) if not skipped] for row in rows]
    try:
        points, _ = read_with_notes(path, content, drop_missing=True)
    except ValueError as error:
        return str(error), cells
    assert points == [row for row in numbers if None not in row], content[:400]
    return None, cells


@pytest.mark.parametrize("first_seed", range(0, 320, 80))
def test_the_table_or_a_refusal(first_seed, tmp_path, monkeypatch):
    seeds = range(first_seed, first_seed + 80)
    refusals = [outcome(seed, tmp_path / "table", monkeypatch)[0] for seed in seeds]
    assert sum(map(bool, refusals)) < 0.1 * len(seeds), list(filter(None, refusals))


def cells_or_refusal(rows):
    try:
        return [[cell.strip() for cell in row] for row in rows]
    except source.FormatError:
        return None


def bulk_and_definition(seed):
    """Read the same damaged lines with Arrow, and one by one."""
    rng = random.Random(seed)
    separator, width = rng.choice(",;\t "), rng.randint(2, 4)
    dialect = Dialect(separator, rng.choice([None, None, False]), False, width, (width - 1,))
    odd = rng.sample(["#a", "# b", "#", "", '"', '"c"', '7"', f'"d{separator}1"', '"3"', "NA"], 2)

    def line():
        size = width - (rng.random() < 0.1)
        return separator.join(rng.choice([*odd, *"12345678"]) for _ in range(size))

    lines = [line() for _ in range(rng.randint(1, 12))]

    def bulk():
        for block in text_blocks(["\n".join([*lines, ""]).encode()], dialect, 1):
            columns = block.columns(list(range(width)))
            yield from zip(*(column.to_pylist() for column in columns), strict=True)

    return cells_or_refusal(bulk()), cells_or_refusal(row.cells for row in dialect.rows(lines, 1))


def test_the_bulk_parser_follows_the_dialect():
    for seed in range(1500):
        bulk, definition = bulk_and_definition(seed)
        assert bulk == definition, seed


@pytest.mark.parametrize("seed", range(40))
def test_the_output_holds_the_same_cells(seed, tmp_path):
    rng = random.Random(seed)
    cells = [[rng.choice(AWKWARD), f"{rng.random():.4f}", rng.choice(AWKWARD)] for _ in range(30)]
    with open(tmp_path / "in.csv", "w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["a", "x", "b"], *cells])
    assert main(["solve", str(tmp_path / "in.csv"), "-k", "2", "-o", str(tmp_path / "o.csv")]) == 0
    with open(tmp_path / "o.csv", encoding="utf-8-sig", newline="") as file:
        assert [row[:-1] for row in csv.reader(file)][1:] == cells
