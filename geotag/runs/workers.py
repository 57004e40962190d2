"""The executors that geotag starts or connects to itself."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from typing import Any

from geotag.access.urls import shown
from geotag.errors import GeotagError, MissingExtraError

_REQUESTS_AT_ONCE = 8
_CONNECT_SECONDS = 10
_POLL_SECONDS, _NO_WORKER_SECONDS = 1.0, 60.0


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """Processes, replaced if one dies, or threads for work that waits on a network."""

    def __init__(self, jobs: int | None, *, threads: bool, spare: int = 0) -> None:
        self.size = jobs or (_REQUESTS_AT_ONCE if threads else usable_cores() + spare)
        self._executor = ThreadPoolExecutor(self.size) if threads else self._processes()

    def _processes(self) -> Executor:
        # Forking is far quicker, and safe only where no other thread could hold a lock.
        forks = sys.platform == "linux" and threading.active_count() == 1
        context = multiprocessing.get_context("fork" if forks else "spawn")
        windows_limit = 61
        size = min(self.size, windows_limit) if sys.platform == "win32" else self.size
        return ProcessPoolExecutor(size, context, _start_worker)

    def submit(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        try:
            return self._executor.submit(work, *arguments)
        except BrokenExecutor:
            self.close()
            self._executor = self._processes()
            return self._executor.submit(work, *arguments)

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


def _start_worker() -> None:
    # The parent decides what Ctrl-C means, and a worker never outlives it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise MissingExtraError.for_job("--scheduler", "distributed") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GeotagError(f"no Dask scheduler answers there ({error})", shown(address)) from None
    with client:
        if not client.nthreads():
            raise GeotagError(
                "the Dask scheduler has no workers; start one, and run the command again",
                shown(address),
            )
        for who, call in (("scheduler", client.run_on_scheduler), ("workers", client.run)):
            try:
                call(usable_cores)
            except Exception as error:
                raise GeotagError(
                    f"the Dask {who} cannot run geotag ({type(error).__name__}: {error}); install "
                    "this version of geotag for the scheduler and for every worker",
                    shown(address),
                ) from None
        executor = client.get_executor(pure=False)
        yield _WatchedExecutor(executor, lambda: bool(client.nthreads()))


class _WatchedExecutor(Executor):
    """Dask waits for new workers for ever. This gives up once there has been none for a while."""

    def __init__(self, executor: Executor, has_workers: Callable[[], bool]) -> None:
        self._executor, self._has_workers = executor, has_workers
        self._last_seen = time.monotonic()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future = self._executor.submit(fn, *args, **kwargs)
        while not wait([future], _POLL_SECONDS).done:
            if self._has_workers():
                self._last_seen = time.monotonic()
            elif time.monotonic() - self._last_seen > _NO_WORKER_SECONDS:
                future.cancel()
                raise ConnectionError("the Dask cluster has no worker left")
        self._last_seen = time.monotonic()
        return future
