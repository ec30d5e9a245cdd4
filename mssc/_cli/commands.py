"""What each command does. Each returns False if Ctrl-C cut it short."""

import json
import math
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._api import plots
from .._api.solve import solve as solve_points
from .._api.sweep import sweep as sweep_points
from .._core.result import Result
from .._core.runtime import halting_on_interrupt
from .._files import output
from .._files.columns import listing
from .._types import Floats
from . import proofs
from .input_file import InputFile, note

PLOT_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
LISTED_CLUSTERS, LISTED_COLUMNS = 30, 6
SOLVE_OPTIONS = (
    *("method", "n_starts", "improve", "alpha", "max_iter"),
    *("size_min", "size_max", "equal_sizes"),
)
DEMO_POINTS, DEMO_K = 50_000, 20


def solve(arguments: Namespace) -> bool:
    _check_outputs(arguments)
    if arguments.certify and arguments.metric == "cosine":
        raise ValueError("--certify does not apply to --metric cosine")
    data = InputFile(arguments)
    options = {name: getattr(arguments, name) for name in SOLVE_OPTIONS}
    init = data.read_centers(arguments.init) if arguments.init else None
    began = time.perf_counter()
    with halting_on_interrupt() as halted:
        result = solve_points(
            data.points, arguments.k, init=init, **options, **_search_options(arguments, data)
        )
        seconds = time.perf_counter() - began
        proof = proofs.make(arguments, data, result) if arguments.certify else None
    if proof and arguments.method == "auto" and init is None:
        result = replace(proof.result, seed=result.seed)
    if halted.is_set():
        note("interrupted; this is the best clustering so far")
    centers = data.in_input_units(result.centers)
    if arguments.output:
        output.write_labelled_rows(arguments.output, data.table, data.selection, result.labels)
    if arguments.centers:
        output.write_centers(arguments.centers, data.table, data.selection, centers)
    if arguments.plot:
        _save_plot(arguments.plot, lambda ax: _draw_clusters(ax, data, result))
    facts = data.facts() | _result_facts(result, centers) | {"seconds": seconds}
    if halted.is_set():
        facts["stop_reason"] = "interrupted"
    summary = [data.describe(), *_summarise(result, centers, data.selection.names, seconds)]
    if proof:
        facts["proof"] = proofs.facts(proof, result)
        summary += proofs.summary(proof, result)
    _report(arguments, facts, summary)
    return not halted.is_set()


def sweep(arguments: Namespace) -> bool:
    _check_outputs(arguments)
    data = InputFile(arguments)
    with halting_on_interrupt() as halted:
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
    _report(arguments, data.facts() | {"results": results}, [data.describe(), repr(swept)])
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
    summary = [
        f"{DEMO_POINTS:,} generated points in the plane",
        *_summarise(result, result.centers, ["x", "y"], seconds),
        f"\nOne run of ordinary k-means ends {plain.objective / result.objective - 1:.1%} higher.",
    ]
    _report(arguments, _result_facts(result, result.centers) | {"seconds": seconds}, summary)
    return True


def _search_options(arguments: Namespace, data: InputFile) -> dict[str, Any]:
    shared = ("impl", "effort", "seed", "time_limit", "n_threads", "metric")
    return {name: getattr(arguments, name) for name in shared} | {
        "sample_weight": data.selection.weights,
        "progress": arguments.progress and sys.stderr.isatty(),
    }


def _destinations(arguments: Namespace) -> dict[str, str]:
    paths = {f"--{name}": getattr(arguments, name, None) for name in ("output", "centers", "plot")}
    return {flag: path for flag, path in paths.items() if path is not None}


def _check_outputs(arguments: Namespace) -> None:
    destinations = _destinations(arguments)
    if arguments.json and "-" in destinations.values():
        raise ValueError("--json and a file named - cannot share standard output")
    if arguments.plot is not None:
        if _plot_format(arguments.plot) not in PLOT_FORMATS:
            raise ValueError(f"--plot {arguments.plot} must end in .png, .svg, .pdf or .jpg")
        plots.require_matplotlib()
    inputs = [getattr(arguments, name, None) for name in ("file", "init")]
    output.check_destinations(destinations, list(filter(None, inputs)))


def _plot_format(path: str) -> str:
    return Path(path).suffix.lower().lstrip(".")


def _save_plot(path: str, draw: Callable[[Any], object]) -> None:
    from matplotlib.figure import Figure  # pyplot would want a screen

    figure = Figure(figsize=(8, 6), layout="constrained")
    draw(figure.subplots())
    with output.replacing(path) as file:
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
    }


def _summarise(result: Result, centers: Floats, names: list[str], seconds: float) -> list[str]:
    metric = " cosine" * (result._metric == "cosine")
    state = "" if result.converged else ", not converged"
    shown = [listing([name])[:14] for name in names[:LISTED_COLUMNS]]
    more = "  ..." * (len(names) > LISTED_COLUMNS)
    lines = [
        f"k = {len(centers)},{metric} objective {result.objective:.9g}"
        f" (seed {result.seed}, {seconds:.2f} s{state})\n",
        f"{'cluster':>7} {'rows':>9}" + "".join(f" {name:>14}" for name in shown) + more,
    ]
    for j, center in enumerate(centers[:LISTED_CLUSTERS, :LISTED_COLUMNS]):
        values = "".join(f" {value:14.6g}" for value in center)
        lines.append(f"{j:7} {result.sizes[j]:9,}{values}{more}")
    if len(centers) > LISTED_CLUSTERS:
        lines.append(f"and {len(centers) - LISTED_CLUSTERS} more; --centers writes them all")
    return lines


def _report(arguments: Namespace, facts: dict[str, Any], summary: list[str]) -> None:
    stream = sys.stderr if "-" in _destinations(arguments).values() else sys.stdout
    print(json.dumps(facts) if arguments.json else "\n".join(summary), file=stream)
