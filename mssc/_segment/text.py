"""A segmentation as plain text."""

import textwrap
from typing import TYPE_CHECKING

from .._input.columns import listing
from .profiles import written
from .summary import LISTED_CLUSTERS, counted, on_moves, percent

if TYPE_CHECKING:
    from .segmentation import Segmentation

WIDTH, LISTED_TRAITS, CELL_WIDTH = 100, 12, 24
# More segments do not fit side by side.
MOST_SIDE_BY_SIDE = 10


def summary(found: "Segmentation") -> str:
    profiles, stability = found._profiles, found.stability
    lines = [f"{counted(found.k, 'segment')} of {len(found.labels):,} rows\n"]
    for each in found.segments[:LISTED_CLUSTERS]:
        facts = [counted(each.size, "row"), percent(each.share)]
        facts += [] if each.load is None else [f"load {written(each.load)}"]
        facts += [] if each.radius_km is None else [f"radius {written(each.radius_km)} km"]
        facts += [] if stability is None else [f"stability {stability[each.number]:.2f}"]
        lines.append(f"{each.number:2}  {listing([each.name])} ({', '.join(facts)})")
        lines.append(_wrapped(each.phrase, "    ", "    "))
    lines += [f"and {found.k - LISTED_CLUSTERS} more"] * (found.k > LISTED_CLUSTERS)
    names = [trait.name for trait in profiles.traits]
    shown = [c for c in sorted(profiles.contrast.order[:LISTED_TRAITS]) if profiles.cell(c, 0)]
    if shown and found.k <= MOST_SIDE_BY_SIDE:
        order = [found.k, *range(found.k)]
        rows = [[listing([names[c]]), *(profiles.cell(c, j) for j in order)] for c in shown]
        lines += ["", *_aligned([["Typical values", "all", *map(str, order[1:])], *rows])]
    explained = " ".join(
        profiles.contrast.in_words(names, "segments") + on_moves(found.result)
    ).strip()
    lines += ["", _wrapped(f"{found.verdict} {explained}"), "", "Preparation"]
    for account, columns in treated_alike(found.preparation).items():
        lines.append(_wrapped(f"{listing(columns)}: {account}", "  ", "    "))
    return "\n".join(lines)


def treated_alike(accounts: dict[str, str]) -> dict[str, list[str]]:
    """Gather the columns that were treated alike."""
    groups: dict[str, list[str]] = {}
    for name, account in accounts.items():
        groups.setdefault(account, []).append(name)
    return groups


def _wrapped(text: str, first: str = "", later: str = "") -> str:
    return textwrap.fill(
        text, WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False
    )


def _aligned(rows: list[list[str]]) -> list[str]:
    rows = [[row[0], *(cell[:CELL_WIDTH] for cell in row[1:])] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
