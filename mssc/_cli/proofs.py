"""What `--certify`, `--save-proof` and `mssc verify` do and report."""

import sys
from argparse import Namespace
from dataclasses import replace
from typing import Any

from .._api.certify import certify
from .._api.proof import Proof
from .._api.verification import Verification, gap_between, in_words
from .._data.matrices import is_better_dense, is_sparse
from .._files.columns import Choice, find_all, select
from .._files.expected import Expected, in_same_percent
from .._files.opening import open_table
from .._input.columns import as_names, listing
from .._problem.result import Result
from .input_file import InputFile, format_of, note, one_column
from .model_columns import columns_for


def make(arguments: Namespace, data: InputFile, result: Result) -> Proof:
    return certify(
        data.points,
        result,
        time_limit=arguments.time_limit,
        sample_weight=data.selection.weights,
        impl=arguments.impl,
        n_threads=arguments.n_threads,
        progress=arguments.progress and sys.stderr.isatty(),
    )


def facts(proof: Proof, result: Result) -> dict[str, Any]:
    """The gap is that of the reported result, which need not be the proof's."""
    gap = gap_between(proof.lower_bound, result.objective)
    found = {"lower_bound": proof.lower_bound, "gap": gap, "stop_reason": proof.stop_reason}
    return found | ({"ignores_size_limits": True} if result._is_limited else {})


def summary(proof: Proof, result: Result) -> list[str]:
    if proof.lower_bound == 0 < result.objective:
        return [f"\nnothing is proven. {proof.explanation}"]
    verdict = in_words(proof.lower_bound, result.objective)
    if verdict.startswith("optimal"):
        return [f"\nproven {verdict}"]
    lines = [f"\nproven: {verdict}"]
    if proof.result.objective < result.objective:
        lines.append(f"The default search reaches {proof.result.objective:.9g}.")
    return lines + [proof.explanation] * (proof.stop_reason != "gap" or result._is_limited)


def save(arguments: Namespace, data: InputFile, proof: Proof, result: Result) -> None:
    """The file is about the reported result, which need not be the proof's."""
    model, column = (
        data.model(result, arguments),
        one_column("--weights", arguments.weights, data.table),
    )
    source = {name: getattr(model, name) for name in ("shift", "scale", "missing", "_reading")}
    source["nan_policy"] = "drop" if arguments.drop_missing else "raise"
    source["columns"] = model.columns
    source["weights"] = (
        None
        if column is None
        else as_names(data.table.all_names())[find_all(data.table, [column])[0]]
    )
    replace(proof, result=result, _source=source).save(arguments.save_proof)


def verify_file(arguments: Namespace) -> tuple[Verification, str]:
    """Return what the check has found, and a line on the rows that it is about."""
    proof, notes = Proof.load(arguments.proof), list[str]()
    model, source = proof._model(), proof._source or {}
    reading, drops = model._reading or {}, model.nan_policy == "drop"
    expected = Expected(model.columns, model.centers.shape[1], reading)
    with open_table(
        arguments.file, format_of(arguments, [*model.missing], drops), notes, expected
    ) as table:
        weights = (
            one_column("--weights", arguments.weights, table)
            if arguments.weights
            else source["weights"]
        )
        if weights is not None:
            table.left_out = table.left_out | dict.fromkeys(find_all(table, [weights]), "")
        columns = columns_for(arguments.columns, model, table, notes)
        selection = select(table, Choice(columns, (), weights, model.missing, drops), notes)
    for message in notes:
        note(message)
    points = in_same_percent(
        selection.points, selection.percent, reading.get("percent", [0] * len(columns))
    )
    points = points.toarray() if is_sparse(points) and is_better_dense(points) else points
    found = proof.check(
        points, selection.weights, impl=arguments.impl, n_threads=arguments.n_threads
    )
    facts = [f"k = {len(model.centers)}", *["cosine distance"] * (proof.metric == "cosine")]
    facts += ["shifted and scaled as the proof says"] * (model.scale is not None)
    facts += [f"weighted by {weights}"] * (weights is not None)
    facts += ["size limits and fixed centres are not checked"] * proof.result._is_limited
    return found, f"{points.shape[0]:,} rows of {listing(selection.names)}; {'; '.join(facts)}"
