"""Fills the web page about a segmentation. The templates escape all that they are given."""

import math
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from .._api.colours import PALETTE, colours_for
from .._api.proposal import LEAST_SHARE, Candidate
from .._version import __version__
from . import place_map
from .profiles import Profiles, written, written_place
from .summary import counted, on_moves, percent
from .text import treated_alike
from .trust import verdict_on

if TYPE_CHECKING:
    from .segmentation import Segmentation

# With more segments, they are listed in a table, and only the first ones have a profile.
MOST_CARDS, MOST_TRAITS, MOST_EXAMPLE_COLUMNS = 10, 15, 7
# With more segments, the table of moves is left out.
MOST_MOVES = 30
# A bar of a profile has its full length at this many standard deviations.
FULL_SCORE = 2.0


@cache
def _templates() -> Any:
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("mssc._segment"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        each.__name__: each for each in (written, written_place, percent, counted, verdict_on)
    }
    return templates


def fragment(found: "Segmentation") -> str:
    return str(_templates().get_template("notebook.html").render(_facts(found)))


def page(found: "Segmentation", title: str | None) -> str:
    candidates = []
    if found.stability is not None:
        weakest = float(found.stability.min())
        tried = found._trust.proposal.candidates
        candidates = [c._replace(stability=weakest) if c.k == found.k else c for c in tried]
    return str(
        _templates()
        .get_template("page.html")
        .render(
            _facts(found),
            title=title,
            version=__version__,
            candidates=[(each, _judgement(each, found)) for each in candidates],
            examples=_examples(found),
            moves=_moves(found),
            on_moves=on_moves(found.result),
        )
    )


def _facts(found: "Segmentation") -> dict[str, Any]:
    profiles, segments = found._profiles, found.segments
    colours, drawn = [PALETTE[j % len(PALETTE)] for j in range(found.k)], None
    if profiles.place is not None:
        angles = (c.numbers(profiles.marks) for c in profiles.traits[profiles.place].columns)
        drawn = place_map.layout(
            next(angles), next(angles), found.result.labels, [each.center for each in segments]
        )
        if len(PALETTE) < found.k == len(drawn["centers"]):
            chosen = colours_for(np.array(drawn["centers"])[:, 1:], drawn["points"])
            colours = ["#" + bytes(each).hex() for each in (255 * chosen).round().astype(np.uint8)]
    shown = [c for c in profiles.contrast.order if profiles.traits[c].step.kind != "list"]
    return {
        "found": found,
        "rows": len(found.labels),
        "colours": colours,
        "map": drawn,
        "most_cards": MOST_CARDS,
        "profile": [_line(profiles, c) for c in shown[:MOST_TRAITS]],
        "unshown": len(shown[MOST_TRAITS:]),
        "explained": profiles.contrast.explained,
        "preparation": treated_alike(found.preparation),
    }


def _line(profiles: Profiles, c: int) -> dict[str, Any]:
    """A number's bar goes up or down from the average. Another trait's only shows how far it is."""
    trait, scores = profiles.traits[c], profiles.contrast.scores[:MOST_CARDS, c]
    return {
        "name": trait.name,
        "is_used": trait.is_used,
        "is_signed": trait.step.kind == "number",
        "everyone": profiles.cell(c, profiles.k),
        "cells": [
            (profiles.cell(c, j), round(max(-1, min(score / FULL_SCORE, 1)), 2))
            for j, score in enumerate(scores.tolist())
        ],
    }


def _judgement(candidate: Candidate, found: "Segmentation") -> str:
    if candidate.k == found.k:
        return "used here"
    if candidate.k in found.other_ks:
        return "also good"
    if candidate.smallest < LEAST_SHARE:
        return "one is tiny"
    is_unsteady = candidate.stability is not None and not candidate.holds_up()
    return "not stable" if is_unsteady else "less distinct"


def _moves(found: "Segmentation") -> list[tuple[str, list[int]]]:
    """Return each earlier segment's name and its rows in each new one, unless they are many."""
    if found.result._moves is None or max(found.k, found.result._moves[0]) > MOST_MOVES:
        return []
    rows = [] if found.moves is None else found.moves.tolist()
    return list(zip(found._sources.earlier_names or [""] * len(rows), rows, strict=True))


def _examples(found: "Segmentation") -> dict[str, Any]:
    """Return the typical rows, in the columns that differ most, after one that names them."""
    profiles, table = found._profiles, found._sources.table
    telling = [column for c in profiles.contrast.order for column in profiles.traits[c].columns]
    naming = [c for c in table.columns if found.preparation[c.name].endswith("an identifier")]
    columns = [c for c in [*naming[:1], *telling] if c.values.ndim == 1][:MOST_EXAMPLE_COLUMNS]

    def cell(column: Any, row: int) -> str:
        value = column.values[row]
        if column.texts is not None:
            return str(column.texts[value])
        return (
            "" if math.isnan(value) else f"{value:.15g}" if value.is_integer() else f"{value:.7g}"
        )

    return {
        "names": [column.name for column in columns],
        "rows": [
            [[cell(column, row) for column in columns] for row in rows[: 1 + 10 // found.k]]
            for rows in profiles.typical_rows[:MOST_CARDS]
        ],
    }
