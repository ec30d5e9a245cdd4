"""The stages of a draft on rounded rows, which are the quickest way to a good solution."""

from collections.abc import Generator
from dataclasses import replace

from .._data.data import Data
from .._data.rounded import Rounded, can_round
from .level import Level
from .models.model import Progress
from .optimise.passes import Passes
from .optimise.regions import Regions
from .optimise.steps import RoundingOptimiser, Steps
from .plan import Plan, Stage, child_work
from .reduce import span
from .reduce.clusters import fine_clusters

# Where a child takes fewer cycles, the exact passes are as quick, and mostly converge.
MIN_WORK = 4e5
# Beyond so many values in all the centres, sweeps over a few candidates are quicker than steps.
MAX_CENTER_VALUES = 2**17
# Beyond so many clusters, even ranking the candidates once takes longer than all the regions do.
MAX_CLUSTERS = 4096
# The cycles for a population on the fine clusters, and for trying several of its members.
POPULATION_WORK, HEIRS_WORK, MAX_HEIRS = 4e6, 8e6, 4


def rounded_stages(
    data: Data, k: int, plan: Plan, progress: Progress
) -> Generator[Stage, None, RoundingOptimiser | None]:
    """Return the last optimiser if its solution can stand. Otherwise the usual stages follow."""
    runtime = progress.runtime()
    if child_work(data.n, data.d, k) < MIN_WORK or span.pays(data) or not can_round(data):
        return None
    has_steps = k <= MAX_CLUSTERS
    if has_steps and k * data.d > MAX_CENTER_VALUES:
        return None
    fine = fine_clusters(data, k, progress.choices, runtime) if has_steps else None
    if fine:
        first = Level(Passes(fine[0], k, runtime), is_estimate=True, residual=fine[1])
        yield replace(plan, real_children=0, free_work=POPULATION_WORK).first_stage(first, first, k)
    optimiser = Steps(Rounded(data, runtime), k) if has_steps else Regions(data, k, runtime)
    heirs = max(1, min(MAX_HEIRS, int(HEIRS_WORK / optimiser.work)))
    level = Level(optimiser, is_estimate=True)
    yield Stage(level, members=1, founders=int(not fine), heirs=heirs, patience=0, solutions=0)
    return optimiser if optimiser.is_trusted() else None
