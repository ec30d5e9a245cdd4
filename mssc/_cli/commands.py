"""What each command does. Each returns False if Ctrl-C cut it short."""

import json
import math
import shlex
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._api import choice, plots, proof_file, proposal, refits
from .._api.solve import solve as solve_points
from .._api.sweep import sweep as sweep_points
from .._core import destinations
from .._core.options import options_among
from .._core.threads.runtime import halting_on_interrupt
from .._data.moments import moments
from .._files import output
from .._files.folders import files_in
from .._problem import model_file
from .._problem.result import Result
from .._segment.summary import Contrast, summarise
from .._types import Floats
from . import proofs
from .input_file import InputFile, note, open_input
from .predict import label_file
from .segment import segment_facts, segment_file

PLOT_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
SOLVE_OPTIONS = (
    *("method", "n_starts", "improve", "alpha", "max_iter"),
    *("size_min", "size_max", "equal_sizes"),
)
DEMO_POINTS, DEMO_K = 50_000, 20


def solve(arguments: Namespace) -> bool:
    arguments.certify |= arguments.save_proof is not None
    _check_outputs(arguments)
    with open_input(arguments) as data:
        return _solve(arguments, data)


def _solve(arguments: Namespace, data: InputFile) -> bool:
    if arguments.output:
        width = (data.table.stand_in or data.table).width + 1
        output.check_size("--output", arguments.output, len(data.selection.kept), width)
        output.check_cells(arguments.output, data.table.stand_in or data.table)
    if arguments.labels:
        output.check_size("--labels", arguments.labels, len(data.selection.kept), 1)
    if arguments.centers:
        output.check_size("--centers", arguments.centers, arguments.k or 1, data.points.shape[1])
    if arguments.certify and data.missing_values:
        raise ValueError("--certify has no proof for missing values; use --drop-missing")
    options = {name: getattr(arguments, name) for name in SOLVE_OPTIONS}
    options |= _search_options(arguments, data)
    init = (
        data.in_solved_units(data.read_centers("--init", arguments.init))
        if arguments.init
        else None
    )
    fixed = arguments.fixed_centers and data.read_centers(
        "--fixed-centers", arguments.fixed_centers
    )
    options["fixed_centers"] = data.in_solved_units(fixed) if arguments.fixed_centers else None
    options["size_weight"] = data.selection.size_weights
    k, tried = len(init) if arguments.k is None and init is not None else arguments.k, None
    k = data.earlier.k if k is None and data.earlier else k
    began, proposed = time.perf_counter(), None
    with halting_on_interrupt() as halted:
        if k is None:
            tried, proposed = _survey(data, options, began)
            k = tried.best_k
        result = solve_points(data.points, k, init=init, **options)
        seconds = time.perf_counter() - began
        proof = proofs.make(arguments, data, result) if arguments.certify else None
    if proof and arguments.method == "auto" and init is None:
        result = replace(proof.result, seed=result.seed)
    checked = options_among(options, has_init=init is not None)
    result = refits.carried_over(result, data.earlier, data.points, checked)
    if halted.is_set():
        note("interrupted; this is the best clustering so far")
    centers = data.in_input_units(result.centers)
    if arguments.fixed_centers and data.standardized and arguments.metric != "cosine":
        centers[: len(fixed)] = fixed  # the way there and back has rounded them
    if arguments.output:
        added = output.label_columns(result.labels, data.selection.kept, result.names)
        output.write_labelled_rows(arguments.output, data.table, data.selection.numeric, added)
    if arguments.labels:
        output.write_labels(
            arguments.labels, output.with_dropped_rows(result.labels, data.selection.kept)
        )
    if arguments.centers:
        output.write_centers(arguments.centers, data.table, data.selection, centers)
    if arguments.save:
        data.model(result, arguments).save(arguments.save)
    if proof and arguments.save_proof:
        proofs.save(arguments, data, proof, result)
    if arguments.plot:
        _save_plot(arguments.plot, lambda ax: _draw_clusters(ax, data, result))
    contrast = Contrast.of_centers(result, data.weights, data.moments)
    facts = data.facts() | _result_facts(result, centers) | contrast.facts() | {"seconds": seconds}
    if halted.is_set():
        facts["stop_reason"] = "interrupted"
    summary = [
        data.describe(),
        *summarise(result, centers, data.selection.names, contrast, seconds),
    ]
    if tried:
        far_rows = np.flatnonzero(data.selection.kept)[tried.far_rows(result)]
        facts["reason_for_k"] = reason = tried.reason(far_rows, counted_from=1)
        summary.insert(1, f"{reason} -k sets another.")
    if proposed:
        facts["proposed_k"] = proposed
        summary.insert(
            2, f"To divide the rows all the same, -k {proposed} is proposed. {_hint(arguments)}"
        )
    if proof:
        facts["proof"] = proofs.facts(proof, result)
        summary += proofs.summary(proof, result)
    _report(arguments, facts, summary)
    return not halted.is_set()


