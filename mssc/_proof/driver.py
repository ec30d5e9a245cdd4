"""Looks for the certificate with the highest bound, until the gap is small or no longer falls."""

import math

import numpy as np

from .._core.algebra import Algebra
from .._core.line import as_line, optimum
from .._data.matrices import is_sparse
from .._types import IndistinctPointsError
from .ascent import Ascent, Budget
from .bases import FEW_AXES, choose_bases, own_columns
from .check import MAX_PRICE, Basis, Certificate
from .record import Reason, Record
from .semidefinite import Rounds, are_cheap

# A check takes about this many times as long with each further axis.
GROWTH_PER_AXIS = 3
# The budget of checks mostly suffices for USUAL_AXES.
USUAL_AXES = 5
# Prices take less time than groups. They come first if they promise this gap, and then mostly do.
PRICED_GAP = 0.03


def prove(record: Record) -> Reason:
    if record.k > len(record.weights):  # the optimum is zero
        return "gap" if record.is_done() else "stalled"
    if not record.is_done():
        record.search_from(record.best.centers, "standard")
    if record.is_done():
        return "gap"
    reason: Reason = "stalled"
    try:
        if is_sparse(record.rows):
            reason = Rounds(record).run()
        elif not (record.rows.shape[1] == 1 and _prove_on_a_line(record)):
            reason = _prove_on_dense_rows(record)
    except IndistinctPointsError:  # rounding has made the points too few for a search
        pass
    return "gap" if record.is_done() else reason


def _prove_on_a_line(record: Record) -> bool:
    """The dynamic programme gives prices that leave no gap."""
    line, basis = as_line(record.rows[:, 0], record.weights), own_columns(1)
    if not 1 < record.k < len(line.values):
        return False
    best = optimum(record.engine, line, record.k, record.runtime)
    # One more cluster saves at most the error, and a higher penalty would only cost precision.
    penalty = min(best.penalty, best.error)
    rises = record.engine.cut_line(*line, penalty, record.runtime)[1]
    prices = np.minimum(record.engine.price_line(*line, rises, record.runtime), MAX_PRICE)
    slack = 1e-11 * best.error / record.k
    limits = penalty + slack, slack, 4000.0 * len(prices) + 1e6
    per_row = prices[np.searchsorted(line.values, record.rows[:, 0])]
    record.check(record.reduced(basis), Certificate(basis, per_row, limits))
    return record.is_done() or record.bound > (1 - 1e-7) * record.best.objective


def _prove_on_dense_rows(record: Record) -> Reason:
    """Begin with the bound that suits the data. The other follows if it may prove more."""
    engine, rows, weights, runtime = record.engine, record.rows, record.weights, record.runtime
    labels = engine.assign(engine.Points(rows, weights), record.best.centers, runtime)[0]
    (spectral, _), *options = choose_bases(
        Algebra(engine, runtime), rows, weights, labels, record.best.objective, record.gap
    )
    record.check(record.reduced(spectral), record.certificate._replace(basis=spectral))
    bases = [option.basis for option in options]
    if record.is_done() or not bases or rows.shape[1] <= FEW_AXES:
        return _prove_in_bases(record, bases)
    usual = [option for option in options if len(option.basis.scales) <= USUAL_AXES] or options
    if usual[-1].least_gap > PRICED_GAP:
        reason = Rounds(record).run()
        if record.is_done() or usual[-1].least_gap >= record.proven_gap():
            return reason
        better = [option.basis for option in options if option.least_gap < record.proven_gap()]
        last_reason = _prove_in_bases(record, better)
        return reason if record.parts else last_reason
    reason = _prove_in_bases(record, bases)
    is_cheap = math.isfinite(runtime.deadline) or are_cheap(len(rows), record.k)
    if record.is_done() or not (is_cheap or record.proven_gap() > 2 * PRICED_GAP):
        return reason
    last_reason = Rounds(record).run()
    return last_reason if record.parts else reason


def _prove_in_bases(record: Record, bases: list[Basis]) -> Reason:
    reason: Reason = "stalled"
    budget, earlier = Budget.for_size(len(record.rows), record.k, record.work_left), 0
    allowed = budget.rounds + budget.checks
    for basis in bases:
        axes, bound = len(basis.scales), record.bound
        if (
            record.is_done()
            or budget.last_check * GROWTH_PER_AXIS ** (axes - earlier) > budget.checks
        ):
            break
        reason, earlier = Ascent(record, basis, budget).run(), axes
        if record.bound == bound or reason == "work_limit":
            break
    record.work_left -= allowed - budget.rounds - budget.checks
    most = len(bases[-1].scales) if bases else 0
    return "dimensions" if len(record.certificate.basis.scales) < most > FEW_AXES else reason
