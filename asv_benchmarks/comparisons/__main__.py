"""Compare mssc with its peers, and print the tables that the manual quotes."""

import argparse
from functools import partial

from benchmarks.missing import is_missing

from . import (
    ablation,
    blas,
    blocks,
    choice,
    cliffs,
    codebooks,
    constants,
    constraints,
    cores,
    everyday,
    files,
    grid,
    incomplete,
    kernels,
    large,
    living,
    many_sizes,
    methods,
    microaggregation,
    peers,
    proofs,
    search,
    segments,
    sizes,
    streams,
    text,
    their_tests,
    tools,
    wide,
)

TABLES = {
    "everyday": everyday.single_calls,
    "elbow": everyday.elbow,
    "grid": grid.grid,
    "grid-threads": grid.two_threads,
    "many-problems": codebooks.many_problems,
    "many-clusters": codebooks.many_clusters,
    "recall": codebooks.recall,
    "missing-values": incomplete.missing_values,
    "choice-of-k": choice.accuracy,
    "choice-of-k-time": choice.speed,
    "segment-k": segments.proposals,
    "segment-clear": segments.clear_clusters,
    "segment-classes": segments.against_classes,
    "segment-large": segments.large,
    "efforts": search.efforts,
    "hard": search.hard_instances,
    "records": search.records,
    "large-records": search.large_records,
    "hg-means": search.hg_means,
    "ablation": ablation.hard,
    "ablation-many": ablation.many_clusters,
    "ablation-smooth": ablation.smooth,
    "ablation-samples": ablation.sampling,
    "ablation-constants": constants.neutralised,
    "limits": search.time_limits,
    "cliffs": cliffs.walks,
    "starts": methods.starts,
    "scaling": methods.scaling,
    "cores": cores.speed_ups,
    "threads": methods.threads,
    "lloyd": methods.lloyd,
    "r": methods.against_r,
    "embeddings": wide.embeddings,
    "drafts": wide.drafts,
    "drafts-fastest": partial(wide.drafts, rivals=wide.FASTEST_PEERS),
    "index": wide.index,
    "index-growth": wide.index_growth,
    "queries": wide.queries,
    "glosses": text.glosses,
    "glosses-growth": text.growth,
    "cosine": text.cosine,
    "scikit-learn-tests": their_tests.run,
    "proofs": proofs.paper,
    "proofs-published": proofs.published,
    "proofs-higher": proofs.higher,
    "proofs-heavy-tails": proofs.heavy_tails,
    "proofs-tables": proofs.real_tables,
    "proofs-time": proofs.over_time,
    "proofs-valid": proofs.every_known_value,
    "one-column": proofs.one_column,
    "balanced": sizes.published,
    "size-limits": sizes.against_flows,
    "size-limits-large": sizes.large,
    "size-limits-many": many_sizes.against_free,
    "size-limits-growth": many_sizes.growth,
    "residual-codebooks": many_sizes.residual_codebooks,
    "microaggregation": microaggregation.reference_sets,
    "microaggregation-large": microaggregation.large,
    "fixed-centers": constraints.fixed_centers,
    "capacities": constraints.capacities,
    "capacities-large": constraints.many_capacities,
    "large": large.quick,
    "large-standard": large.standard,
    "faiss": large.faiss,
    "growth": large.growth,
    "kernel": kernels.shares_of_the_peak,
    "streams": streams.streams,
    "streams-memory": streams.memory,
    "dask": blocks.quality,
    "dask-ml": blocks.against_dask_ml,
    "beyond-memory": blocks.beyond_memory,
    "files": files.against_pandas,
    "files-reading": files.reading_alone,
    "refits": living.refits,
    "streams-numbers": living.streams,
    "small-types": living.small_types,
    "nearest": living.nearest,
    "files-embeddings": files.embeddings,
    "tools": tools.tools,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "tables", nargs="*", metavar="TABLE", help=f"of {', '.join(TABLES)}; default all"
    )
    parser.add_argument("--threads", type=int, default=1, help="for mssc and its peers alike")
    parser.add_argument(
        "--figure", metavar="FILE", help="with efforts, embeddings or grid: draw the results"
    )
    parser.add_argument(
        "--only",
        nargs="+",
        metavar="NAME",
        help="with a table of several data sets, such as everyday: the ones to run",
    )
    parser.add_argument("--avx2", action="store_true", help="hold mssc, faiss and BLAS to AVX2")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table called {', '.join(unknown)}")
    blas.restart_with_best_kernel(arguments.avx2)
    blas.check()
    peers.warm_up()
    for name in arguments.tables or TABLES:
        print(f"\n## {name}")
        try:
            TABLES[name](arguments)
        except (ModuleNotFoundError, FileNotFoundError) as error:
            if not is_missing(error):
                raise
            print(f"\nSkipped: {error}")


if __name__ == "__main__":
    main()
