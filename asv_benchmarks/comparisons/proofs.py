"""Proven gaps, and the exact solver for one column."""

from functools import partial

import numpy as np
from benchmarks import analysts, datasets, embeddings, everyday

import mssc

from .report import print_header, print_row, timed
from .search import known

HIGHER = [
    ("pixels", 16),
    ("abalone", 3),
    ("pulsar", 2),
    ("frogs", 4),
    ("pendigit", 2),
    ("letter", 2),
    ("pendigit", 10),
    ("digits", 10),
    ("satellite", 6),
    ("letter", 10),
    ("fashion, 2,000 rows", 10),
    ("tokens, 2,000 rows", 15),
    ("fashion", 10),
    ("wine", 3),
    ("breast-cancer", 8),
    ("glass", 6),
]
HEAVY_TAILS = [("shuttle", 7), ("kegg_like", 10), ("log-normal", 8), ("yeast", 10)]
# Of these real tables, the complete rows and the columns of numbers count.
REAL_TABLES = {
    "datasets": "airquality quakes",
    "ISLR": "Auto Carseats Credit Hitters College",
    "MASS": "Boston biopsy crabs fgl Pima.te UScereal",
    "carData": "UN Prestige",
    "modeldata": "biomass scat concrete attrition credit_data mlc_churn",
    "Ecdat": "Computers",
    "ggplot2": "diamonds",
    "DAAG": "ais",
    "dslabs": "olive",
    "survival": "pbc",
}
MADE = {
    **{name: everyday.TABLES[name][0] for name in ("digits", "wine", "breast-cancer")},
    **{f"{name}, 2,000 rows": everyday.TABLES[name][0] for name in ("fashion", "tokens")},
    "fashion": embeddings.fashion,
    "pixels": datasets.LARGE["pixels"][0],
    "glass": partial(datasets.public, "balanced/glass"),
    "yeast": lambda: standardised(datasets.public("balanced/yeast")),
    "log-normal": lambda: np.random.default_rng(0).lognormal(size=(5000, 10)) ** 1.5,
}


def standardised(X):
    return (X - X.mean(axis=0)) / np.where(X.std(axis=0) > 0, X.std(axis=0), 1)


def prove(name, k, threads, **options):
    """Return the proof, its seconds, and those of the default search."""
    X = MADE[name]().astype(np.float64) if name in MADE else datasets.public(name)
    searching, result = timed(partial(mssc.solve, X, k, n_threads=threads), 2)
    seconds, proof = timed(partial(mssc.certify, X, result, n_threads=threads, **options))
    assert np.isclose(datasets.objective(X, proof.result.centers), proof.result.objective, 1e-9)
    return proof, seconds, searching


def percent(proof):
    return f"{np.ceil(1e5 * proof.gap) / 1000:.3f}%"


def print_instances(instances, threads):
    print_header("Data", "k", "Proven gap", "Seconds", "Times the search", "Stop reason")
    for name, k in instances:
        proof, seconds, searching = prove(name, k, threads)
        print_row(
            name,
            k,
            percent(proof),
            f"{seconds:.1f}",
            f"{seconds / searching:.0f}",
            proof.stop_reason,
        )
        yield proof


def paper(arguments):
    values = {
        each: value
        for each, value in known(datasets.paper(), "best_known").items()
        if datasets.public(each[0]).shape[1] <= 4
    }
    proofs = list(print_instances(values, arguments.threads))
    bounds = np.array([proof.lower_bound for proof in proofs])
    assert np.all(bounds <= np.array(list(values.values())) * (1 + 1e-5))  # they have six digits
    print(f"\n{sum(proof.gap <= 1e-4 for proof in proofs)} of {len(proofs)} are within 0.01%.")


def every_known_value(arguments):
    """Look for a wrong proof: a bound above the objective of a clustering that exists."""
    values = known(datasets.paper(), "best_known") | known(
        datasets.table("records.csv"), "objective"
    )
    print_header("Data", "k", "Bound after two seconds, as a share of the known value")
    for (name, k), value in values.items():
        X = datasets.public(name)
        bound = mssc.certify(X, X[:k], time_limit=2, n_threads=arguments.threads).lower_bound
        assert bound <= value * (1 + 1e-5)
        print_row(name, k, f"{bound / value:.5f}")


def higher(arguments):
    list(print_instances(HIGHER, arguments.threads))


def heavy_tails(arguments):
    list(print_instances(HEAVY_TAILS, arguments.threads))


def real_tables(arguments):
    """Each proof stops at a gap of 2%, so a smaller figure says only that it got there."""
    ks = 5, 10, 25
    print_header(
        "Table",
        "Size",
        *(f"{way}, k = {k}" for way in ("Raw", "Standardised") for k in ks),
        "Seconds",
    )
    for package, names in REAL_TABLES.items():
        for name in (each for each in names.split() if each in (arguments.only or [each])):
            frame = analysts.from_r(f"{package}/{name}").select_dtypes("number")
            X = frame.drop(columns=["ID", "id", "index"], errors="ignore").dropna().to_numpy(float)
            calls = (
                partial(mssc.certify, rows, mssc.solve(rows, k), 0.02, n_threads=arguments.threads)
                for rows in (X, standardised(X))
                for k in ks
            )
            seconds, proofs = zip(*map(timed, calls), strict=True)
            gaps = (f"{np.ceil(1e4 * proof.gap) / 100:.2f}%" for proof in proofs)
            print_row(name, "{:,} x {}".format(*X.shape), *gaps, f"{sum(seconds):.0f}")


def over_time(arguments):
    print_header("pendigit at k = 10, time limit", "Proven gap", "Rows in the largest group")
    for limit in map(float, arguments.only or (2, 6, 20, 60, 200)):
        proof = prove("pendigit", 10, arguments.threads, time_limit=limit)[0]
        largest = max((len(group["rows"]) for group in proof.groups), default=0)
        print_row(f"{limit:g} s", percent(proof), largest)


def published(arguments):
    print_header("Data", "k", "Published root gap", "Its seconds", "Proven gap", "Seconds")
    totals = np.zeros(2)
    for row in datasets.table("published_bounds.csv"):
        proof, seconds, _ = prove(row["dataset"], int(row["k"]), arguments.threads)
        totals += float(row["seconds_to_proof"]), seconds
        print_row(
            row["dataset"],
            row["k"],
            f"{row['root_gap_pct']}%",
            row["seconds_to_proof"],
            percent(proof),
            f"{seconds:.1f}",
        )
    print_row("All", "", "", f"{totals[0]:.0f}", "", f"{totals[1]:.0f}")


def one_column(_):
    import kmeans1d

    print_header("Log-normal values", "k", "kmeans1d", "mssc", "Excess over kmeans1d", "Proven gap")
    for n, k in ((100_000, 256), (1_000_000, 16)):
        X = np.random.default_rng(0).lognormal(size=(n, 1))
        theirs, (_, centers) = timed(partial(kmeans1d.cluster, X[:, 0], k))
        ours, result = timed(partial(mssc.solve, X, k, n_threads=1))
        excess = datasets.excess(
            *(datasets.objective(X, np.reshape(each, (k, 1))) for each in (result.centers, centers))
        )
        print_row(
            f"{n:,}",
            k,
            f"{theirs:.1f} s",
            f"{ours:.2f} s",
            f"{excess:.0e}%",
            f"{mssc.certify(X, result).gap:.0e}",
        )
