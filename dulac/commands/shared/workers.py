"""``jobs``, ``scheduler`` and ``executor``: where the workers come from, and how they end."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from copy import copy
from dataclasses import replace
from typing import Any

from dulac.algorithms.parallel import Workers
from dulac.arguments import whole_number
from dulac.cas_backend.errors import InputError

MOST_JOBS = 1024
"""More than any one machine has cores: a larger number is a slip of the hand."""
_MOST_ON_WINDOWS = 61
"""The limit of `ProcessPoolExecutor` there."""


def open_workers(
    jobs: int | None, scheduler: str | None, executor: Executor | None
) -> AbstractContextManager[Workers | None]:
    """Give the workers that were asked for, or None for this process alone.

    An executor does not tell its size: that is `jobs`, or else the number of cores.
    """
    if scheduler is not None and (jobs is not None or executor is not None):
        names = f"`{'jobs' if executor is None else 'executor'}=` and `scheduler=`"
        raise InputError(f"give only one of {names}")
    if scheduler is not None:
        return _cluster(scheduler)
    count = 1 if jobs is None else whole_number("jobs", jobs)
    if executor is not None:
        return nullcontext(_borrowed(executor, None if jobs is None else count))
    if count > MOST_JOBS:
        raise InputError(f"`jobs=` is at most {MOST_JOBS}; for more workers, use `scheduler=`")
    return _processes(count) if count > 1 else nullcontext()


@contextmanager
def _processes(count: int) -> Iterator[Workers]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    if sys.platform == "win32":
        count = min(count, _MOST_ON_WINDOWS)
    # Asking for the default context would fix the start method of the whole program.
    method = multiprocessing.get_start_method(allow_none=True)
    context: Any = copy(
        multiprocessing.get_context(method or multiprocessing.get_all_start_methods()[0])
    )
    new_process, processes = context.Process, []

    def recorded(*arguments: object, **options: object) -> object:
        processes.append(new_process(*arguments, **options))
        return processes[-1]

    context.Process = recorded
    pool = ProcessPoolExecutor(count, context, initializer=_follow_parent)
    try:
        yield Workers(pool, count, share_files=True)
    except BrokenExecutor:
        raise InputError(
            "a worker process was killed, perhaps for lack of memory; try fewer `jobs=`, with "
            "`checkpoint=` to keep finished work"
        ) from None
    except BaseException:
        # Shutting down would wait for the running tasks. `kill_workers` needs Python 3.14.
        for process in processes:
            if process.pid:
                process.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    from multiprocessing import parent_process

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _cluster(address: str) -> AbstractContextManager[Workers]:
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler must be an address like tcp://HOST:8786, not {address!r:.40}")
    try:
        from dulac.commands.shared.cluster import cluster_workers
    except ImportError:
        raise InputError("`scheduler=` needs Dask: pip install 'dulac[cluster]'") from None
    return cluster_workers(address)


def _borrowed(executor: Executor, count: int | None) -> Workers:
    if not callable(getattr(executor, "submit", None)) or isinstance(executor, type):
        raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r:.40}")
    if "distributed" in sys.modules:
        from dulac.commands.shared.cluster import dask_workers

        if workers := dask_workers(executor):
            return replace(workers, count=count or workers.count)
    return Workers(executor, count or max(2, os.cpu_count() or 1))
