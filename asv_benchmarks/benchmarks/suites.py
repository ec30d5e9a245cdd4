"""Time, peak memory and objective of every algorithm."""

import inspect
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

import mssc

from . import datasets, embeddings, everyday, hard, incomplete, shapes
from .missing import skipping_if_missing

GENERATED = {
    "plane": partial(datasets.uniform, 50_000, 2),
    "gaussians": partial(datasets.gaussians, 10_000, 16, 60),
}
DATA = (*GENERATED, "pla85900", "letter")
STARTS = (
    "merging",
    "construction",
    "separation",
    "kmeans++",
    "kmeans||",
    "forgy",
    "random-partition",
)
IMPROVEMENTS = ("lloyd", "macqueen", "hartigan-wong", "descent", "lloyd+descent")
K = 25


def load(name):
    if name in GENERATED:
        return GENERATED[name]()
    with skipping_if_missing():
        return datasets.public(name)


def skip_without_argument(name):
    if name not in inspect.signature(mssc.solve).parameters:
        raise NotImplementedError(f"in this commit, solve has no {name}")


class _Solve:
    """A subclass's `setup` sets `self.run`."""

    number, repeat, rounds, warmup_time, timeout = 1, (2, 7, 2.0), 1, 0, 300

    def time_solve(self, *_):
        self.run()

    def peakmem_solve(self, *_):
        self.run()

    def track_objective(self, *_):
        return self.run().objective

    track_objective.unit = "objective"


class Starts(_Solve):
    param_names, params = ("data", "method"), (DATA, STARTS)

    def setup(self, data, method):
        options = {"method": method, "n_starts": 1, "improve": "none", "n_threads": 1}
        self.run = partial(mssc.solve, load(data), K, **options)


class Improvements(_Solve):
    param_names, params = ("data", "improve"), (DATA, IMPROVEMENTS)

    def setup(self, data, improve):
        X = load(data)
        init = mssc.solve(X, K, method="kmeans++", n_starts=1, improve="none").centers
        self.run = partial(mssc.solve, X, K, init=init, improve=improve, n_threads=1)


class Search(_Solve):
    param_names, params = ("data", "effort", "n_threads"), (DATA, ("quick", "standard"), (1, 2))

    def setup(self, data, effort, n_threads):
        self.run = partial(mssc.solve, load(data), K, effort=effort, n_threads=n_threads)


class Quality:
    """How often ten seeds reach the best known values of those hard instances that are here.

    asv takes a rise for a loss, so it gets the share that misses. It compares by ratios, so a
    little is added to each figure, which could otherwise be zero.
    """

    param_names, params, timeout = ("effort",), (("quick", "standard"),), 1800

    def setup_cache(self):
        excesses = {effort: [] for effort in self.params[0]}
        for (name, k), best in hard.best_known().items():
            with suppress(FileNotFoundError):
                X = hard.load(name)
                for effort, found in excesses.items():
                    results = (mssc.solve(X, k, effort=effort, seed=seed) for seed in range(10))
                    found += [datasets.excess(result.objective, best) for result in results]
        return {effort: np.array(found) for effort, found in excesses.items()}

    def track_misses(self, excesses, effort):
        return float(1 + 100 * np.mean(excesses[effort] > hard.REACHES))

    def track_mean_excess(self, excesses, effort):
        return float(0.001 + np.maximum(excesses[effort], 0).mean())

    track_misses.unit, track_mean_excess.unit = "percent + 1", "percent + 0.001"


class Everyday(_Solve):
    param_names, params = ("call", "effort"), (everyday.CALLS, ("quick", "standard"))

    def setup(self, call, effort):
        name, k = call
        with skipping_if_missing():
            X = everyday.TABLES[name][0]()
        self.run = partial(mssc.solve, X, k, effort=effort)


class Engines(_Solve):
    """Both engines, on data small enough for the reference."""

    param_names = ("impl", "algorithm")
    params = (("fast", "reference"), ("auto", *STARTS, *IMPROVEMENTS))

    def setup(self, impl, algorithm):
        X = datasets.gaussians(200, 3, 8)
        if algorithm in IMPROVEMENTS:
            options = {"init": X[:5], "improve": algorithm}
        elif algorithm in STARTS:
            options = {"method": algorithm, "n_starts": 1, "improve": "none"}
        else:
            options = {"effort": "quick"}
        self.run = partial(mssc.solve, X, 5, impl=impl, n_threads=1, **options)


class Large(_Solve):
    param_names, params = ("data",), (tuple(datasets.LARGE),)
    repeat = 1

    def setup(self, data):
        make, k = datasets.LARGE[data]
        self.run = partial(mssc.solve, make(), k, effort="quick")


