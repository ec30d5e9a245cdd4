"""Compare mssc with its peers, and print the tables that docs/benchmarks.md quotes."""

import argparse

import compare_ablation
import compare_dask
import compare_large
import compare_methods
import compare_search
import compare_tools
import peers

TABLES = {
    "efforts": compare_search.efforts,
    "records": compare_search.records,
    "hg-means": compare_search.hg_means,
    "ablation": compare_ablation.hard,
    "ablation-many": compare_ablation.many_clusters,
    "ablation-smooth": compare_ablation.smooth,
    "ablation-samples": compare_ablation.samples,
    "limits": compare_search.time_limits,
    "starts": compare_methods.starts,
    "scaling": compare_methods.scaling,
    "threads": compare_methods.threads,
    "lloyd": compare_methods.lloyd,
    "r": compare_methods.against_r,
    "large": compare_large.quick,
    "large-standard": compare_large.standard,
    "faiss": compare_large.faiss,
    "growth": compare_large.growth,
    "kernel": compare_large.kernel,
    "dask": compare_dask.quality,
    "dask-ml": compare_dask.against_dask_ml,
    "beyond-memory": compare_dask.beyond_memory,
    "tools": compare_tools.tools,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "tables", nargs="*", metavar="TABLE", help=f"of {', '.join(TABLES)}; default all"
    )
    parser.add_argument("--threads", type=int, default=1, help="for mssc and its peers alike")
    parser.add_argument("--figure", metavar="FILE", help="with efforts: draw gap against time")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table called {', '.join(unknown)}")
    peers.warm_up()
    for name in arguments.tables or TABLES:
        print(f"\n## {name}")
        try:
            TABLES[name](arguments)
        except (ImportError, FileNotFoundError) as error:
            print(f"\nSkipped: {error}")


if __name__ == "__main__":
    main()
