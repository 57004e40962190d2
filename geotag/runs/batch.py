"""Feeds files to a job in chunks, here or on an executor, and yields the results in order."""

from __future__ import annotations

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar

from geotag.access.urls import is_url
from geotag.errors import (
    GeotagError,
    InvalidValueError,
    UnconfirmedWriteError,
    UnexpectedError,
    naming,
)
from geotag.runs.targets import Target
from geotag.text.wording import count_of

if TYPE_CHECKING:
    from concurrent.futures import Future

Result = TypeVar("Result")

# Below this many files, starting processes costs more than it saves.
SMALLEST_POOLED_RUN = 200
_SMALLEST_CHUNK, _CHUNK_SIZE = 4, 128


class Executor(Protocol):
    """Anything with the `submit` method of a `concurrent.futures.Executor`, such as Dask's."""

    def submit(self, fn: Callable[..., Any], /, *args: Any) -> Future[Any]:
        """Start a call, and return its future."""


class Failure(NamedTuple):
    """What a batch yields for a file that could not be done, in place of that file's result.

    Attributes:
        path: The file, as it was named.
        error: The exception that a call for this file alone would have raised.
    """

    path: str
    error: GeotagError

    @classmethod
    def of(cls, path: str, error: Exception) -> Failure:
        """Return the failure for any exception. One that is not geotag's own becomes the cause."""
        if not isinstance(error, GeotagError):
            return cls(path, UnexpectedError.caused_by(error, path))
        error.path = error.path or path
        # The traceback would keep the file's directories in memory.
        return cls(path, error.with_traceback(None))

    @property
    def changed(self) -> bool:
        """Whether the new tags were written, although the write could not be confirmed."""
        return isinstance(self.error, UnconfirmedWriteError)

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON object that a command prints for this failure."""
        own = self.error.path == self.path
        described: dict[str, Any] = {
            "path": self.path,
            "error": self.error.reason if own else f"{self.error.path}: {self.error.reason}",
        }
        return described | ({"changed": True} if self.changed else {})


# An item is a `Target`, or a named tuple whose `target` is one.
Work = Callable[[Sequence[Any]], Sequence[Result | Failure]]


def _target(item: Any) -> Target:
    target: Target = getattr(item, "target", item)
    return target


class EachFile(Generic[Result]):
    """The work of calling a function on every file of a chunk.

    If `first` is given, it is called on all the files, and `function` then on each of its results.
    For `info`, these two loops were measured 6% quicker than one loop that makes both calls.
    """

    def __init__(
        self, function: Callable[[Any], Result], first: Callable[[Any], Any] | None = None
    ) -> None:
        self._steps = [first, function] if first else [function]

    def __call__(self, items: Sequence[Any]) -> list[Result | Failure]:
        targets, results = list(map(_target, items)), list(items)
        for step in self._steps:
            results = list(map(partial(_attempt, step), targets, results))
        return results


def _attempt(function: Callable[[Any], Any], target: Target, given: Any) -> Any:
    try:
        if target.error:
            raise target.error
        with naming(target.name):
            return given if isinstance(given, Failure) else function(given)
    except Exception as error:
        return Failure.of(target.name, error)


class Batch(Generic[Result]):
    """Work on many files that happens as you iterate over it, once.

    It yields a result or a `Failure` for each file, in order. `len(batch)` is the number of files.
    The functions that end in `_many` return one; you do not build it yourself.
    """

    _started = True  # a batch whose construction failed was not dropped
    _spare_processes = 0
    # Real files differ a hundredfold in cost. With small chunks and a long queue, no process idles.
    _chunks_per_process, _chunks_ahead = 32, 8

    def __init__(
        self,
        work: Work[Result],
        targets: Sequence[Any],
        *,
        jobs: int | None = 1,
        executor: Executor | None = None,
        around: AbstractContextManager[object] | None = None,
    ) -> None:
        if jobs is not None and jobs < 1:
            raise InvalidValueError(f"the number of jobs must be 1 or more, not {jobs}")
        self._work, self._targets = work, targets
        self._jobs, self._executor = jobs, executor
        # For a batch that has work to do before its first result.
        self.on_progress: Callable[[int, int], None] = lambda done, total: None
        self._around = around or nullcontext()
        self._stopped = self._started = False

    def __len__(self) -> int:
        return len(self._targets)

    @property
    def targets(self) -> Sequence[Target]:
        """The files of the batch, in order. Each has a `path`."""
        return list(map(_target, self._targets))

    def __repr__(self) -> str:
        state = "started" if self._started else "not run yet: iterate over it, or pass it to list()"
        return f"<Batch of {count_of(len(self), 'file')}, {state}>"

    def __del__(self) -> None:
        if not (self._started or self._stopped):
            message = "a geotag batch was dropped without having run; iterate over it, or list() it"
            warnings.warn(message, RuntimeWarning, stacklevel=2)

    def stop(self) -> None:
        """Start no more files. Those under way are finished, and still yielded."""
        self._stopped = True

    def __iter__(self) -> Iterator[Result | Failure]:
        if self._started:
            raise InvalidValueError("a batch runs only once; keep its results in a list")
        self._started = True
        with self._around:
            yield from self._run()

    def _run(self) -> Iterator[Result | Failure]:
        count = len(self._targets)
        remote = count > 1 and is_url(_target(self._targets[0]).path)
        if not self._executor and (self._jobs == 1 or not (remote or count >= SMALLEST_POOLED_RUN)):
            for chunk in self._chunks(1 if remote else _CHUNK_SIZE // 4):
                yield from self._work(chunk)
            return
        from geotag.runs.workers import Pool

        work = self._work
        if self._executor:
            # An executor does not tell its size, so enough threads feed it for a large one.
            pool = Pool(self._jobs if self._jobs and self._jobs > 1 else 32, threads=True)
            size, base = max(1, min(_CHUNK_SIZE, count // 16)), os.getcwd()
            work = partial(self._anchored, self._executor, base)
        else:
            pool = Pool(self._jobs, threads=remote, spare=self._spare_processes)
            share = count // (self._chunks_per_process * pool.size)
            size = 1 if remote else max(_SMALLEST_CHUNK, min(_CHUNK_SIZE, share))
        # A run that is stopped still does the files in the queue, so there are never many.
        ahead = min(self._chunks_ahead, 2 * _CHUNK_SIZE // size)
        with closing(pool):
            pending: deque[tuple[Sequence[Any], Callable[[], Any]]] = deque()
            for chunk in self._chunks(size):
                pending.append((chunk, pool.submit(work, chunk).result))
                if len(pending) > ahead * pool.size:
                    yield from results_of(*pending.popleft())
            while pending:
                yield from results_of(*pending.popleft())

    def _chunk(self, start: int, end: int) -> Sequence[Any]:
        return self._targets[start:end]

    def _chunks(self, size: int) -> Iterator[Sequence[Any]]:
        for start in range(0, len(self._targets), size):
            if self._stopped:
                return
            yield self._chunk(start, start + size)

    def _anchored(
        self, executor: Executor, base: str, chunk: Sequence[Any]
    ) -> Sequence[Result | Failure]:
        anchored = [
            each.anchored(base)
            if isinstance(each, Target)
            else each._replace(target=each.target.anchored(base))
            for each in chunk
        ]
        return self._elsewhere(executor, anchored)

    def _elsewhere(self, executor: Executor, chunk: list[Any]) -> Sequence[Result | Failure]:
        results: Sequence[Result | Failure] = executor.submit(self._work, chunk).result()
        return results


def results_of(chunk: Sequence[Any], wait: Callable[[], Sequence[Any]]) -> Sequence[Any]:
    try:
        return wait()
    except Exception as error:
        reason = (
            f"its worker died or was lost ({type(error).__name__}: {str(error)[:300]}). The file "
            "is whole, but it may or may not have been done; repeat the command to be sure"
        )
        return [Failure.of(_target(item).name, GeotagError(reason)) for item in chunk]
