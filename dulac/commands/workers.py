"""``jobs``, ``scheduler`` and ``executor``: where the workers come from, and how they end."""

import logging
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING

from dulac import __version__
from dulac.algorithms.parallel import Workers
from dulac.cas_backend.errors import InputError
from dulac.commands.arguments import whole_number

if TYPE_CHECKING:
    from distributed import Client

MOST_JOBS = 1024
CONNECT_SECONDS = 8


def open_workers(
    jobs: int | None, scheduler: str | None, executor: Executor | None
) -> AbstractContextManager[Workers | None]:
    """Give the workers that were asked for, or None for this process alone."""
    if sum(option is not None for option in (jobs, scheduler, executor)) > 1:
        names = "--jobs and --scheduler" if executor is None else "executor, jobs and scheduler"
        raise InputError(f"give only one of {names}")
    if executor is not None:
        if not callable(getattr(executor, "submit", None)) or isinstance(executor, type):
            raise InputError(
                f"executor must be a concurrent.futures.Executor, not {executor!r:.40}"
            )
        if hasattr(
            executor, "get_executor"
        ):  # a Dask client, whose own futures are of another kind
            executor = executor.get_executor(pure=False)
        # The interface does not tell the size, so this is a hint at best.
        size = getattr(executor, "_max_workers", None) or max(2, os.cpu_count() or 1)
        if client := getattr(executor, "_client", None):
            size = max(2, len(client.nthreads()))
        return nullcontext(Workers(executor, size))
    if scheduler is not None:
        return _cluster(scheduler)
    count = 1 if jobs is None else whole_number("jobs", jobs)
    if count > MOST_JOBS:
        raise InputError(f"--jobs is at most {MOST_JOBS}; for more workers, use --scheduler")
    return _processes(count) if count > 1 else nullcontext()


@contextmanager
def _processes(count: int) -> Iterator[Workers]:
    from concurrent.futures import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, initializer=_follow_parent)
    try:
        yield Workers(pool, count, share_files=True)
    except BrokenExecutor:
        raise InputError(
            "a worker process was killed, perhaps for lack of memory; try fewer --jobs, with "
            "--checkpoint to keep finished work"
        ) from None
    except BaseException:
        # Shutting down would wait for the running tasks. `kill_workers` needs Python 3.14.
        for process in list(pool._processes.values()):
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


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"scheduler must be an address such as tcp://HOST:8786, not {address!r:.40}"
        )
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dulac[cluster]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); start one with "
            "`dask scheduler`, and give the address that it prints"
        ) from None
    try:
        _require_this_version(client)
        size = len(client.nthreads())
        if not size:
            logging.getLogger("dulac").warning(f"waiting for workers to join {address}")
        yield Workers(client.get_executor(pure=False), max(2, size))
    except KilledWorker:
        raise InputError(
            "one task has ended several workers of the cluster, perhaps for lack of memory; "
            "raise their --memory-limit"
        ) from None
    except CancelledError:
        raise InputError(
            f"the scheduler at {address} was lost, or cancelled the work; run again, with "
            "--checkpoint to keep finished work"
        ) from None
    finally:
        client.close()


def _require_this_version(client: "Client") -> None:
    """The scheduler opens the tasks too, so it needs dulac as the workers do."""
    from importlib.metadata import version

    try:
        found = {client.run_on_scheduler(version, "dulac"), *client.run(version, "dulac").values()}
    except ImportError:
        found = {"none"}
    if others := found - {__version__}:
        raise InputError(
            f"the scheduler and every worker need dulac {__version__}, and one has {min(others)}; "
            f"install it there with: pip install 'dulac[cluster]=={__version__}'"
        )
