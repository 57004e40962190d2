"""Drives a batch: failures, progress, Ctrl-C, the summary and the exit status."""

import signal
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, Generic, TypeVar

import click

from geotag.cli import console
from geotag.runs.batch import Batch, Executor, Failure
from geotag.text.wording import count_of

Result = TypeVar("Result")


def cluster(scheduler: str | None) -> AbstractContextManager[Executor | None]:
    if scheduler is None:
        return nullcontext()
    from geotag.runs.workers import dask_executor

    return dask_executor(scheduler)


class BatchRun(Generic[Result]):
    """Iterates a batch for a command, with progress, and counts the outcomes.

    A batch that `writes` goes on when its output is closed: `| head` must not halve an edit.
    """

    def __init__(self, batch: Batch[Result], *, as_json: bool, writes: bool = False) -> None:
        self.batch, self.as_json, self.writes = batch, as_json, writes
        self.status = console.DONE
        self.counts: Counter[str] = Counter()
        self.done = 0
        self.interrupted = False

    def everything(self) -> Iterator[Result | Failure]:
        total, self.batch.on_progress = len(self.batch), console.show_progress
        with self._stopping_on_ctrl_c():
            for result in self.batch:
                self.done += 1
                if isinstance(result, Failure):
                    self._report(result)
                yield result
                console.show_progress(self.done, total)
                if console.output_closed() and not self.writes:
                    self.batch.stop()
        console.clear_progress()

    def __iter__(self) -> Iterator[Result]:
        return (result for result in self.everything() if not isinstance(result, Failure))

    def whole(self, pieces: Iterable[bytes]) -> Iterator[bytes]:
        """Yield the pieces of one output file, and exit if the run stopped before its end."""
        yield from pieces
        if self.done < len(self.batch):
            raise click.exceptions.Exit(self.finish())

    def _report(self, failure: Failure) -> None:
        self.count("failed", console.REFUSED)
        described = failure.to_dict()
        if self.as_json:
            console.say_json(described)
        console.warn_of_error(failure.path, described["error"], failure.error)

    def count(self, outcome: str, status: int = console.DONE) -> None:
        self.counts[outcome] += 1
        self.status = max(self.status, status)

    @contextmanager
    def _stopping_on_ctrl_c(self) -> Iterator[None]:
        def stop(*_: Any) -> None:
            self.interrupted = True
            self.batch.stop()
            signal.signal(signal.SIGINT, signal.default_int_handler)  # a second one does not wait

        previous = signal.getsignal(signal.SIGINT)
        on_main_thread = threading.current_thread() is threading.main_thread()
        ours = on_main_thread and previous is signal.default_int_handler
        if ours:
            signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, previous)

    def finish(self, advice: str = "", *, summary: bool = True) -> int:
        counts = ", ".join(f"{count:,} {outcome}" for outcome, count in sorted(self.counts.items()))
        total = len(self.batch)
        if self.done < total:
            if self.interrupted:
                done = f" ({counts})" if counts else ""
                console.warn(f"interrupted after {self.done:,} of {total:,} files{done}{advice}")
            # An unfinished check must not pass for a clean one.
            return console.INTERRUPTED if self.interrupted else console.PIPE_CLOSED
        if summary and total != 1:
            console.warn(f"{count_of(total, 'file')}{counts and ': '}{counts}{advice}")
        return self.status