class Wide(_Solve):
    """Images and embeddings, as float32."""

    param_names, params = ("data", "effort"), (tuple(datasets.WIDE), ("draft", "quick"))
    repeat, timeout = 1, 900

    def setup(self, data, effort):
        make, k = datasets.WIDE[data]
        if f'"{effort}"' not in mssc.solve.__doc__:
            raise NotImplementedError(f"this commit has no {effort}")
        with skipping_if_missing():
            X = make()
        self.run = partial(mssc.solve, X, k, effort=effort)


class Shapes(_Solve):
    """The corners of the grid of real data, and the shape of a product quantiser's slice."""

    param_names = ("rows", "columns", "k", "effort")
    params = (shapes.ROWS, (2, 8, 64), (10, 256), ("draft", "quick"))

    def setup(self, n, d, k, effort):
        if f'"{effort}"' not in mssc.solve.__doc__:
            raise NotImplementedError(f"this commit has no {effort}")
        with skipping_if_missing():
            X = shapes.shaped("tokens", n, d)
        self.run = partial(mssc.solve, X, k, effort=effort, n_threads=1)


class ManyClusters(_Solve):
    """Drafts on both sides of the k at which regions take over."""

    param_names, params = ("k",), (4096, 4097, 16_384)
    repeat, timeout = 1, 900

    def setup(self, k):
        if '"draft"' not in mssc.solve.__doc__:
            raise NotImplementedError("this commit has no draft")
        self.run = partial(mssc.solve, datasets.vectors(200_000, 32), k, effort="draft")


class ManyProblems(_Solve):
    param_names, params = ("job", "n_threads"), (("slices", "weights", "groups"), (1, 2))

    def setup(self, job, n_threads):
        if not hasattr(mssc, "solve_many"):
            raise NotImplementedError("this commit has no solve_many")
        shape, k, effort = {
            "slices": ((16, 50_000, 8), 256, "draft"),
            "weights": ((500, 4096), 16, None),
            "groups": ((5000, 50, 4), 3, None),
        }[job]
        Xs = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
        self.run = partial(mssc.solve_many, Xs, k, effort=effort, n_threads=n_threads)

    def track_objective(self, *_):
        return sum(result.objective for result in self.run())

    track_objective.unit = "objective"


class Text(_Solve):
    """Sparse TF-IDF, and sentence embeddings."""

    param_names = ("data", "metric", "k")
    params = (("glosses", "sentences"), ("euclidean", "cosine"), (20, 100))
    repeat, timeout = 1, 900

    def setup(self, data, metric, k):
        skip_without_argument("metric")
        with skipping_if_missing():
            X = getattr(embeddings, data)()
        self.run = partial(mssc.solve, X, k, effort="quick", metric=metric)


class WideQueries:
    param_names, params = ("k",), (10, 1024)
    number, repeat, rounds, warmup_time = 1, 3, 1, 0

    def setup(self, k):
        self.X = datasets.vectors(100_000)
        self.model = mssc.KMeans(k, init=self.X[:k], max_iter=1).fit(self.X[: 2 * k])

    def time_predict(self, _):
        self.model.predict(self.X)

    def time_transform(self, _):
        self.model.transform(self.X)


class Proofs:
    param_names = ("instance",)
    params = (
        (
            ("gr666", 10),
            ("fl3795", 80),
            ("pla85900", 2),
            ("pendigit", 2),
            ("pendigit", 10),
            ("satellite", 6),
            ("frogs", 4),
        ),
    )
    number, repeat, rounds, warmup_time, timeout = 1, 1, 1, 0, 300

    def setup(self, instance):
        if not hasattr(mssc, "certify"):
            raise NotImplementedError("this commit has no proofs")
        X = load(instance[0])
        self.run = partial(mssc.certify, X, mssc.solve(X, instance[1]))

    def time_certify(self, _):
        self.run()

    def peakmem_certify(self, _):
        self.run()

    def track_gap(self, _):
        return self.run().gap

    track_gap.unit = "gap"


class OneColumn(_Solve):
    param_names, params = ("size",), (((100_000, 256), (1_000_000, 16)),)

    def setup(self, size):
        self.run = partial(mssc.solve, np.random.default_rng(0).lognormal(size=size[0]), size[1])


class SizeLimits(_Solve):
    """Equal sizes, and limits 10% around them."""

    param_names = ("instance", "slack")
    params = ((("tsplib3038", 25), ("pendigit", 10), ("pla85900", 50)), (0, 0.1))

    def setup(self, instance, slack):
        skip_without_argument("size_min")
        X, k = load(instance[0]), instance[1]
        self.run = partial(mssc.solve, X, k, **datasets.size_limits(len(X), k, slack))


