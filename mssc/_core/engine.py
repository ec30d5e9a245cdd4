"""The interface that both engines offer, and the tables of their algorithms."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol, cast

from .._types import (
    Ceiling,
    Duals,
    Floats,
    Individual,
    Labels,
    Limits,
    Recipe,
    Runtime,
    Table,
    Tally,
)

# Public name -> the module that holds it in each engine. A start's module has
# `start(points, k, rng, runtime, **options)`. If it also has `prepare(points, runtime)`, that runs
# once and its result stands in for the points.
STARTS = {
    "merging": "merging",
    "construction": "construction",
    "separation": "separation",
    "kmeans++": "kmeans_plus_plus",
    "kmeans||": "kmeans_parallel",
    "forgy": "forgy",
    "random-partition": "random_partition",
}
# An improvement's module has `improve(partition, max_passes)`, which returns whether it converged.
IMPROVEMENTS = {
    "lloyd+descent": "lloyd_descent",
    "lloyd": "lloyd",
    "macqueen": "macqueen",
    "hartigan-wong": "hartigan_wong",
    "descent": "descent",
}
IMPLS = ("fast", "reference")


class Rows(Protocol):
    def __len__(self) -> int: ...


class Points(Rows, Protocol):
    is_spherical: bool

    def arrays(self) -> tuple[Floats, Floats]: ...


class Partition(Protocol):
    passes: int

    def arrays(self) -> tuple[Floats, Labels]: ...


class WidePartition(Protocol):
    def recount(self) -> None: ...
    def renew_candidates(self) -> None: ...
    def sweep(self, tolerance: float) -> int: ...
    def arrays(self) -> tuple[Floats, Labels]: ...
    def totals(self) -> tuple[Floats, Floats]: ...


class SparsePartition(WidePartition, Protocol):
    def gaps(self) -> Floats: ...
    def products(self) -> Floats: ...
    def membership(self) -> Labels: ...


class LimitedPartition(Protocol):
    def step(self, probes: Floats, prices: Floats, boldness: float) -> Individual: ...
    def fill(self, probes: Floats, prices: Floats) -> Individual: ...
    def cost(self, centers: Floats) -> float: ...
    def shares(self) -> tuple[Labels, Labels]: ...
    def margins(self) -> Floats: ...
    def pin(self, free: Labels) -> Individual: ...


class Rng(Protocol):
    def bits(self) -> int: ...
    def uniform(self) -> float: ...
    def below(self, bound: int) -> int: ...


class Breeder(Protocol):
    def refine(self, centers: Floats) -> Individual: ...
    def breed(self, recipes: list[Recipe], cutoff: float, rng: Any) -> list[Individual]: ...


class Pricing(Protocol):
    def climb(
        self, starts: Floats, prices: Floats, softness: float, steps: int
    ) -> tuple[Floats, Floats, Floats]: ...
    def improve(
        self, duals: Duals, softness: float, penalty: float, pull: float, steps: int
    ) -> Duals: ...


class Engine(Protocol):
    """An engine's package. Each argument typed `Any` is an object made by that same engine."""

    __name__: str

    def Points(self, rows: Floats, weights: Floats) -> Points: ...
    def Rng(self, seed: int, index: int) -> Rng: ...
    def Partition(self, points: Any, centers: Floats, runtime: Runtime) -> Partition: ...
    def collapse(self, points: Any, runtime: Runtime) -> "_AnyPoints": ...
    def assign(
        self, points: Any, centers: Floats, runtime: Runtime, earlier: float = 0.0
    ) -> tuple[Labels, float]: ...
    def relocate_empty(
        self, points: Any, centers: Floats, labels: Labels, runtime: Runtime
    ) -> Floats: ...

    # For the search.
    def canonical_order(self, points: Any, runtime: Runtime) -> tuple[Labels, Floats]: ...
    def summarise(
        self, points: Any, counts: list[int], runtime: Runtime
    ) -> Sequence[tuple["_AnyPoints", float]]: ...
    def Breeder(self, points: Any, k: int, runtime: Runtime) -> Breeder: ...
    def find_duplicate(self, child: Individual, members: list[Individual], limit: float) -> int: ...

    # For wide data. Rows also serve `assign`, `relocate_empty`, `canonical_order` and `tally`.
    def Rows(self, table: Table, weights: Floats, order: Labels | None = None) -> Rows: ...
    def WidePartition(
        self, points: Any, centers: Floats, runtime: Runtime, masses: Floats | None = None
    ) -> WidePartition: ...
    def label_unchecked(self, points: Any, centers: Floats, runtime: Runtime) -> Labels | None: ...
    def nearest_gaps(
        self, points: Any, centers: Floats, runtime: Runtime
    ) -> tuple[Labels, Floats]: ...
    def cheapest_partners(
        self, centers: Floats, masses: Floats, runtime: Runtime
    ) -> tuple[Labels, Floats]: ...
    def project(
        self, points: Any, origin: Floats, directions: Floats, runtime: Runtime
    ) -> Floats: ...

    def eliminate(self, matrix: Floats, runtime: Runtime) -> Floats: ...

    # For cosine distance.
    def normalise(self, values: Table, starts: Labels, runtime: Runtime) -> Floats: ...
    def SpherePartition(
        self, points: Any, centers: Floats, runtime: Runtime, masses: Floats | None = None
    ) -> "_AnyPartition": ...

    # For sparse data.
    def SparseRows(
        self, starts: Labels, columns: Labels, values: Floats, origin: Floats, weights: Floats
    ) -> "_AnyRows": ...
    def nearest_in_sparse(
        self, points: Any, centers: Floats, runtime: Runtime
    ) -> tuple[Labels, Floats]: ...
    def SparsePartition(
        self, points: Any, labels: Labels, runtime: Runtime, is_spherical: bool
    ) -> SparsePartition: ...

    # For size limits.
    def canonical_runs(self, points: Any, runtime: Runtime) -> tuple[Labels, Floats]: ...
    def LimitedPartition(
        self,
        points: Any,
        counts: Labels,
        limits: Limits,
        runtime: Runtime,
        pinned: Individual | None = None,
    ) -> LimitedPartition: ...

    # For one column, and for proofs.
    def cut_line(
        self, values: Floats, weights: Floats, penalty: float, runtime: Runtime
    ) -> tuple[Labels, Floats, float]: ...
    def price_line(
        self, values: Floats, weights: Floats, rises: Floats, runtime: Runtime
    ) -> Floats: ...
    def Pricing(self, points: Any, k: int, runtime: Runtime) -> Pricing: ...
    def ceiling_in_box(
        self,
        points: Any,
        prices: Floats,
        box: Floats,
        limits: tuple[float, float, float],
        runtime: Runtime,
    ) -> Ceiling: ...

    # For data that is seen a block at a time.
    def tally(self, points: Any, centers: Floats, runtime: Runtime) -> Tally: ...
    def any_move_gains(
        self, points: Any, centers: Floats, masses: Floats, runtime: Runtime
    ) -> bool: ...


