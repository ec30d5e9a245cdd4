"""Loads an engine, and the named algorithms in it."""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from typing import TYPE_CHECKING, TypeAlias, cast

from .._types import Floats
from .threads.runtime import Runtime

if TYPE_CHECKING:
    from .._fast.base import assignment, neighbours, rng
    from .._fast.base import points as dense
    from .._fast.limits import limited_partition, packing
    from .._fast.methods import partition
    from .._fast.proofs import ceiling, eigen, line, pricing, relaxation
    from .._fast.proofs import group_bound as groups
    from .._fast.rows import (
        byte_rows,
        draws,
        incomplete_rows,
        ordering,
        projection,
        short_rows,
        soundness,
        sparse,
        spherical,
    )
    from .._fast.search import (
        breeding,
        incomplete_breeding,
        incomplete_partition,
        restarts,
        rounded_partition,
        sparse_partition,
        sphere_partition,
        wide_partition,
    )
    from .._fast.summaries import condensing, microclusters, tallies

    Rows: TypeAlias = dense.Rows
    Points: TypeAlias = dense.Points
    SparseRows: TypeAlias = sparse.SparseRows
    IncompleteRows: TypeAlias = incomplete_rows.IncompleteRows
    RoundedRows: TypeAlias = short_rows.ShortRows | byte_rows.ByteRows
    Partition: TypeAlias = partition.Partition
    WidePartition: TypeAlias = wide_partition.WidePartition
    SparsePartition: TypeAlias = sparse_partition.SparsePartition
    RoundedPartition: TypeAlias = rounded_partition.RoundedPartition
    LimitedPartition: TypeAlias = limited_partition.LimitedPartition
    Rng: TypeAlias = rng.Rng

    class Engine:
        """Either engine's package. The fast one's stubs declare what drivers may use of both."""

        __name__: str
        assign = staticmethod(assignment.assign)
        label_few_rows = staticmethod(assignment.label_few_rows)
        label_unchecked = staticmethod(neighbours.label_unchecked)
        nearest_in_dense = staticmethod(neighbours.nearest_in_dense)
        several_nearest = staticmethod(neighbours.several_nearest)
        sq_dists_to_own = staticmethod(neighbours.sq_dists_to_own)
        cheapest_partners = staticmethod(neighbours.cheapest_partners)
        Points = dense.Points
        Rows = dense.Rows
        collapse = staticmethod(ordering.collapse)
        Rng = rng.Rng
        LimitedPartition = limited_partition.LimitedPartition
        SparseLimitedPartition = limited_partition.SparseLimitedPartition
        pack = staticmethod(packing.pack)
        Partition = partition.Partition
        ceiling_in_box = staticmethod(ceiling.ceiling_in_box)
        eigenpairs = staticmethod(eigen.eigenpairs)
        dense_distances = staticmethod(groups.dense_distances)
        group_bound = staticmethod(groups.group_bound)
        sparse_distances = staticmethod(groups.sparse_distances)
        cut_line = staticmethod(line.cut_line)
        merge_line = staticmethod(line.merge_line)
        price_line = staticmethod(line.price_line)
        Pricing = pricing.Pricing
        admm_update = staticmethod(relaxation.admm_update)
        enforce_cuts = staticmethod(relaxation.enforce_cuts)
        violated_cuts = staticmethod(relaxation.violated_cuts)
        spaced_draws = staticmethod(draws.spaced_draws)
        unguided_chances = staticmethod(draws.unguided_chances)
        IncompleteRows = incomplete_rows.IncompleteRows
        nearest_in_incomplete = staticmethod(incomplete_rows.nearest_in_incomplete)
        canonical_order = staticmethod(ordering.canonical_order)
        canonical_runs = staticmethod(ordering.canonical_runs)
        cholesky = staticmethod(projection.cholesky)
        multiply = staticmethod(projection.multiply)
        project = staticmethod(projection.project)
        ShortRows = short_rows.ShortRows
        ByteRows = byte_rows.ByteRows
        are_sound = staticmethod(soundness.are_sound)
        SparseRows = sparse.SparseRows
        nearest_in_sparse = staticmethod(sparse.nearest_in_sparse)
        normalise = staticmethod(spherical.normalise)
        unit_scales = staticmethod(spherical.unit_scales)
        Breeder = breeding.Breeder
        IncompleteBreeder = incomplete_breeding.IncompleteBreeder
        find_duplicate = staticmethod(breeding.find_duplicate)
        IncompletePartition = incomplete_partition.IncompletePartition
        best_of_starts = staticmethod(restarts.best_of_starts)
        RoundedPartition = rounded_partition.RoundedPartition
        SparsePartition = sparse_partition.SparsePartition
        SpherePartition = sphere_partition.SpherePartition
        WidePartition = wide_partition.WidePartition
        condense = staticmethod(condensing.condense)
        summarise = staticmethod(microclusters.summarise)
        tally = staticmethod(tallies.tally)
else:  # annotations must not load the fast engine, which may not be built
    Engine = Rows = Points = SparseRows = IncompleteRows = RoundedRows = Rng = object
    Partition = WidePartition = SparsePartition = RoundedPartition = LimitedPartition = object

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

Start = Callable[[int, Rng, Runtime], Floats]
Improvement = Callable[[Partition, int], bool]


@cache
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
    module = import_module(f"{engine.__name__}.methods.{STARTS[name]}")
    shared = module.prepare(points, runtime) if hasattr(module, "prepare") else points
    return partial(module.start, shared, **options)


def load_improvement(engine: Engine, name: str) -> Improvement:
    module = import_module(f"{engine.__name__}.methods.{IMPROVEMENTS[name]}")
    return cast(Improvement, module.improve)


def load_final_improvement(engine: Engine) -> Improvement:
    """Return the improvement that ends the search. It is free to change, so it has no name."""
    return cast(Improvement, import_module(f"{engine.__name__}.search.local_search").improve)
