"""Adapts the batch edits that still put their operations into targets."""

from abc import abstractmethod

from geotag.runs import job
from geotag.runs.batch import Executor
from geotag.runs.targets import Target


class PerFile(job.PerFile):
    @abstractmethod
    def targets(
        self, paths: list[str], jobs: int | None, executor: Executor | None
    ) -> list[Target]: ...

    def jobs(
        self, paths: list[str], workers: int | None, executor: Executor | None
    ) -> list[job.Job]:
        found = self.targets(paths, workers, executor)
        return [job.Job(each._replace(own=None), each.own or self) for each in found]
