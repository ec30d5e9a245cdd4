"""What `--certify` does and reports."""

import decimal
import sys
from argparse import Namespace
from typing import Any

from .._api.certify import certify
from .._api.proof import Proof
from .._problem.result import Result
from .input_file import InputFile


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
    gap = max(1 - proof.lower_bound / result.objective, 0.0) if result.objective else 0.0
    found = {"lower_bound": proof.lower_bound, "gap": gap, "stop_reason": proof.stop_reason}
    return found | ({"ignores_size_limits": True} if result._is_limited else {})


def summary(proof: Proof, result: Result) -> list[str]:
    if result.objective == 0:
        return ["\nproven optimal"]
    if proof.lower_bound == 0:
        return [f"\nnothing is proven. {proof.explanation}"]
    upward = decimal.Context(prec=2, rounding=decimal.ROUND_CEILING)  # so that it stays true
    excess = upward.create_decimal(max(100 * (result.objective / proof.lower_bound - 1), 0.99e-6))
    lines = [f"\nproven: at most {excess.normalize():f}% above the optimum"]
    if proof.result.objective < result.objective:
        lines.append(f"The default search reaches {proof.result.objective:.9g}.")
    return lines + [proof.explanation] * (proof.stop_reason != "gap" or result._is_limited)
