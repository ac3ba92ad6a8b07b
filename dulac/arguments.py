"""The types of the arguments that commands share, and checks of those that are numbers."""

import inspect
import operator
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypedDict, TypeVar

from dulac.cas_backend.errors import InputError

Equations: TypeAlias = Any
"""A `System`, equation text, a path, SymPy equations, or a dict of right-hand sides."""
Values: TypeAlias = Mapping[Any, Any] | str | None
Names: TypeAlias = Iterable[Any] | str | None

Digits: TypeAlias = int | str | None
"""A count of significant digits, or "exact"."""

P = ParamSpec("P")
R = TypeVar("R")

LARGEST_ORDER = 100_000
"""More is a slip of the hand: no series of that order fits in memory."""
MOST_MODULUS_BITS = 1024
"""So that the test for a prime takes no time."""


class ReadingOptions(TypedDict, total=False):
    """The keywords of every function that reads equations. `read_model` takes them all."""

    values: Values
    literal: Names
    assume: Names
    time: object
    notation: object


def reads_equations(function: Callable[P, R]) -> Callable[P, R]:
    """Spell out a function's `ReadingOptions` in its signature, and refuse other keywords."""
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    shared = (
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in ReadingOptions.__annotations__.items()
    )
    signature = signature.replace(parameters=[*own, *shared])

    @wraps(function)
    def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
        if strangers := keywords.keys() - signature.parameters.keys():
            name = function.__qualname__
            raise TypeError(f"{name}() got an unexpected keyword argument {min(strangers)!r}")
        return function(*arguments, **keywords)

    vars(checked)["__signature__"] = signature
    checked.__annotations__ = function.__annotations__ | ReadingOptions.__annotations__
    del checked.__annotations__[rest.name]
    return checked


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """Return an order or a count, or refuse it."""
    try:
        if not isinstance(value, bool) and least <= operator.index(value) <= LARGEST_ORDER:
            return operator.index(value)
    except TypeError:
        pass
    raise InputError(
        f"{name} must be a whole number from {least} to {LARGEST_ORDER:,}, not {value!r:.30}"
    )


def prime_modulus(modulus: Any) -> int | None:
    """Return a prime or None, or refuse."""
    if modulus is None:
        return None
    from dulac.cas_backend.domains.modular import is_prime  # --help must not load FLINT

    with suppress(TypeError):
        if (number := operator.index(modulus)).bit_length() > MOST_MODULUS_BITS:
            raise InputError(f"`modulus=` must be a prime of at most {MOST_MODULUS_BITS:,} bits")
        if is_prime(number):
            return number
    raise InputError(f"`modulus=` must be a prime number, such as 32003, not {modulus!r:.30}")


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    """Return a choice, or refuse it."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"`{name}=` must be one of {', '.join(choices)}, not {value!r:.30}")
    return value


def mode_numbers(modes: Any) -> list[int] | None:
    """Read `modes`: a number, several, or text such as ``"1,2"``."""
    if modes is None:
        return None
    try:
        if isinstance(modes, str):
            return sorted({int(entry) for entry in modes.split(",") if entry.strip()})
        return sorted({*map(operator.index, modes if isinstance(modes, Iterable) else [modes])})
    except (TypeError, ValueError):
        raise InputError(
            f"`modes=` takes whole numbers with commas between, such as 1,2, not {modes!r:.30}"
        ) from None


def keep_vectors(keep: Any) -> list[list[int]]:
    """Read `keep`: one integer vector or several, each a sequence or text such as ``"1,1"``."""
    try:
        given = [] if keep is None else [keep] if isinstance(keep, str) else list(keep)
        if given and not isinstance(given[0], Iterable):
            given = [given]
        return [
            [*map(int, v.replace("−", "-").split(","))]
            if isinstance(v, str)
            else [*map(operator.index, v)]
            for v in given
        ]
    except (TypeError, ValueError):
        raise InputError(
            f"`keep=` takes whole numbers with commas between, such as 1,2, not {keep!r:.40}"
        ) from None


def values_by_name(values: Any) -> dict[str, Any]:
    """Read `values` where only a dict will do."""
    if not isinstance(values, Mapping | None):
        raise InputError(f"values must be a dict such as {{'a': 1}}, not {values!r:.30}")
    return {str(name): value for name, value in (values or {}).items()}
