"""The tuned engine. It may skip only work that provably cannot change the reference's answer.

Its modules are loaded when they are first needed, since most calls use only a third of them.
"""

import threading
from importlib import import_module
from typing import Any

_NAMES = {
    "base.assignment": "assign label_few_rows",
    "base.neighbours": "cheapest_partners label_unchecked nearest_in_dense several_nearest"
    " sq_dists_to_own",
    "base.points": "Points Rows",
    "base.rng": "Rng",
    "limits.limited_partition": "LimitedPartition SparseLimitedPartition",
    "limits.packing": "pack",
    "methods.partition": "Partition",
    "proofs.ceiling": "ceiling_in_box",
    "proofs.eigen": "eigenpairs",
    "proofs.group_bound": "dense_distances group_bound sparse_distances",
    "proofs.line": "cut_line merge_line price_line",
    "proofs.pricing": "Pricing",
    "proofs.relaxation": "admm_update enforce_cuts violated_cuts",
    "rows.byte_rows": "ByteRows",
    "rows.draws": "spaced_draws unguided_chances",
    "rows.incomplete_rows": "IncompleteRows nearest_in_incomplete",
    "rows.ordering": "canonical_order canonical_runs collapse",
    "rows.projection": "cholesky multiply project",
    "rows.short_rows": "ShortRows",
    "rows.soundness": "are_sound",
    "rows.sparse": "SparseRows nearest_in_sparse",
    "rows.spherical": "normalise unit_scales",
    "search.breeding": "Breeder find_duplicate",
    "search.incomplete_breeding": "IncompleteBreeder",
    "search.incomplete_partition": "IncompletePartition",
    "search.restarts": "best_of_starts",
    "search.rounded_partition": "RoundedPartition",
    "search.sparse_partition": "SparsePartition",
    "search.sphere_partition": "SpherePartition",
    "search.wide_partition": "WidePartition",
    "summaries.condensing": "condense",
    "summaries.microclusters": "summarise",
    "summaries.tallies": "tally",
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names.split()}
# Two threads that load modules which need each other would find one of them half loaded.
_LOADING = threading.RLock()

# Every call needs this one, and it shows at once if the engine has not been built.
import_module(f"{__name__}.base.points")


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with _LOADING:
        globals()[name] = getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    return globals()[name]