def _survey(
    data: InputFile, options: dict[str, Any], began: float
) -> tuple[choice.Survey, int | None]:
    """Try values of k, and propose another if the best is 1.

    The seed that was used and the time that is left go into `options`.
    """
    checked = options_among(options)
    tried = choice.survey(data.points, data.weights, checked, began)
    options["seed"], proposed = checked.seed, 1
    if tried.best_k == 1:
        sample = proposal.Resampler(data.points, data.weights, checked)
        sample.deadline = began + 2 * choice.TIME_SHARE * checked.time_limit
        proposed = proposal.propose(sample, proposal.USUAL_KS, None).k
    if options["time_limit"]:
        options["time_limit"] = max(began + checked.time_limit - time.perf_counter(), 1e-9)
    return tried, proposed if proposed > 1 else None


def _hint(arguments: Namespace) -> str:
    command = f"mssc segment {shlex.quote(arguments.file)}"
    return f"`{command}` also prepares the columns, and describes the segments."


def segment(arguments: Namespace) -> bool:
    _check_outputs(arguments)
    with halting_on_interrupt() as halted:
        found = segment_file(arguments)
        facts, summary = (segment_facts(found), []) if arguments.json else ({}, [repr(found)])
    if halted.is_set():
        note("interrupted; these are the best segments so far, and their figures are poor")
    _report(arguments, facts, summary)
    return not halted.is_set()


def predict(arguments: Namespace) -> bool:
    if arguments.output is None and arguments.labels is None:
        arguments.output = "-"
    if arguments.distances and arguments.output is None:
        raise ValueError("--distances needs --output, as --labels writes the labels alone")
    _check_outputs(arguments)
    _report(arguments, {}, [label_file(arguments)])
    return True


def verify(arguments: Namespace) -> bool:
    found, subject = proofs.verify_file(arguments)
    _report(arguments, asdict(found), [subject, *[str(found)] * found.holds])
    if not found.holds:
        raise ValueError(str(found))
    return True


def sweep(arguments: Namespace) -> bool:
    _check_outputs(arguments)
    with open_input(arguments) as data, halting_on_interrupt() as halted:
        swept = sweep_points(data.points, arguments.k, **_search_options(arguments, data))
    if halted.is_set():
        note("interrupted; the later values of k were not searched, and their figures are poor")
    if arguments.plot:
        _save_plot(arguments.plot, lambda ax: plots.plot_elbow(swept, ax))
    results = [
        _result_facts(result, data.in_input_units(result.centers))
        | {"calinski_harabasz": _finite(ratio), "silhouette": _finite(width)}
        for result, ratio, width in zip(
            swept.results, swept.calinski_harabasz, swept.silhouette, strict=True
        )
    ]
    facts = data.facts() | {"best_k": swept.best_k, "results": results}
    if arguments.json:
        facts["proposed_k"] = swept.proposed_k
    hint = [_hint(arguments)] * (swept.best_k == 1)
    _report(arguments, facts, [data.describe(), repr(swept), *hint])
    return not halted.is_set()


