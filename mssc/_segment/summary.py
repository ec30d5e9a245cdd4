"""Tells a reader what the clusters are, and what sets them apart."""

import re
import shlex
from collections import Counter
from typing import Any

import numpy as np

from .._data.moments import Moments
from .._input.columns import listing
from .._problem.result import Result
from .._types import Floats

HEADING_WIDTHS = 14, 24, 40
LISTED_CLUSTERS, LISTED_COLUMNS, TELLING_COLUMNS = 30, 6, 3
# A centre stands out in a column if it lies STANDS_OUT standard deviations from the mean.
STANDS_OUT = 0.5
# One column decides the clusters if it has DECIDING_SHARE of all the variance, and DECIDING_RATIO
# times the median column's.
DECIDING_SHARE, DECIDING_RATIO, MIN_ROWS = 0.5, 10, 10


def note_on_scales(variances: Floats, names: list[str], rows: int) -> list[str]:
    if rows < MIN_ROWS or np.count_nonzero(variances) < 2:
        return []
    order = np.argsort(-variances, kind="stable")[: np.count_nonzero(variances)]
    for count in range(1, min(TELLING_COLUMNS, len(order) // 2) + 1):
        share = variances[order[:count]].sum() / variances.sum()
        usual = np.median(variances[order[count:]])
        if (
            share > 1 - (1 - DECIDING_SHARE) / count**2
            and variances[order[count - 1]] > DECIDING_RATIO * usual
        ):
            return [
                f"{listing([names[c] for c in order[:count]])} {'has' if count == 1 else 'have'}"
                f" {percent(share)} of the variance, so the other columns hardly count;"
                " --standardize gives each the same say"
            ]
    return []


def note_on_lists(variances: Floats, names: list[str]) -> list[str]:
    """Standardising would not help an embedding, whose numbers share a scale."""
    owners = [re.sub(r"\[\d+\]\Z", "", name) for name in names]
    is_listed = np.array([owner != name for owner, name in zip(owners, names, strict=True)])
    if not is_listed.any() or variances[~is_listed].sum() <= variances[is_listed].sum():
        return []
    others = [names[c] for c in np.argsort(-variances, kind="stable") if not is_listed[c]]
    owner, share = owners[is_listed.argmax()], variances[~is_listed].sum() / variances.sum()
    return [
        f"{listing(others, TELLING_COLUMNS)} {'has' if len(others) == 1 else 'have'}"
        f" {percent(share)} of the variance, and the lists in {owner} only the rest; if those are"
        f" embeddings, pass --columns {shlex.quote(owner)} --metric cosine"
    ]


def percent(share: float) -> str:
    """Format a share as a percentage, without rounding one below 1 up to 100%."""
    return f"{min(share, 0.999):.1%}" if 0.99 < share < 1 else f"{share:.0%}"


def counted(count: Any, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def explained_share(result: Result, moments: Moments) -> float | None:
    total = float(moments.variances @ moments.masses)
    return max(1 - result.objective / total, 0.0) if total else None


class Contrast:
    """How many standard deviations the clusters lie from the mean, column by column."""

    def __init__(self, scores: Floats, shares: Floats, explained: float | None) -> None:
        """`shares` are those of each column's variance that the clusters explain."""
        self.scores, self.shares, self.explained = scores, np.minimum(shares, 1.0), explained
        self.order = np.argsort(-self.shares, kind="stable")

    @classmethod
    def of_centers(cls, result: Result, weights: Floats, moments: Moments) -> "Contrast":
        mean, variances = moments.means, moments.variances
        masses = np.bincount(result.labels, weights, len(result.centers)) / weights.sum()
        explained = explained_share(result, moments)
        # Under cosine distance the centres are directions, and compare only with each other.
        if result._metric == "cosine":
            mean, explained = masses @ result.centers, None
            variances = np.full_like(mean, (masses @ np.square(result.centers - mean)).max())
        scores = (result.centers - mean) / np.sqrt(np.where(variances > 0, variances, np.inf))
        return cls(scores, masses @ np.square(scores), explained)

    def facts(self) -> dict[str, Any]:
        by_column = None if self.explained is None else self.shares.tolist()
        return {"explained_variance": self.explained, "explained_by_column": by_column}

    def standing_out(self, j: int, most: int) -> list[int]:
        """Return the columns that set a cluster apart, the most striking first."""
        sizes = abs(self.scores[j])
        return [
            c for c in np.argsort(-sizes, kind="stable")[:most].tolist() if sizes[c] > STANDS_OUT
        ]

    def high_or_low(self, j: int, c: int, name: str) -> str:
        return f"{'high' if self.scores[j, c] > 0 else 'low'} {listing([name])}"

    def of_cluster(self, j: int, names: list[str]) -> str:
        return ", ".join(self.high_or_low(j, c, names[c]) for c in self.standing_out(j, 2))

    def in_words(self, names: list[str], groups: str = "clusters") -> list[str]:
        telling = [c for c in self.order[:TELLING_COLUMNS] if self.shares[c] > 0.005]
        if self.explained is None:
            return [
                f"\nThe {groups} differ most in {listing([names[c] for c in telling])}."
            ] * bool(telling)
        lines = [f"\nThe {groups} explain {percent(self.explained)} of the variance."]
        if telling and len(names) > 1:
            parts = listing([f"{names[c]} ({percent(self.shares[c])})" for c in telling])
            lines.append(
                f"They differ most in these columns, by the share explained of each: {parts}."
            )
        return lines


def summarise(
    result: Result, centers: Floats, names: list[str], contrast: Contrast, seconds: float
) -> list[str]:
    """Return the lines of the summary. Of many columns, it shows the most telling ones."""
    metric = " cosine" * (result._metric == "cosine")
    state = "" if result.converged else ", not converged"
    shown, more = np.sort(contrast.order[:LISTED_COLUMNS]), "  ..." * (len(names) > LISTED_COLUMNS)
    headings = _headings([listing([names[c]]) for c in shown], names)
    width = max(HEADING_WIDTHS[0], *map(len, headings))
    titles = "".join(f" {heading:>{width}}" for heading in headings)
    load = "" if result.loads is None else f" {'load':>{width}}"
    lines = [
        f"k = {len(centers)},{metric} objective {result.objective:.9g}"
        f" (seed {result.seed}, {seconds:.2f} s{state})\n",
        f"{'cluster':>7} {'rows':>9}{load}{titles}{more}  stands out by",
    ]
    for j, center in enumerate(centers[:LISTED_CLUSTERS, shown]):
        loads = [] if result.loads is None else [result.loads[j]]
        values = "".join(f" {value:{width}.6g}" for value in [*loads, *center])
        lines.append(
            f"{j:7} {result.sizes[j]:9,}{values}{more}  {contrast.of_cluster(j, names)}".rstrip()
        )
    if len(centers) > LISTED_CLUSTERS:
        lines.append(f"and {len(centers) - LISTED_CLUSTERS} more; --centers writes them all")
    return lines + contrast.in_words(names) + on_moves(result)


def on_moves(result: Result) -> list[str]:
    """Return a sentence on the rows that kept their numbers, if there was an earlier clustering."""
    if result._moves is None or not result._moves[3].sum():
        return []
    _, earlier, new, counts = result._moves
    moved = counts[earlier != new].sum()
    share = percent(1 - moved / counts.sum())
    return [f"{share} of the rows kept their earlier number, and {moved:,} moved."]


def _headings(shown: list[str], names: list[str]) -> list[str]:
    """Leave out the middle of long names, but no more than keeps all the names distinct."""

    def cut(name: str, width: int) -> str:
        tail = (width - 3) // 2
        return name if len(name) <= width else f"{name[: width - 3 - tail]}...{name[-tail:]}"

    for width in HEADING_WIDTHS:
        counts = Counter(cut(listing([name]), width) for name in names)
        if all(counts[cut(name, width)] == 1 for name in shown):
            return [cut(name, width) for name in shown]
    return shown
