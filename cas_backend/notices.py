"""Notices: what the user is told beside a result. They are warnings of the logger ``dulac``."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

_LOGGER = logging.getLogger("dulac")


def notice(message: str) -> None:
    _LOGGER.warning(message)


@contextmanager
def _filtered(is_shown: Callable[[str], bool]) -> Iterator[None]:
    """Hold back some of this thread's notices."""
    thread = threading.get_ident()

    def passes(record: logging.LogRecord) -> bool:
        return threading.get_ident() != thread or is_shown(record.getMessage())

    _LOGGER.addFilter(passes)
    try:
        yield
    finally:
        _LOGGER.removeFilter(passes)


def without_notices() -> AbstractContextManager[None]:
    """For work that is done again, whose notices have been given."""
    return _filtered(lambda message: False)


def each_notice_once() -> AbstractContextManager[None]:
    said: set[str] = set()

    def is_new(message: str) -> bool:
        known = message in said
        said.add(message)
        return not known

    return _filtered(is_new)
