"""The objects that an engine makes, as the drivers see them. `_reference` describes each one."""

from typing import Protocol, TypeVar

from ..._types import Duals, Floats, Individual, Labels, Recipe, SweptPartition

AnyRng = TypeVar("AnyRng", contravariant=True)


class Rows(Protocol):
    def __len__(self) -> int: ...


class Points(Rows, Protocol):
    is_spherical: bool

    def arrays(self) -> tuple[Floats, Floats]: ...


class SparseRows(Protocol):
    def __len__(self) -> int: ...


class IncompleteRows(Protocol):
    def column_means(self) -> Floats: ...


class Partition(Protocol):
    passes: int

    def arrays(self) -> tuple[Floats, Labels]: ...


class RoundedRows(Protocol[AnyRng]):
    def draw_seeds(self, count: int, rng: AnyRng) -> Labels: ...


class RoundedPartition(Protocol):
    objective: float

    def step(self, momentum: float) -> None: ...
    def sweep(self) -> None: ...
    def arrays(self) -> tuple[Floats, Labels, Floats]: ...


class WidePartition(SweptPartition, Protocol):
    def displace(self, shifts: Floats) -> None: ...


class SparsePartition(SweptPartition, Protocol):
    def gaps(self) -> Floats: ...
    def products(self) -> Floats: ...
    def membership(self) -> Labels: ...


class LimitedPartition(Protocol):
    def step(self, probes: Floats, prices: Floats, boldness: float) -> Individual: ...
    def fill(self, probes: Floats, prices: Floats) -> Individual: ...
    def shares(self) -> tuple[Labels, Labels]: ...
    def margins(self) -> Floats: ...
    def pin(self, free: Labels) -> Individual: ...


class Rng(Protocol):
    def bits(self) -> int: ...
    def uniform(self) -> float: ...
    def below(self, bound: int) -> int: ...


class Breeder(Protocol[AnyRng]):
    def breed(self, recipes: list[Recipe], cutoff: float, rng: AnyRng) -> list[Individual]: ...


class Pricing(Protocol):
    def climb(
        self, starts: Floats, prices: Floats, softness: float, steps: int
    ) -> tuple[Floats, Floats, Floats]: ...
    def improve(
        self, duals: Duals, softness: float, penalty: float, pull: float, steps: int
    ) -> Duals: ...
