"""`mssc predict`: labels the rows of a file by a saved model, a part at a time."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice

import numpy as np
import pyarrow as pa

from .._data.matrices import is_sparse
from .._files import output
from .._files.arrow import Array
from .._files.columns import Choice, Selection
from .._files.expected import Expected, in_same_percent
from .._files.opening import open_table
from .._files.parts import Cells, parts
from .._files.table import Table
from .._input.columns import listing
from .._problem.saved_model import SavedModel, load
from .input_file import format_of, marks_of, note, note_on_blank_rows
from .model_columns import as_wide_as_each_other, columns_for, read_for, width_of


def label_file(arguments: Namespace) -> str:
    """Write the labelled rows, and return a line about them."""
    model, notes = load(arguments.model), list[str]()
    if arguments.use_prices and model.prices is None:
        raise ValueError("--use-prices needs a model that was solved with size limits")
    is_settled = arguments.keep_missing or arguments.drop_missing
    keeps = arguments.keep_missing or (model.nan_policy == "omit" and not is_settled)
    drops = arguments.drop_missing or (model.nan_policy == "drop" and not is_settled)
    if model._preparation and drops:
        raise ValueError("--drop-missing does not apply to a model of segments, which keeps them")
    added = ["cluster", *["cluster_name"] * bool(model.names), *["distance"] * arguments.distances]
    marks = [*model.missing, *marks_of(arguments)]
    expected = Expected(model.columns, width_of(model), model._reading or {})
    form = format_of(arguments, marks, keeps or drops)
    with open_table(arguments.file, form, notes, expected) as table:
        if is_sparse(table.matrix) and model.columns is None and arguments.columns is None:
            model = as_wide_as_each_other(model, table)
        shown = table.stand_in or table
        columns = columns_for(arguments.columns, model, table, notes)
        output.check_cells(arguments.output or "", shown)
        for message in notes:
            note(message)
        labels = _Labels(model, "omit" if keeps else "raise", arguments)

        has_labels = table.is_text and arguments.columns is None  # as when `solve` chooses columns
        unused = set(range(table.width * has_labels)).difference(columns, table.left_out)
        threads = max(arguments.n_threads or 0, 0)
        choice = Choice(columns, (), None, marks, drops, threads, keeps, is_part=True)
        waiting = parts(table, partial(read_for, model, choice), sorted(unused))
        if arguments.output:
            _write(arguments.output, shown, added, waiting, labels)
        else:
            for selection, _ in waiting:
                labels.of(selection)
    if arguments.labels:
        output.write_labels(arguments.labels, pa.concat_arrays(labels.clusters))
    return labels.report()


def _write(
    path: str,
    shown: Table,
    added: list[str],
    waiting: Iterator[tuple[Selection, Cells]],
    labels: "_Labels",
) -> None:
    def batches(selection: Selection, blocks: Cells) -> Iterator[list[Array]]:
        extra = labels.of(selection)[: len(added)]
        output.check_size("--output", path, labels.rows, shown.width + len(added))
        for cells in blocks:
            yield [*cells, *(column[: len(cells[0])] for column in extra)]
            extra = [column[len(cells[0]) :] for column in extra]

    first = list(islice(waiting, 1))
    numeric, every = first[0][0].numeric, chain((first.pop() for _ in range(1)), waiting)
    written = chain.from_iterable(batches(*part) for part in every)
    output.write_rows(path, shown, added, numeric, written)


class _Labels:
    """Labels the parts of a file in turn, and keeps count."""

    def __init__(self, model: SavedModel, nan_policy: str, arguments: Namespace) -> None:
        self.model, self.options = model, (nan_policy, arguments.n_threads, arguments.use_prices)
        self.percent = (model._reading or {}).get("percent", [0] * model.centers.shape[1])
        self.clusters: list[Array] = []  # kept for --labels
        self.keeps_clusters = bool(arguments.labels)
        self.rows = self.labelled = self.blank = self.first_blank = 0
        self.doubtful: dict[str, None] = {}  # the columns with percent signs on only one side

    def of(self, selection: Selection) -> list[Array]:
        """Return the columns of clusters, of any names, and of distances."""
        found = np.zeros(0, np.intp), np.zeros(0)
        if selection.kept.any():
            points = in_same_percent(selection.points, selection.percent, self.percent)
            found = self.model._nearest(points, *self.options)
        sides = zip(selection.names, selection.percent, self.percent, strict=False)
        self.doubtful |= {name: None for name, now, then in sides if {now, then} == {0, 1}}
        if len(blank := np.flatnonzero(selection.kept)[np.isnan(found[1])]) and not self.blank:
            self.first_blank = self.rows + blank[0]
        self.blank, self.labelled = self.blank + len(blank), self.labelled + len(found[0])
        self.rows += len(selection.kept)
        clusters = output.label_columns(found[0], selection.kept, self.model.names)
        self.clusters += [clusters["cluster"]] * self.keeps_clusters
        return [*clusters.values(), output.with_dropped_rows(found[1], selection.kept)]

    def report(self) -> str:
        if self.blank:
            note(note_on_blank_rows(self.blank, self.first_blank))
        if self.doubtful:
            note(
                f"percent signs stand in {listing(list(self.doubtful))} here or in the model's"
                " file, but not in both. 10% is read as 10, so the labels are wrong if the other"
                " has 0.1"
            )
        count, k = self.rows - self.labelled, len(self.model.centers)
        dropped = f"; {count:,} with a missing value got no label" * (count > 0)
        return f"labelled {self.labelled:,} rows with {k} clusters{dropped}"
