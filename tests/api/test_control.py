"""Threads, callbacks, time limits and Ctrl-C."""

import gc
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import bits, blobs, every_method, solve_checked

import mssc
from mssc._core.threads import cpus
from mssc._core.threads.runtime import OutOfTimeError, open_runtime

X = blobs(3000, 4)
# Each of these would run for minutes. The bound below tells stopping from not stopping; it is no
# measure of speed.
STOPS_WITHIN = 5
LONG_RUNS = [
    {"method": "merging"},
    {"method": "merging", "impl": "reference"},
    {"method": "construction"},
    {"method": "separation"},
    {"method": "forgy", "improve": "descent"},
    {"method": "random-partition", "improve": "hartigan-wong"},
    {"method": "kmeans||", "improve": "lloyd"},
    {"method": "auto"},
]


def long_run(options):
    n, d = (4000, 3) if "impl" in options else (60_000, 32)
    return np.random.default_rng(0).normal(size=(n, d))


@pytest.fixture(autouse=True)
def no_thread_is_left():
    before = set(threading.enumerate())
    yield
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("n_threads", [1, 2])
@pytest.mark.parametrize("options", LONG_RUNS, ids=str)
def test_a_time_limit_returns_the_best_so_far(options, n_threads):
    result = solve_checked(long_run(options), 20, time_limit=0.2, n_threads=n_threads, **options)
    assert result.stop_reason == "time_limit"
    assert result.history[-1].seconds < STOPS_WITHIN


@every_method
def test_a_limit_that_has_already_passed(method, impl):
    result = solve_checked(X[:200], 5, time_limit=1e-9, impl=impl, **method)
    assert (result.stop_reason, result.converged) == ("time_limit", False)


def test_no_thread_still_writes_when_a_shared_pass_runs_out_of_time():
    caller, helping, written = threading.current_thread(), threading.Event(), []

    def task(_):
        if threading.current_thread() is caller:
            helping.wait()
            raise OutOfTimeError
        helping.set()
        time.sleep(0.1)
        written.append(True)

    with open_runtime(2) as runtime:
        with pytest.raises(OutOfTimeError):
            runtime.split(task, 2)
        assert written


def test_a_time_limit_alone_lifts_the_number_of_starts():
    result = mssc.solve(X[:50], 3, method="forgy", time_limit=0.5)
    assert len(result.history) > 10
    assert (
        mssc.solve(X[:50], 3, method="forgy", n_starts=3, time_limit=60).stop_reason == "completed"
    )


@pytest.mark.parametrize("n_threads", [1, 2])
@pytest.mark.parametrize("options", LONG_RUNS, ids=str)
def test_ctrl_c(options, n_threads):
    data = long_run(options)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    began = time.perf_counter()
    gc.disable()  # Python drops an interrupt that lands in a finalizer of earlier tests' garbage
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            mssc.solve(data, 20, time_limit=60, n_threads=n_threads, **options)
    finally:
        timer.join()
        gc.enable()
        signal.signal(signal.SIGINT, previous)
    assert time.perf_counter() - began < STOPS_WITHIN


@pytest.mark.parametrize("options", [{"method": "forgy"}, {"method": "auto"}])
def test_a_callback_stops_at_the_same_point_on_any_thread_count(options):
    def run(n_threads):
        seen = []

        def callback(best):
            assert threading.current_thread() is threading.main_thread()
            assert np.array_equal(best.predict(X), best.labels)
            seen.append(best.objective)
            return len(seen) == 3

        result = solve_checked(X, 15, callback=callback, n_threads=n_threads, **options)
        assert result.stop_reason == "callback"
        assert seen == sorted(seen, reverse=True)
        assert len(seen) == len(result.history) == 3
        assert result.objective <= seen[-1]
        return bits(result)

    assert run(1) == run(3)


@every_method
def test_a_callback_that_only_watches_changes_nothing(method):
    def scribble(best):
        best.centers[:] = 0
        best.labels[:] = 0

    assert bits(mssc.solve(X, 8, callback=scribble, **method)) == bits(mssc.solve(X, 8, **method))


@every_method
def test_an_error_in_a_callback_reaches_the_caller(method):
    with pytest.raises(ZeroDivisionError):
        mssc.solve(X, 5, callback=lambda best: 1 / 0, n_threads=3, progress=True, **method)


def solve_on_threads(_=None):
    return [bits(mssc.solve(X, 8, method=method, n_threads=2)) for method in ("merging", "auto")]


def test_solves_from_four_threads_at_once():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve_on_threads, range(4))) == 4 * [solve_on_threads()]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork")
@pytest.mark.filterwarnings("ignore:.*fork.*")  # other libraries' threads are alive in this process
def test_solve_after_fork():
    expected = solve_on_threads()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(solve_on_threads).get(timeout=60) == expected


def test_the_caller_does_the_work_if_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    expected = solve_on_threads()
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert solve_on_threads() == expected


@pytest.mark.parametrize(
    ("value", "quota", "threads"),
    [("2", None, 2), ("3,1", None, 3), ("99", 4, 4), ("", None, 8), ("0", None, 8), ("x", 5, 5)],
)
def test_default_threads(value, quota, threads, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr(cpus, "cpu_quota", lambda: quota)
    monkeypatch.delitem(sys.modules, "threadpoolctl", raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    with open_runtime() as default, open_runtime(7) as chosen:
        assert (default.n_threads, chosen.n_threads) == (threads, 7)


@pytest.mark.parametrize(
    ("groups", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, None),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("4:cpu,cpuacct:/c", {"cpu/cpu.cfs_quota_us": "500", "cpu/cpu.cfs_period_us": "1000"}, 1),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "1000"}, None),
    ],
)
def test_the_quota_of_a_container(groups, files, quota, tmp_path):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpus.cpu_quota(tmp_path) == quota


@pytest.mark.skipif(cpus.default_threads() < 2, reason="it needs two CPUs")
@pytest.mark.parametrize("imports", ["numpy", "sklearn.cluster"])
def test_the_default_threads_respect_threadpoolctl(imports):
    pytest.importorskip("threadpoolctl")
    code = (
        f"import {imports}, mssc, threadpoolctl\n"
        "with threadpoolctl.threadpool_limits(1): mssc.show_config()\n"
        "mssc.show_config()"
    )
    clean = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    shown = subprocess.check_output([sys.executable, "-c", code], text=True, env=clean)
    inside, outside = (int(line[8:]) for line in shown.splitlines() if line.startswith("threads:"))
    assert inside == 1 < outside
