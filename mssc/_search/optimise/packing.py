"""Assigns whole rows under capacities, after the transport problem has split a few."""

import bisect
from typing import NamedTuple

import numpy as np

from ..._core.capacities import loads_of, spread_out
from ..._core.engine import Rng
from ..._core.threads.runtime import OutOfTimeError, Runtime
from ..._data.data import Data
from ..._types import MIN_WEIGHT, Breeder, Floats, Individual, Labels, Limits, index_range
from ..reduce.counted import Counted
from .alternation import Alternation, room_for
from .limited_breeding import Alternating, LimitedBreeder

# Alternation splits an average row into UNITS_PER_ROW. More units would allow ever smaller steps.
UNITS_PER_ROW = 1024
# Only the core is packed: the CORE_ROWS times k rows that are nearest to a border. Where that
# fails, it grows by the factor CORE_GROWTH.
CORE_ROWS, CORE_GROWTH = 48, 4
# After a deadline, the core starts with only this many rows per cluster, and is packed once.
HURRIED_CORE_ROWS = 4
# The first temperature and the epochs: of a solution's first packing, of one after its centres have
# moved, and of one that seeks any packing at all.
FIRST, AGAIN, ANY = (0.2, 10), (0.1, 5), (0.02, 2000)
# With this strength of Hartigan's correction, a row's costs are nearly those of its move once the
# centres have followed.
CORRECTION = 2.0
MAX_ROUNDS = 50


class Rounded(NamedTuple):
    labels: Labels  # a split row is in the cluster that had most of it
    margins: Floats  # the lower, the nearer a row is to a border; split rows have the lowest