def demo(arguments: Namespace) -> bool:
    _check_outputs(arguments)
    rng = np.random.default_rng(0)
    blob = rng.integers(30, size=DEMO_POINTS)
    spreads = rng.uniform(2, 6, size=(30, 1))[blob]
    X = rng.uniform(0, 100, size=(30, 2))[blob] + spreads * rng.normal(size=(DEMO_POINTS, 2))
    began = time.perf_counter()
    result = solve_points(X, DEMO_K)
    seconds = time.perf_counter() - began
    plain = solve_points(X, DEMO_K, method="kmeans++", improve="lloyd", n_starts=1)
    if arguments.plot:
        _save_plot(arguments.plot, lambda ax: plots.plot_clusters(X, result, ax))
    weights = np.ones(DEMO_POINTS)
    contrast = Contrast.of_centers(result, weights, moments(X, weights))
    summary = [
        f"{DEMO_POINTS:,} generated points in the plane",
        *summarise(result, result.centers, ["x", "y"], contrast, seconds),
        f"\nOne run of ordinary k-means ends {plain.objective / result.objective - 1:.1%} higher.",
    ]
    _report(arguments, _result_facts(result, result.centers) | {"seconds": seconds}, summary)
    return True


def _search_options(arguments: Namespace, data: InputFile) -> dict[str, Any]:
    shared = ("impl", "effort", "seed", "time_limit", "n_threads", "metric")
    return {name: getattr(arguments, name) for name in shared} | {
        "nan_policy": data.nan_policy,
        "sample_weight": data.selection.weights,
        "progress": arguments.progress and sys.stderr.isatty(),
    }


def _destinations(arguments: Namespace) -> dict[str, str]:
    paths = {
        f"--{name}".replace("_", "-"): getattr(arguments, name, None)
        for name in ("output", "labels", "centers", "save", "save_proof", "plot", "report")
    }
    return {flag: path for flag, path in paths.items() if path is not None}


def _check_outputs(arguments: Namespace) -> None:
    for flag, path in _destinations(arguments).items():
        if flag == "--save":
            model_file.check_name(flag, path)
        elif flag == "--save-proof":
            proof_file.check_name(flag, path)
        elif flag == "--report" and not path.lower().endswith((".html", ".htm")):
            raise ValueError(f"--report {path} must end in .html")
        elif flag not in ("--plot", "--report"):
            output.check_format(flag, path)
            if not any(output.suffixes(path)):
                setattr(arguments, flag[2:], destinations.resolved(path))
    paths = _destinations(arguments)
    if arguments.json and "-" in paths.values():
        raise ValueError("--json and a file named - cannot share standard output")
    if arguments.plot is not None:
        if _plot_format(arguments.plot) not in PLOT_FORMATS:
            raise ValueError(f"--plot {arguments.plot} must end in .png, .svg, .pdf or .jpg")
        plots.require_matplotlib()
    names = ("file", "init", "fixed_centers", "model", "previous")
    inputs = filter(None, (getattr(arguments, name, None) for name in names))
    destinations.check_destinations(
        paths, [file for path in inputs for file in files_in(path) or [path]]
    )


def _plot_format(path: str) -> str:
    return Path(path).suffix.lower().lstrip(".")


def _save_plot(path: str, draw: Callable[[Any], object]) -> None:
    from matplotlib.figure import Figure  # pyplot would want a screen

    figure = Figure(figsize=(8, 6), layout="constrained")
    draw(figure.subplots())
    with destinations.replacing(path) as file:
        figure.savefig(file, format=_plot_format(path), dpi=150)


def _draw_clusters(ax: Any, data: InputFile, result: Result) -> None:
    plots.plot_clusters(data.points, result, ax)
    names = data.selection.names
    if len(names) <= 2:
        for set_label, name in zip((ax.set_xlabel, ax.set_ylabel), names, strict=False):
            set_label(name + " (standardized)" * data.standardized, parse_math=False)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _result_facts(result: Result, centers: Floats) -> dict[str, Any]:
    return {
        "k": len(centers),
        "objective": result.objective,
        "metric": result._metric,
        "centers": centers.tolist(),
        "sizes": result.sizes.tolist(),
        "seed": result.seed,
        "converged": result.converged,
        "stop_reason": result.stop_reason,
    } | {
        name: value.tolist()
        for name in ("loads", "moves")
        if (value := getattr(result, name)) is not None
    }


def _report(arguments: Namespace, facts: dict[str, Any], summary: list[str]) -> None:
    stream = sys.stderr if "-" in _destinations(arguments).values() else sys.stdout
    try:
        print(json.dumps(facts) if arguments.json else "\n".join(summary), file=stream, flush=True)
    except OSError as error:
        error.filename = "standard output"
        raise