class ManySizeLimits(_Solve):
    """Drafts with equal sizes, on both sides of the auction's thresholds."""

    param_names = ("shape",)
    params = (((10_000, 2, 500), (10_000, 2, 1000), (8000, 128, 200), (8000, 128, 400)),)

    def setup(self, shape):
        skip_without_argument("equal_sizes")
        X, k = datasets.gaussians(*shape[:2], 3000), shape[2]
        self.run = partial(mssc.solve, X, k, equal_sizes=True, effort="draft")


class MissingValues(_Solve):
    """With 30% of the values knocked out."""

    param_names, params = ("data",), (("plane", "gaussians", "letter"),)

    def setup(self, name):
        skip_without_argument("nan_policy")
        X = incomplete.knocked_out(load(name), 0.3)
        self.run = partial(mssc.solve, X, K, nan_policy="omit")


class FixedCenters(_Solve):
    """Five of the centres are rows."""

    param_names, params = ("data",), (("plane", "gaussians", "letter"),)

    def setup(self, name):
        skip_without_argument("fixed_centers")
        X = load(name)
        self.run = partial(mssc.solve, X, K, fixed_centers=X[:5])


class Capacities(_Solve):
    """The loads are 95% of the capacity."""

    param_names, params = ("rows",), ((300, 50_000),)

    def setup(self, n):
        skip_without_argument("size_weight")
        demands = np.random.default_rng(0).integers(1, 100, n)
        limits = {"size_weight": demands, "size_max": demands.sum() / K / 0.95}
        self.run = partial(mssc.solve, datasets.uniform(n, 2), K, **limits)


class Streams:
    """One pass in batches of about 1,000 rows."""

    param_names, params = ("columns",), ((2, 16, 256),)
    number, repeat, rounds, warmup_time, timeout = 1, 3, 1, 0, 300

    def setup(self, d):
        if not hasattr(mssc.KMeans, "partial_fit"):
            raise NotImplementedError("in this commit, KMeans has no partial_fit")
        self.X = datasets.gaussians(100_000, d, 60)

    def fitted(self):
        model = mssc.KMeans(K, random_state=0)
        for batch in np.array_split(self.X, 100):
            model.partial_fit(batch)
        return model.cluster_centers_

    def time_pass(self, _):
        self.fitted()

    def track_objective(self, _):
        return datasets.objective(self.X, self.fitted())


class ChoiceOfK:
    number, repeat, rounds, warmup_time, timeout = 1, 3, 1, 0, 300

    def setup(self):
        if not hasattr(mssc.Sweep, "best_k"):
            raise NotImplementedError("in this commit, a sweep chooses no k")
        self.X = datasets.gaussians(10_000, 10, 30)

    def time_sweep(self):
        mssc.sweep(self.X)


class Files:
    param_names, params = ("table",), ("long numbers", "a text column", "decimal commas")
    number, repeat, rounds, warmup_time, timeout = 1, 3, 1, 0, 300

    def setup(self, kind):
        from . import tables

        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "table.csv")
        tables.write(self.path, kind, 20)

    def teardown(self, _):
        self.folder.cleanup()

    def time_read(self, _):
        mssc.read_points(self.path)

    def peakmem_read(self, _):
        mssc.read_points(self.path)


class Blocks(_Solve):
    """Dask's local scheduler."""

    repeat = 1

    def setup(self):
        import dask.array as da

        data = da.from_array(datasets.gaussians(1_000_000, 16, 300), chunks=(62_500, 16))
        self.run = partial(mssc.solve, data, K, effort="quick")


class Segments:
    number, repeat, rounds, warmup_time, timeout = 1, 3, 1, 0, 300

    def setup(self):
        from . import analysts

        if not hasattr(mssc, "segment"):
            raise NotImplementedError("this commit has no segment")
        self.table = analysts.customers(20_000)

    def time_at_a_given_k(self):
        mssc.segment(self.table, 5)

    def time_with_the_choice_of_k(self):
        repr(mssc.segment(self.table))


class ModelsInUse:
    number, repeat, rounds, warmup_time, timeout = 1, 3, 1, 0, 300

    def setup(self):
        if not hasattr(mssc.Result, "nearest"):
            raise NotImplementedError("this commit has no refits")
        self.X = np.clip(12 * datasets.gaussians(400_000, 64, 60), -127, 127).astype(np.int8)
        self.result = mssc.solve(self.X[:20_000], 256, effort="draft")

    def time_refit(self):
        mssc.solve(self.X[2000:22_000], 256, effort="draft", previous=self.result)

    def time_ten_nearest(self):
        self.result.nearest(self.X[:50_000], 10)

    def time_draft_on_int8(self):
        mssc.solve(self.X, K, effort="draft")

    def time_forgetting_stream(self):
        model = mssc.KMeans(K, random_state=0, half_life=1000)
        for batch in np.array_split(self.X[:50_000], 50):
            model.partial_fit(batch)
