"""The steps that take one linear system θF = A·F to another, where θ = t·d/dt.

Their values are families of formal solutions, which `pull_back` carries from the new system to
the old. θ always refers to the t that was given, so a ramification changes no matrix: it only
allows finer powers.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar

from dulac.cas_backend.fractional.laurent import PuiseuxRing
from dulac.cas_backend.fractional.puiseux import Puiseux, PuiseuxMatrix, moved, product_sum
from dulac.cas_backend.numbers.fractions import Scalar


@dataclass(frozen=True)
class SolutionFamily:
    """The solutions exp(∫rate dt/t)·t^power·(a column of `columns`)."""

    rate: Puiseux
    power: Scalar
    columns: PuiseuxMatrix

    @property
    def ring(self) -> PuiseuxRing:
        return self.rate.ring


@dataclass(frozen=True)
class Gauge:
    """F = matrix·G. After a splitting, G has fewer entries than F."""

    name: str
    matrix: PuiseuxMatrix

    def pull_back(self, value: SolutionFamily) -> SolutionFamily:
        return replace(value, columns=product_sum((moved(self.matrix, value.ring), value.columns)))


@dataclass(frozen=True)
class EigenvalueShift:
    """F = exp(∫rate dt/t)·G."""

    rate: Puiseux
    name: ClassVar[str] = "eigenvalue shifting"

    @property
    def exponent(self) -> Puiseux:
        levels = {k: level.antiderivative() for k, level in self.rate.levels.items()}
        return Puiseux(self.rate.ring, levels)

    def pull_back(self, value: SolutionFamily) -> SolutionFamily:
        return replace(value, rate=value.rate + self.rate.moved_to(value.ring))


@dataclass(frozen=True)
class Ramification:
    """From here on, series go in powers of the `root`-th root of ε, or else of t."""

    of_small: bool
    root: int
    name: ClassVar[str] = "ramification"

    def pull_back(self, value: SolutionFamily) -> SolutionFamily:
        return value


@dataclass(frozen=True)
class Stretching:
    """t = ε^exponent·w. It changes neither θ nor F, and solutions stay written in w."""

    exponent: Fraction
    name: ClassVar[str] = "stretching"

    def pull_back(self, value: SolutionFamily) -> SolutionFamily:
        return value


LinearStep = Gauge | EigenvalueShift | Ramification | Stretching
