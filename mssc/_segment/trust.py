"""Chooses the number of segments, and says how far it can be trusted."""

import time
from functools import cached_property
from typing import Any

import numpy as np

from .._api import choice
from .._api.proposal import STABLE, USUAL_KS, Proposal, Resampler, clear_k, propose
from .._api.valleys import Valleys
from .._core.options import Options
from .._problem.result import Result
from .._table.preparation import Step
from .._types import Floats
from .summary import counted

# Below this overlap, Hennig calls a cluster doubtful.
DOUBTFUL = 0.6
NAMED_SEGMENTS = 5


class Trust:
    """Each figure is made when it is first needed. Valleys are sought in the measurements alone,
    since the levels of a category always have empty space between them."""

    def __init__(
        self, points: Floats, weights: Floats, steps: tuple[Step, ...], options: Options
    ) -> None:
        self.points, self.weights, self.options = points, weights, options
        kinds = [step.kind != "category" for step in steps]
        self.measured = np.flatnonzero(np.repeat(kinds, [step.width for step in steps]))

    def _valleys(self) -> Valleys:
        return Valleys(self.points.take(self.measured, axis=1), self.weights, self.options)

    def separated(self, centers: Floats) -> int | None:
        """Return how many segments a valley parts from their nearest neighbour."""
        if not len(self.measured):
            return None
        return self._valleys().judge(centers.take(self.measured, axis=1)).separated

    @cached_property
    def sample(self) -> Resampler:
        return Resampler(self.points, self.weights, self.options)

    @cached_property
    def proposal(self) -> Proposal:
        began, clear = time.perf_counter(), None
        self.sample.deadline = began + choice.TIME_SHARE * self.options.time_limit
        if len(self.measured):
            rows = self.points.take(self.measured, axis=1)
            clear = clear_k(choice.survey(rows, self.weights, self.options, began))
        if clear and len(self.measured) < self.points.shape[1]:  # categories may cut across them
            separated = self.separated(self.sample.result(clear).centers) or 0
            clear = clear if separated > choice.SETTLED_SHARE * clear else None
        proposal = propose(self.sample, USUAL_KS, clear)
        self.sample.deadline = float("inf")
        return proposal

    def stability(self, result: Result) -> Floats:
        k = len(result.centers)
        larger = Resampler(self.points, self.weights, self.options, k)
        sample = self.sample if len(larger.places) == len(self.sample.places) else larger
        return sample.stability(result.labels[sample.places], k)


def verdict_on(stability: float) -> str:
    return "stable" if stability >= STABLE else "shifting" if stability >= DOUBTFUL else "unstable"


def in_words(k: int, origin: str, separated: int | None, stability: Any, others: list[int]) -> str:
    sentences = [f"{origin} {counted(k, 'segment')}."]
    if k == 1:
        return sentences[0]
    if separated is None:
        sentences.append("They are combinations of categories.")
    elif separated == k:
        sentences.append("They are natural groups: valleys with few rows part them all.")
    elif separated:
        sentences.append(
            f"Valleys with few rows part {separated} of them from their nearest neighbour, and the"
            " rest divide a continuum."
        )
    else:
        sentences.append("They divide a continuum, so rows near a border could go either way.")
    if weak := [str(j) for j in np.flatnonzero(stability < STABLE)]:
        which = f"segment {weak[0]}" if len(weak) == 1 else f"segments {', '.join(weak)}"
        which = f"{len(weak)} of them" if len(weak) > NAMED_SEGMENTS else which
        sentences.append(f"When the rows are drawn again, {which} can come out differently.")
    else:
        sentences.append("All of them come back when the rows are drawn again.")
    if others:
        sentences.append(f"Other good numbers of segments: {', '.join(map(str, others))}.")
    return " ".join(sentences)
