"""Refusals in the words of a ring, which has no options."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from dulac.cas_backend.errors import InputError

_ADVICE = {
    r"declare (?:it|the parameter) with a line 'par (\w+)'": r"give the ring parameters='\1'",
    r"choose another point(?: with `at=`)?": "shift the variables",
    r"; values go in `values=`": "; put values in with subs",
    r"give (?:parameters (rational )|)values with `values=`": r"write \1numbers for the parameters",
    r"give it with `(assume='.*?')`": r"give the ring \1",
}
"""What a refusal advises a command's user to do, and what the user of a ring can do instead."""


@contextmanager
def in_own_words() -> Iterator[None]:
    try:
        yield
    except InputError as refusal:
        message = str(refusal)
        for advice, instead in _ADVICE.items():
            message = re.sub(advice, instead, message)
        if message == str(refusal):
            raise
        raise InputError(message) from None
