"""The options of the commands that work in floats: numbers, grids and the tolerance."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dulac.arguments import whole_number
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.notices import notice
from dulac.cas_backend.numeric.plain import float_value
from dulac.cas_backend.principal import shown
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import names_in
from dulac.reading import read_expression

DEFAULT_TOLERANCE = 0.01
"""About the width of a line in a picture."""


def read_number(value: object, option: str) -> float:
    """Read a float, or a constant expression such as ``2*pi``."""
    expression = read_expression(value, option)
    if names := sorted(names_in(expression)):
        raise InputError(f"{option} takes numbers, and {names[0]} is not one")
    if (number := float_value(expression)).imag or not abs(number) < math.inf:
        lack = "real" if abs(number) < math.inf else "a finite floating-point number"
        raise InputError(f"{option}: {abridged(shown(expression))} is not {lack}")
    return number.real


def read_grid(times: object, option: str = "`times=`") -> NDArray[np.float64]:
    """Read ``START:STOP:COUNT``, the same as a tuple, or a list of the values themselves."""
    if isinstance(times, str):
        fields: list[Any] = times.split(":")
        if len(fields) != 3:
            raise InputError(f"{option} takes START:STOP:COUNT, such as 0:10:101, not {times:.30}")
        if len(fields[2]) < 20 and fields[2].strip().isdecimal():
            fields[2] = int(fields[2])
        times = tuple(fields)
    if isinstance(times, tuple) and len(times) == 3:
        start, stop = (read_number(end, option) for end in times[:2])
        count = whole_number(f"the COUNT of {option}", times[2], 1 if start == stop else 2)
        return np.linspace(start, stop, count)
    if not isinstance(times, Iterable) or not (entries := list(times)):
        raise InputError('times takes "START:STOP:COUNT", the same as a tuple, or a list of times')
    if len(entries) == 3 and type(entries[2]) is int and entries[2] > 2:
        notice(f"times={entries} is read as three times; START, STOP and COUNT go in a tuple")
    plain = (isinstance(t, float) and np.isfinite(t) for t in entries)
    return np.array(entries if all(plain) else [read_number(t, option) for t in entries])


def read_tolerance(value: object) -> float:
    """Read a share of an unknown's size, which may be ``inf``. None is the default."""
    if value is None:
        return DEFAULT_TOLERANCE
    if str(value).strip().lower() in ("inf", "infinity", "oo"):
        return math.inf
    if (tolerance := read_number(value, "`tolerance=`")) <= 0:
        raise InputError(f"`tolerance=` must be positive, or inf, not {tolerance:g}")
    return tolerance


def tolerance_option(value: object) -> float | str | None:
    """Return a tolerance as JSON data, which has no infinity; the default is left out."""
    tolerance = read_tolerance(value)
    return {DEFAULT_TOLERANCE: None, math.inf: "inf"}.get(tolerance, tolerance)
