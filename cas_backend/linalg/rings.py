"""What linear algebra asks of the entries of a matrix. Every coefficient domain has it all."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar


class _Entry(Protocol):
    def __neg__(self) -> Self: ...


class _Divisible(_Entry, Protocol):
    def __truediv__(self, other: Self, /) -> Self: ...


class _Invertible(_Entry, Protocol):
    @property
    def size(self) -> int: ...
    def inverse(self) -> Self: ...
    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...


R = TypeVar("R", bound=_Entry)
D = TypeVar("D", bound=_Divisible)
T = TypeVar("T", bound=_Invertible)


class Ring(Protocol[R]):
    """A commutative ring, whose `dot` is Σ a·b."""

    @property
    def zero(self) -> R: ...
    @property
    def one(self) -> R: ...
    def dot(self, pairs: Iterable[tuple[R, R]], /) -> R: ...


@dataclass(frozen=True)
class Operations(Generic[R]):
    """The `Ring` of entries that come without one."""

    zero: R
    one: R
    dot: Callable[[Iterable[tuple[R, R]]], R]