class Packer:
    """Makes split rows whole again, by annealing the core: the rows nearest to a border.

    `demands` and `limits` are exact. `rows` and `relaxed` are the same in alternation's coarser
    units.
    """

    def __init__(self, data: Data, weights: Floats, demands: Labels, limits: Limits) -> None:
        self.demands, self.limits, self.engine = demands, limits, data.engine
        self.n, self.k, total = len(demands), len(limits.lower), int(demands.sum())
        counts = np.maximum(np.rint(demands * (UNITS_PER_ROW * self.n / total)).astype(np.intp), 1)
        self.scale = int(counts.sum()) / total
        lower = np.maximum((limits.lower * self.scale).astype(np.intp) - 1, limits.lower > 0)
        self.relaxed = Limits(lower, (limits.upper * self.scale).astype(np.intp) + 2, limits.fixed)
        per_unit = np.maximum(weights / counts, MIN_WEIGHT)
        self.rows = Counted(data.subset(index_range(self.n), per_unit), counts)
        self.safe: Labels | None = None
        self.core_size = min(self.n, CORE_ROWS * self.k)

    def rounded(self, local: Alternation) -> Rounded:
        """Make whole rows of the assignment that `local` has just made, whatever the limits."""
        (labels, parts), margins = local.partition.shares(), local.partition.margins()
        for i, j, _ in parts[np.argsort(parts[:, 2], kind="stable")].tolist():
            labels[i] = j
        margins[parts[:, 0]] = -1.0
        return Rounded(labels, margins)

    def packed(
        self,
        local: Alternation,
        start: Individual,
        rounded: Rounded,
        may_move: bool,
        rng: Rng,
        is_hurried: bool = False,
    ) -> Individual:
        """Bring rounded rows within the limits, and let the centres follow if they may.

        If the core cannot be packed, a larger one is tried, and at last any packing is improved.
        """
        size, rounds = self.core_size, MAX_ROUNDS if may_move else 1
        if is_hurried:
            rounded = self.without_overloads(local, start, rounded)
            size, rounds = min(size, HURRIED_CORE_ROWS * self.k), 1
        labels, by_margin = rounded.labels, np.argsort(rounded.margins, kind="stable")
        while not (
            best := self.improved(local, start, labels, np.sort(by_margin[:size]), rounds, rng)
        ):
            if size == self.n:
                labels = self.any_packing(local.runtime)
            size = min(CORE_GROWTH * size, self.n)
        return best if may_move else best._replace(centers=start.centers)

    def without_overloads(self, local: Alternation, start: Individual, rounded: Rounded) -> Rounded:
        """Move the smallest rows of overloaded clusters to the cheapest clusters that have room.

        Under tight limits, annealing takes far longer to find room, though it finds nearer room.
        """
        labels, margins = rounded.labels.copy(), rounded.margins.copy()
        loads, order = loads_of(labels, self.demands, self.k), np.lexsort((self.demands, labels))
        rooms, demands, homes = self.limits.upper - loads, self.demands[order], labels[order]
        smaller = demands.cumsum() - demands - (loads.cumsum() - loads)[homes]
        if not len(leaving := np.sort(order[smaller < -rooms[homes]])):
            return rounded
        costs = local.among(leaving, labels).partition.costs(start.centers, 0.0)
        rooms += loads_of(labels[leaving], self.demands[leaving], self.k)
        for place in np.argsort(-self.demands[leaving], kind="stable"):
            fits = rooms >= self.demands[row := leaving[place]]
            labels[row] = (
                np.where(fits, costs.row(place), np.inf).argmin() if fits.any() else labels[row]
            )
            rooms[labels[row]] -= self.demands[row]
        margins[leaving] = -1.0
        return Rounded(labels, margins)

    def improved(
        self,
        local: Alternation,
        start: Individual,
        labels: Labels,
        core: Labels,
        rounds: int,
        rng: Rng,
    ) -> Individual | None:
        """Alternate the packing of the core with the means. The other rows keep their labels."""
        current = local.from_means(local.partition.place(start.centers, start.prices, labels))
        if self.k == 1:
            return current._replace(labels=labels)
        if len(core) < self.n:
            local = local.among(core, labels)
            local.partition.place(start.centers, start.prices, labels[core])
        room, own = room_for(core, labels, self.demands, self.limits), labels[core]
        prices, centers = (start.prices[:-1] - start.prices[-1]) * self.scale, start.centers
        best, correction = None, CORRECTION * (rounds > 1)
        for _ in range(rounds):
            costs = local.partition.costs(centers, correction / local.radius)
            arguments = room, prices, AGAIN if best else FIRST, rng, local.runtime
            try:
                found = self.engine.pack(costs, self.demands[core], own, *arguments)
            except OutOfTimeError:
                if best is None:
                    raise
                break
            if found is None:
                return None
            current = local.from_means(local.partition.place(centers, start.prices, found))
            if best is None or current.objective < best.objective:
                best, centers, own = current, current.centers, found
            elif correction:
                correction = 0.0
            else:
                break
        labels = labels.copy()
        labels[core] = own
        return best and best._replace(labels=labels)

    def any_packing(self, runtime: Runtime) -> Labels:
        if self.safe is None:
            self.safe = self.find_packing(runtime.unlimited())
        return self.safe

    def find_packing(self, runtime: Runtime) -> Labels:
        """Return labels within the limits, whatever they cost. This is bin packing."""
        rng = self.engine.Rng(0, 0)
        starts = spread_out(self.demands, self.limits), self.fitted_tightly()
        for labels in starts:
            loads = loads_of(labels, self.demands, self.k)
            if np.all((self.limits.lower <= loads) & (loads <= self.limits.upper)):
                return labels
        core = np.argsort(self.demands, kind="stable")[
            index_range(self.core_size) * self.n // self.core_size
        ]
        weightless = self.rows.data.subset(core, np.zeros(len(core)))
        partition = weightless.limited_partition(
            self.rows.counts[core], self.relaxed, runtime, None
        )
        costs, prices = partition.costs(np.zeros((self.k, weightless.d)), 0.0), np.zeros(self.k)
        for labels in starts:
            room = room_for(core, labels, self.demands, self.limits)
            found = self.engine.pack(
                costs, self.demands[core], labels[core], room, prices, ANY, rng, runtime
            )
            if found is not None:
                labels[core] = found
                return labels
        raise ValueError(
            "size_weight: the search found no way to pack the rows within the size limits. One may"
            " still exist, as arithmetic does not rule it out. Loosen the limits, or raise k."
        )

    def fitted_tightly(self) -> Labels:
        """Put each row, largest first, in the cluster where it leaves the least room."""
        labels = np.empty(self.n, np.intp)
        rooms = sorted(zip(self.limits.upper.tolist(), range(self.k), strict=True))
        order = np.argsort(-self.demands, kind="stable")
        for i, demand in zip(order.tolist(), self.demands[order].tolist(), strict=True):
            room, labels[i] = rooms.pop(min(bisect.bisect(rooms, (demand, -1)), self.k - 1))
            bisect.insort(rooms, (room - demand, int(labels[i])))
        return labels


class Packing(Alternating):
    microclusters_bound = False  # as alternation on them splits rows

    def __init__(self, packer: Packer) -> None:
        super().__init__(packer.rows, packer.relaxed)
        self.packer = packer

    def suits_microclusters(self) -> bool:
        """Weights per unit of demand nearly always differ, and samples would misjudge the loads."""
        return True

    def breeder(self, runtime: Runtime) -> Breeder:
        return PackingBreeder(
            Alternation(self.rows, self.limits, runtime, note=self.note), self.packer
        )


class PackingBreeder(LimitedBreeder):
    def __init__(self, local: Alternation, packer: Packer) -> None:
        super().__init__(local)
        self.packer = packer

    def improve(self, start: Individual, cutoff: float, rng: Rng) -> Individual:
        """Improve a child and pack it. If the core is all the rows, none is ever split."""
        is_large = self.packer.core_size < self.packer.n
        relaxed = self.local.optimise(start, cutoff) if is_large else start
        relaxed = self.local.step(relaxed)
        return self.packer.packed(self.local, relaxed, self.packer.rounded(self.local), True, rng)
