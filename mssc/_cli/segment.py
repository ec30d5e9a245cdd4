"""`mssc segment`: turns the flags into a call of `segment`, and writes what they ask for."""

import math
import sys
from argparse import Namespace
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from .._files import output
from .._files.arrow import from_numpy
from .._files.expected import reading_of
from .._files.opening import open_table
from .._files.raw_columns import read_raw
from .._files.table import Table
from .._input.columns import as_names
from .._segment.driver import segment
from .._segment.segmentation import Segmentation
from .arguments import parse_columns
from .input_file import format_of, marks_of, note, one_column

PASSED_ON = (
    *("k", "rare", "size_min", "size_max", "equal_sizes", "fixed_centers", "previous"),
    *("effort", "seed", "time_limit", "n_threads", "impl"),
)


def segment_file(arguments: Namespace) -> Segmentation:
    marks, notes = marks_of(arguments), list[str]()
    form = format_of(arguments, marks, keeps_empty_rows=True)
    with open_table(arguments.file, form, notes) as table:
        raw, numeric = read_raw(table, marks, max(arguments.n_threads or 0, 0) or None)
        shown, n = table.stand_in or table, len(raw.columns[0].values)
        about_columns = _about_columns(arguments, table, raw.names)
        if len(place := about_columns["place"] or ()) == 2:
            latitude, longitude = (column.name for column in raw.find(place))
            shown.place = latitude, longitude
        if arguments.output:
            output.check_size("--output", arguments.output, n, shown.width + 2)
            output.check_cells(arguments.output, shown)
        for message in notes:
            note(message)
        found = segment(
            replace(raw, reading=reading_of(table, form, [])),
            missing=marks,
            progress=arguments.progress and sys.stderr.isatty(),
            **{name: getattr(arguments, name) for name in PASSED_ON},
            **about_columns,
        )
        found.rename({int(key) if key.isdecimal() else key: name for key, name in arguments.name})
        if arguments.output:
            added = output.label_columns(found.labels, np.ones(n, bool), found.names)
            output.write_labelled_rows(arguments.output, table, numeric, added)
    if arguments.labels:
        output.write_labels(arguments.labels, from_numpy(found.labels))
    if arguments.save:
        found.save(arguments.save)
    if arguments.report:
        found.report(arguments.report, title=arguments.title)
    return found


def _about_columns(arguments: Namespace, table: Table, every: list[str]) -> dict[str, Any]:
    names = as_names(table.all_names())

    def name_of(column: str | int | None) -> str | None:
        return names[column] if isinstance(column, int) else column

    def listed(*texts: str) -> list[Any]:
        return [name_of(column) for text in texts for column in parse_columns(text, table)]

    clips: dict[str, float | None] = {}
    for columns, _, value in sorted(text.rpartition("=") for text in arguments.clip):
        limit = None if value.lower() == "none" else _number("--clip", value)
        clips |= dict.fromkeys(listed(columns) if columns else every, limit)
    return {
        "columns": None if arguments.columns is None else listed(arguments.columns),
        "exclude": listed(*arguments.exclude),
        "describe": listed(*arguments.describe),
        "place": None if arguments.place is None else listed(arguments.place),
        "kinds": {name: kind for columns, kind in arguments.kind for name in listed(columns)},
        "column_weights": {
            name: _number("--column-weight", weight)
            for columns, weight in arguments.column_weight
            for name in listed(columns)
        },
        "clip": clips,
        "sample_weight": name_of(one_column("--weights", arguments.weights, table)),
        "size_weight": name_of(one_column("--size-weights", arguments.size_weights, table)),
    }


def _number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{flag} needs a number, got {text!r}") from None


def segment_facts(found: Segmentation) -> dict[str, Any]:
    segments = [asdict(each) for each in found.segments]
    for j, facts in enumerate(segments):
        facts["stability"] = None if found.stability is None else found.stability[j]
        facts["profile"] = {
            name: None if isinstance(value, float) and math.isnan(value) else value
            for name, value in facts["profile"].items()
        }
    return {
        "rows": len(found.labels),
        "k": found.k,
        "segments": segments,
        "separated": found.separated,
        "other_ks": found.other_ks,
        "verdict": found.verdict,
        "preparation": found.preparation,
        "objective": found.result.objective,
        "seed": found.result.seed,
        "moves": None if found.moves is None else found.moves.tolist(),
    }
