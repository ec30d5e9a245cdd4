"""Helper threads for one call.

`concurrent.futures` refuses work once the main thread has ended. Here whoever submits a job can
also run it, so the work gets done even where no thread can be started.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

T = TypeVar("T")

POLL_SECONDS = 0.1  # on Windows, Ctrl-C does not end an untimed wait


class Job(Generic[T]):
    """A task for whichever thread claims it first."""

    def __init__(self, task: Callable[[], T]) -> None:
        self.unclaimed = [task]
        self.error: Exception | None = None
        self.unfinished = threading.Lock()
        self.unfinished.acquire()

    def _claim(self) -> Callable[[], T] | None:
        try:
            return self.unclaimed.pop()
        except IndexError:
            return None

    def run(self) -> None:
        """Do the task, unless it is taken."""
        if self.unclaimed and (task := self._claim()):
            try:
                self.value = task()
            except Exception as error:
                self.error = error
            self.unfinished.release()

    def withdraw(self) -> bool:
        """Keep the task from starting, and return whether that came in time."""
        if self._claim() is None:
            return False
        self.unfinished.release()
        return True

    def is_done(self) -> bool:
        return not self.unfinished.locked()

    def wait(self) -> None:
        while not self.unfinished.acquire(timeout=POLL_SECONDS):
            pass
        self.unfinished.release()

    def result(self) -> T:
        self.wait()
        if self.error is not None:
            raise self.error
        return self.value


class ThreadPool:
    """Starts up to `size` threads, one with each of the first jobs."""

    def __init__(self, size: int) -> None:
        self.vacancies = size
        self.threads: list[threading.Thread] = []
        self.queue: SimpleQueue[Job[Any] | None] = SimpleQueue()
        self.starting = threading.Lock()

    def submit(self, task: Callable[[], T]) -> Job[T]:
        if self.vacancies:
            self._start_thread()
        job = Job(task)
        if self.threads:
            self.queue.put(job)
        return job

    def close(self) -> None:
        with self.starting:
            self.vacancies = 0
        self.queue.put(None)
        for thread in self.threads:
            thread.join()

    def _start_thread(self) -> None:
        with self.starting, suppress(RuntimeError):  # at a limit on threads, or at Python's exit
            if self.vacancies:
                self.vacancies -= 1
                thread = threading.Thread(target=self._serve, name="mssc")
                thread.start()
                self.threads.append(thread)

    def _serve(self) -> None:
        while job := self.queue.get():
            job.run()
            del job  # its result may be large
        self.queue.put(None)  # for the next thread
