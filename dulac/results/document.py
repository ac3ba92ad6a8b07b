"""A result told as a worked solution, in blocks that the text and LaTeX writers render."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias, TypeVar

from dulac.results.formula import Formula

T = TypeVar("T")


@dataclass(frozen=True)
class Heading:
    text: str


class Paragraph:
    """Words and short formulas, joined as they are: ``Paragraph("Here ", formula, " > 0.")``."""

    def __init__(self, *parts: "str | Formula | Equation") -> None:
        self.parts = parts


@dataclass(frozen=True)
class Equation:
    """An equation, displayed unless it is part of a paragraph. A string on the left is a name."""

    left: str | Formula
    right: Formula
    _: KW_ONLY
    primes: int = 0
    """The order of the derivative on the left."""
    by_degree: Sequence[str | Formula] = ()
    """Each degree in these names, or in differences such as ``x - 1``, starts a new line."""
    remainder: int | Formula | None = None
    """Closes the sum with O(5), for terms of degree 5 and more, or with O(formula)."""
    relation: str = "="
    """One of ``=``, ``~`` (asymptotic to), ``≈``, ``≠``, ``<``, ``>``."""


@dataclass(frozen=True)
class Matrix:
    """A displayed matrix with its name."""

    left: str | Formula
    rows: Sequence[Sequence[Formula]]


@dataclass(frozen=True)
class Table:
    header: Sequence[str | Formula]
    rows: Sequence[Sequence[str | float | Formula]]


Block: TypeAlias = Heading | Paragraph | Equation | Matrix | Table


def listed(items: Sequence[T], last: str = " and ") -> list[str | T]:
    """Return the parts of "a, b and c", for a `Paragraph`."""
    parts: list[str | T] = []
    for k, item in enumerate(items):
        parts += [last if k == len(items) - 1 else ", ", item]
    return parts[1:]


def equations(
    names: Sequence[str],
    formulas: Sequence[Formula],
    *,
    primes: int = 0,
    by_degree: Sequence[str | Formula] = (),
    remainder: int | Formula | None = None,
) -> list[Equation]:
    """Return one equation for each name."""
    return [
        Equation(name, formula, primes=primes, by_degree=by_degree, remainder=remainder)
        for name, formula in zip(names, formulas, strict=True)
    ]
