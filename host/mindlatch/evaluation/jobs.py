"""Spreading work over processes, with its progress and its warnings."""

import logging
from collections.abc import Callable, Sequence
from typing import TypeVar

from joblib import Parallel, delayed

from mindlatch._progress import Progress
from mindlatch.recognition.training import check_jobs

Result = TypeVar("Result")


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


def _with_warnings(task: Callable[[], Result]) -> tuple[Result, list[str]]:
    """A worker's log reaches nobody, so its warnings travel back with the result."""
    logger, collector = logging.getLogger("mindlatch"), _Collector()
    usual = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [collector], False
    try:
        return task(), collector.messages
    finally:
        logger.handlers, logger.propagate = usual


def run_all(
    tasks: Sequence[Callable[[], Result]], *, step: str, jobs: int, progress: Progress
) -> list[Result]:
    """The result of each task, in the order of `tasks` however many `jobs` share them."""
    check_jobs(jobs)
    results: list[Result] = []
    progress(step, 0, len(tasks))
    workers = Parallel(n_jobs=min(jobs, max(1, len(tasks))), return_as="generator", max_nbytes=None)
    for result, warnings in workers(delayed(_with_warnings)(task) for task in tasks):
        for message in warnings:
            logging.getLogger(__name__).warning(message)
        results.append(result)
        progress(step, len(results), len(tasks))
    return results
