"""`scheduler=`: a Dask cluster as workers. Only this module imports Dask."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import TypeVar

import distributed
from distributed import Client, KilledWorker
from distributed.comm.core import CommClosedError
from distributed.utils import silence_logging_cmgr

from dulac import __version__
from dulac.algorithms.parallel import Workers
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import notice

R = TypeVar("R")

CONNECT_SECONDS = 5
"""A scheduler answers at once, so a wrong address is refused soon."""


class _ClientExecutor(Executor):
    """Unlike Dask's own executor, this one also ends a future whose result cannot be fetched."""

    def __init__(self, client: Client) -> None:
        self.client = client

    def submit(self, fn: Callable[..., R], /, *args: object, **kwargs: object) -> Future[R]:
        local: Future[R] = Future()
        remote = self.client.submit(fn, *args, pure=False, **kwargs)
        waiting = [remote]  # the cluster keeps a task, and its result, while it is referred to

        def fetch(finished: "distributed.Future[R]") -> None:
            with suppress(InvalidStateError):  # cancelled meanwhile
                try:
                    local.set_result(finished.result())
                except BaseException as error:
                    local.set_exception(error)

        local.add_done_callback(lambda _: waiting.pop().release())
        remote.add_done_callback(fetch)
        return local


def dask_workers(executor: object) -> Workers | None:
    """Return the workers behind a Dask client; None for an executor."""
    if isinstance(executor, Client):
        return Workers(_ClientExecutor(executor), _size_of(executor))
    return None


def _size_of(client: Client) -> int:
    """Count the workers; at least 2, as more may join."""
    count = len(client.nthreads())
    if not count:
        notice("waiting for workers to join the cluster")
    return max(2, count)


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address} ({error}); start one with "
            "`dask scheduler`, and give the address that it prints"
        ) from None
    try:
        _require_this_version(client)
        yield Workers(_ClientExecutor(client), _size_of(client))
    except KilledWorker:
        raise InputError(
            "one task has ended several workers of the cluster, perhaps for lack of memory; "
            "raise their --memory-limit"
        ) from None
    except (CancelledError, CommClosedError):
        raise InputError(
            f"the scheduler at {address} was lost, or cancelled the work; run again, with "
            "`checkpoint=` to keep finished work"
        ) from None
    finally:
        with silence_logging_cmgr(logging.CRITICAL):  # a lost connection would log a traceback
            client.close()


def _require_this_version(client: Client) -> None:
    """The scheduler opens the tasks too, so it needs dulac as the workers do."""
    answers = client.run(version, "dulac", on_error="return").values()
    try:
        answers = [client.run_on_scheduler(version, "dulac"), *answers]
    except ImportError as error:
        answers = [error]
    for answer in answers:  # any other error is that of a worker that has just left
        if isinstance(answer, ImportError | str) and answer != __version__:
            raise InputError(
                f"the scheduler and every worker need dulac {__version__}, and one has "
                f"{answer if isinstance(answer, str) else 'none'}; install that version there"
            )
