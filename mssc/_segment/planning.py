"""Decides how each column is used, where the user has not, and keeps an account of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._core.options import check_choice, is_finite_number
from .._table.preparation import Step
from .._table.raw import Column, RawTable
from .._types import Floats
from .fitting import Fitted, fit_category, fit_number, fit_points
from .summary import counted

KINDS = ("number", "log", "category")


@dataclass(frozen=True)
class Wishes:
    """The arguments of `segment` that are about the columns."""

    columns: Any
    exclude: Any
    describe: Any
    kinds: Any
    place: Any
    column_weights: Any
    clip: Any
    rare: float
    counts: Sequence[str]  # the columns of weights and demands, which only describe
    fills_missing: bool


class Trait(NamedTuple):
    """A column, or the two of a place, by which the segments are described."""

    step: Step
    columns: list[Column]
    is_used: bool  # in the distance

    @property
    def name(self) -> str:
        return " and ".join(self.step.columns)


@dataclass
class Plan:
    traits: list[Trait] = field(default_factory=list)
    accounts: dict[str, str] = field(default_factory=dict)

    @property
    def steps(self) -> tuple[Step, ...]:
        return tuple(trait.step for trait in self.traits if trait.is_used)


def plan_for(table: RawTable, weights: Floats, marks: Sequence[str], wishes: Wishes) -> Plan:
    from . import kinds  # which needs Arrow

    def named(given: Any) -> list[str]:
        names = [given] if isinstance(given, str) else () if given is None else given
        return [column.name for column in table.find(list(map(str, names)))]

    def by_name(argument: str, given: Any) -> dict[str, Any]:
        if not isinstance(given := {} if given is None else given, Mapping):
            raise ValueError(f"{argument} must be a dict by the columns' names, got {given!r:.60}")
        return dict(zip(named(given), given.values(), strict=True))

    set_kinds = by_name("kinds", wishes.kinds)
    factors = by_name("column_weights", wishes.column_weights)
    clips = by_name("clip", wishes.clip) if isinstance(wishes.clip, Mapping) else {}
    usual_clip = "auto" if isinstance(wishes.clip, Mapping) else wishes.clip
    _check_values(set_kinds, factors, [usual_clip, *clips.values()], wishes.rare)
    given_place, chosen, excluded = map(named, (wishes.place, wishes.columns, wishes.exclude))
    if wishes.place is not None and len(set(given_place)) != 2:
        raise ValueError(f"place must name a latitude and a longitude, got {wishes.place!r:.60}")
    describing = {*named(wishes.describe), *set(named(wishes.counts)).difference(chosen)}
    insisted = {*chosen, *set_kinds, *factors, *named(wishes.describe), *given_place}
    wanted = insisted | describing if wishes.columns is not None else set(table.names)
    columns = [c for c in table.columns if c.name in wanted and c.name not in excluded]
    plan = Plan(accounts=dict.fromkeys(table.names, "left out, as asked"))

    free = [c for c in columns if c.name not in (*set_kinds, *given_place, *table.left_out)]
    pairs = [*([table.find(given_place)] if given_place else []), *kinds.places_in(free, marks)]
    places = {column.name: list(pair) for pair in pairs for column in pair}

    def fit(column: Column) -> Fitted:
        name, kind = column.name, set_kinds.get(column.name)
        if name in places:
            return fit_points("place", places[name], weights, marks)
        words = [] if column.texts is None else kinds.stray_words(column, marks)
        own_marks = [*marks, *(words or ())]
        if name not in insisted and (
            reason := kinds.reason_to_leave_out(column, table, own_marks, words is not None)
        ):
            return Fitted(None, reason)
        if column.values.ndim > 1 and kind is None:
            return fit_points("list", [column], weights, marks)
        is_category = kind is None and (words is None or kinds.is_category(column, own_marks))
        if is_category or kind == "category":
            return fit_category(column, weights, marks, wishes.rare)
        step, account = fit_number(column, weights, own_marks, kind, clips.get(name, usual_clip))
        told = "".join(f", {word!r:.40} taken as missing" for word in words or ())
        told += "".join(f", {text} may mean missing" for text in kinds.suspects(column, own_marks))
        return Fitted(step and replace(step, missing=tuple(words or ())), account + told)

    for column in columns:
        own = places.get(column.name, [column])
        if column is not own[0]:
            continue
        (step, account), names = fit(column), [each.name for each in own]
        weight = next((factors[name] for name in names if name in factors), 1)
        if step is None:
            account = f"left out as {account}"
        elif describing.intersection(names) or not weight:
            plan.traits.append(Trait(step, own, False))
            account = "only describes the segments"
        else:
            step = replace(step, factor=step.factor * math.sqrt(weight))
            plan.traits.append(Trait(replace(step, fills_missing=wishes.fills_missing), own, True))
            account += _on_missing(plan.traits[-1], marks) + f", weight {weight:g}" * (weight != 1)
        plan.accounts |= dict.fromkeys(names, account)
    if not plan.steps:
        told = "; ".join(f"{name}: {account}" for name, account in plan.accounts.items())
        raise ValueError(f"the table has no column to segment by ({told:.400})")
    return plan


def _on_missing(trait: Trait, marks: Sequence[str]) -> str:
    if trait.step.kind == "category":
        return ", with missing as a level" * ("" in trait.step.levels)
    count = int(np.isnan(trait.step.measured(trait.columns, marks)).any(axis=1).sum())
    fate = "filled with the mean" if trait.step.fills_missing else "kept"
    return f", {counted(count, 'missing value')} {fate}" * (count > 0)


def _check_values(
    kinds: dict[str, Any], weights: dict[str, Any], clips: list[Any], rare: Any
) -> None:
    for name, kind in kinds.items():
        check_choice(f"the kind of {name!r}", kind, KINDS)
    for name, weight in weights.items():
        if not (is_finite_number(weight) and 0 <= weight <= 1e12):
            raise ValueError(f"the weight of {name!r} must be from 0 to 1e12, got {weight!r}")
    for clip in clips:
        if not (clip in (None, "auto") or (is_finite_number(clip) and clip > 0)):
            raise ValueError(
                f"clip must be a positive number of deviations, 'auto' or None; got {clip!r}"
            )
    if not (is_finite_number(rare) and 0 <= rare < 1):
        raise ValueError(f"rare must be a share of the rows, from 0 to below 1; got {rare!r}")
