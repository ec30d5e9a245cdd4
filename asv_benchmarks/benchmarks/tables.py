"""Generated text tables of the usual kinds."""

import numpy as np
import pandas as pd

ROWS = 20_000


def _frame(columns, digits, label=True, rows=ROWS):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame((100 * rng.normal(size=(rows, columns))).round(digits)).add_prefix("x")
    if label:
        frame.insert(0, "name", [f"item {i:x}" for i in rng.integers(2**40, size=rows)])
    return frame


def _with_missing_values():
    frame = _frame(10, 2)
    return frame.mask(np.random.default_rng(1).random(frame.shape) < 0.01)


def _prose(ending):
    frame = _frame(4, 2)
    return frame.assign(
        review=frame.name + f', said "one buyer", was fine.{ending}' * 3, day="2024-03-11"
    )


def _prices():
    frame = _frame(6, 2)
    return frame.assign(**{c: (frame[c] * 50).map("${:,.2f}".format) for c in ("x0", "x1")})


def _inches():
    frame = _frame(6, 2)
    frame.loc[::50, "name"], frame.loc[1::50, "name"] = '"', '12" pipe'
    return frame


def _orders():
    frame = _frame(10, 2)
    return frame.assign(name="#" + frame.name + " café")


# Name -> the frame, and pandas' options for writing and reading it.
KINDS = {
    "long numbers": (lambda: _frame(10, 15, label=False), {}),
    "small integers": (lambda: _frame(20, 0, label=False).astype(int).abs() % 10, {}),
    "a text column": (lambda: _frame(10, 2), {}),
    "decimal commas": (lambda: _frame(10, 2), {"sep": ";", "decimal": ","}),
    "decimal commas, quoted": (lambda: _frame(10, 2, label=False), {"decimal": ","}),
    "missing values": (_with_missing_values, {}),
    "all quoted": (lambda: _frame(10, 2), {"quoting": 1}),
    "prose": (lambda: _prose(" "), {}),
    "cells of several lines": (lambda: _prose("\n"), {}),
    "prices": (_prices, {}),
    "ditto marks": (_inches, {"sep": "\t", "quoting": 3}),
    "hashtags, Windows-1252": (_orders, {"encoding": "cp1252"}),
    "300 columns, spaces": (lambda: _frame(300, 4, False, 1000), {"sep": " "}),
    "5,000 columns": (lambda: _frame(5000, 2, rows=100), {}),
}


def write(path, kind, megabytes):
    """Repeat some rows until the file has about this size. Return pandas' options for it."""
    make, options = KINDS[kind]
    text = make().to_csv(index=False, **options)
    header, rows = text.encode(options.get("encoding", "utf-8")).split(b"\n", 1)
    with open(path, "wb") as file:
        file.write(header + b"\n")
        file.writelines([rows] * max(1, round(megabytes * 1e6 / len(rows))))
    return options
