"""The one way to go parallel: independent tasks, handed to any `concurrent.futures.Executor`."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from typing import TypeVar

from dulac.cas_backend.notices import notice

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: int
    """How many tasks can run at once."""
    share_files: bool = False
    """Whether they are known to see the same files as this process."""


def announce_one_process() -> None:
    notice(
        "this problem cannot be shared out, so it runs in one process; workers need literal "
        "parameters, two unknowns or more, no Jordan block and, with `modulus=`, no letter in a "
        "divisor"
    )


def finished(
    workers: Workers | None, function: Callable[[T], R], tasks: Iterable[T]
) -> Iterator[tuple[T, R]]:
    """Yield each task with its answer, in any order. Without workers, this process does them."""
    if workers is None:
        yield from ((task, function(task)) for task in tasks)
        return
    waiting = {}
    try:
        for task in tasks:
            waiting[workers.executor.submit(function, task)] = task
        for future in as_completed(waiting):
            yield waiting.pop(future), future.result()
    finally:
        for future in waiting:
            future.cancel()
