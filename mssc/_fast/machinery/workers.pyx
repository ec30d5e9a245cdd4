"""One thread's scratch space and link to the runtime, and passes that threads can share."""

from functools import partial

import numpy as np

cimport cython
from libc.math cimport isfinite

from .simd cimport SCREEN_BATCH, TILE, tiles_for
from .tuning cimport tuning


@cython.final
cdef class Worker:
    """Room to compare a block of points with k centres in d dimensions."""

    def __init__(self, Py_ssize_t k, Py_ssize_t d, runtime):
        self.attach(runtime)
        self.k, self.d = k, d
        self.rows = np.empty(BLOCK_ROWS, dtype=np.intp)
        self.nearest = np.empty(BLOCK_ROWS, dtype=np.intc)
        self.upper = np.empty(BLOCK_ROWS, dtype=np.float32)
        self.lower = np.empty(BLOCK_ROWS, dtype=np.float32)
        self.batch = np.empty(d * SCREEN_BATCH, dtype=np.float32)
        self.costs = np.empty(tiles_for(k) * TILE)
        self.vector = np.empty(d)

    cdef int attach(self, runtime) except -1:
        self.runtime = runtime
        self.can_split = runtime.n_threads > 1
        # A checkpoint may wait for the GIL, so they are frequent only under a deadline.
        self.cycles_per_checkpoint = 2e6 if isfinite(runtime.deadline) else 1e7
        return self.checkpoint()

    cdef int checkpoint(self) except -1 with gil:
        self.cycles = 0
        self.runtime.checkpoint()
        return 0


cdef class BlockTask:
    """A pass over n rows whose blocks write to separate places, and so may run in any order."""

    cdef int run_block(self, Py_ssize_t start, Py_ssize_t stop, Worker worker) except -1 nogil:
        raise NotImplementedError

    cdef int run_range(self, Py_ssize_t start, Py_ssize_t stop, Worker worker) except -1 nogil:
        while start < stop:
            self.run_block(start, min(start + BLOCK_ROWS, stop), worker)
            start += BLOCK_ROWS
        return 0

    cdef int run(self, Py_ssize_t n, double cycles, Worker worker) except -1 nogil:
        if worker.can_split and n > BLOCK_ROWS and cycles >= tuning.split_cycles:
            return self.share(n, worker)
        return self.run_range(0, n, worker)

    cdef int share(self, Py_ssize_t n, Worker worker) except -1 with gil:
        worker.runtime.split(partial(run_spans, self, n, worker), blocks_for(n))
        return 0


def run_spans(BlockTask task, Py_ssize_t n, Worker model, spans):
    cdef Worker worker = Worker(model.k, model.d, model.runtime)
    cdef Py_ssize_t first, last
    for first, last in spans:
        with nogil:
            task.run_range(first * BLOCK_ROWS, min(last * BLOCK_ROWS, n), worker)
