"""The specification: every algorithm in plain Python.

Floats are added in written-out loops. Built-in ``sum`` is compensated from Python 3.12 and NumPy
picks its own order, so neither could be mirrored bit for bit.
"""

from .base.assignment import assign, label_few_rows
from .base.neighbours import (
    cheapest_partners,
    label_unchecked,
    nearest_in_dense,
    several_nearest,
    sq_dists_to_own,
)
from .base.points import Points, Rows
from .base.rng import Rng
from .limits.limited_partition import LimitedPartition, SparseLimitedPartition
from .limits.packing import pack
from .methods.partition import Partition
from .proofs.ceiling import ceiling_in_box
from .proofs.eigen import eigenpairs
from .proofs.group_bound import dense_distances, group_bound, sparse_distances
from .proofs.line import cut_line, merge_line, price_line
from .proofs.pricing import Pricing
from .proofs.relaxation import admm_update, enforce_cuts, violated_cuts
from .rows.byte_rows import ByteRows
from .rows.draws import spaced_draws, unguided_chances
from .rows.incomplete_rows import IncompleteRows, nearest_in_incomplete
from .rows.ordering import canonical_order, canonical_runs, collapse
from .rows.projection import cholesky, multiply, project
from .rows.short_rows import ShortRows
from .rows.soundness import are_sound
from .rows.sparse import SparseRows, nearest_in_sparse
from .rows.spherical import normalise, unit_scales
from .search.breeding import Breeder, find_duplicate
from .search.incomplete_breeding import IncompleteBreeder
from .search.incomplete_partition import IncompletePartition
from .search.restarts import best_of_starts
from .search.rounded_partition import RoundedPartition
from .search.sparse_partition import SparsePartition
from .search.sphere_partition import SpherePartition
from .search.wide_partition import WidePartition
from .summaries.condensing import condense
from .summaries.microclusters import summarise
from .summaries.tallies import tally
