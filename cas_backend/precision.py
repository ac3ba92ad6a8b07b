"""The working precision of ball arithmetic, which FLINT keeps once for the whole process."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

from flint import ctx

_lock = RLock()


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Compute with balls at `bits`, while other threads wait for their turn.

    All arithmetic on `arb` and `acb` belongs in such a block. Blocks may be nested, but must not
    hold a `yield`, or wait for another thread.

    >>> with working_precision(200):
    ...     ctx.prec
    200
    """
    with _lock, ctx.workprec(bits):
        yield


def working_bits() -> int:
    """Return the precision of the enclosing block."""
    return int(ctx.prec)


def _renew_lock() -> None:
    """A forked worker lacks the thread that may have held the lock."""
    global _lock
    _lock = RLock()


if hasattr(os, "register_at_fork"):  # Windows does not fork
    os.register_at_fork(after_in_child=_renew_lock)
