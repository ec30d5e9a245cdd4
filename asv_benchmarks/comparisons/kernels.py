"""The kernels' rates, as shares of what the processor can do."""

import ctypes
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from benchmarks import datasets
from threadpoolctl import threadpool_limits

from .report import print_header, print_row, timed

# Independent multiply-adds on the widest vectors, which never leave the registers.
PEAK_LOOP = """
#if defined(__AVX512F__)
#define LANES 16
#elif defined(__AVX__)
#define LANES 8
#else
#define LANES 4
#endif
typedef float Floats __attribute__((vector_size(4 * LANES)));
volatile Floats factor, sink;
double multiply_adds(void) {
    Floats sums[12], x = factor;
    for (int v = 0; v < 12; v++) sums[v] = sink;
    for (int round = 0; round < 5000000; round++)
        _Pragma("GCC unroll 12") for (int v = 0; v < 12; v++) sums[v] = sums[v] * x + x;
    for (int v = 0; v < 12; v++) sink = sums[v];
    return 5e6 * 12 * LANES;
}
"""


def peak_loop():
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "peak.so")
        flags = ["-O3", "-march=native", "-ffp-contract=fast", "-shared", "-fPIC", "-x", "c", "-"]
        subprocess.run(["cc", *flags, "-o", library], input=PEAK_LOOP, text=True, check=True)
        loop = ctypes.CDLL(library).multiply_adds
    loop.restype = ctypes.c_double
    return loop


def shares_of_the_peak(_):
    from mssc import _fast
    from mssc._core.threads.runtime import open_runtime
    from mssc._data.dense import in_place
    from mssc._data.rounded import Rounded
    from mssc._types import WIDE

    loop, square = peak_loop(), np.ones((1024, 1024), dtype=np.float32)
    titles = "Peak", "BLAS", "A draft's step", "Labels", "Labels and exact objective"
    print_header("d, at k = 256 on one thread", *titles)
    for d in (2, 4, 8, 16, 64, 128, 384, 784):
        X = datasets.gaussians(20_000, d, 600).astype(np.float32 if d >= WIDE else np.float64)
        data, centers = in_place(_fast, X, np.ones(len(X))), X[:256].astype(np.float64)
        with threadpool_limits(1), open_runtime(1) as runtime:
            kernels = _fast.label_unchecked if d >= WIDE else _fast.assign, _fast.assign
            calls = [
                loop,
                lambda: square @ square,
                partial(Rounded(data, runtime).partition(centers).step, 0.85),
                *(partial(f, data.rows(), centers, runtime) for f in kernels),
            ]
            # In turns, since the machine's speed wanders.
            seconds = np.min([[timed(call)[0] for call in calls] for _ in range(10)], axis=0)
        peak, *rates = np.array([loop(), 1024**3, *[X.size * 256] * 3]) / seconds
        print_row(d, f"{peak / 1e9:.0f} billion a second", *(f"{r / peak:.0%}" for r in rates))