# Inside Engine, these names are methods.
_AnyPoints = Points
_AnyRows = Rows
_AnyPartition = WidePartition
Start = Callable[[int, Rng, Runtime], Floats]
Improvement = Callable[[Partition, int], bool]

if TYPE_CHECKING:
    from .. import _fast, _reference

    _conforming: tuple[Engine, Engine] = (_fast, _reference)


def load_engine(impl: str) -> Engine:
    try:
        return cast(Engine, import_module(f"mssc._{impl}"))
    except ImportError as error:
        raise ImportError(
            f"mssc's compiled engine cannot be loaded ({error}). Build it by running"
            " `python -m pip install -e .` in the checkout, which needs a C compiler,"
            ' or pass impl="reference" for the slow pure-Python engine.'
        ) from error


def load_start(
    engine: Engine, name: str, points: Points, runtime: Runtime, **options: float
) -> Start:
    module = import_module(f"{engine.__name__}.{STARTS[name]}")
    shared = module.prepare(points, runtime) if hasattr(module, "prepare") else points
    return partial(module.start, shared, **options)


def load_improvement(engine: Engine, name: str) -> Improvement:
    return cast(Improvement, import_module(f"{engine.__name__}.{IMPROVEMENTS[name]}").improve)


def load_final_improvement(engine: Engine) -> Improvement:
    """Return the improvement that ends the search. It is free to change, so it has no name."""
    return cast(Improvement, import_module(f"{engine.__name__}.local_search").improve)
