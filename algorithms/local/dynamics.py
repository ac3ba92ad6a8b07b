"""The kinds of dynamics. Each says what stands opposite f(W) in the invariance equation."""

from collections.abc import Callable, Sequence
from typing import Protocol

from dulac.algorithms.local.resonance import Resonances
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.roots import Root
from dulac.cas_backend.numbers.signs import conjugate
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.series import Series

Degree = tuple[list[Part], list[Part]]
"""One degree of W and of R."""


class LowerTerms(Protocol):
    """What the degrees of W and R below d give to the degree d of the left side."""

    def extend(self, parts: Degree) -> None:
        """Take in the next degree of W and R, from 1 on."""

    def products(self, component: int) -> list[tuple[Part, Part]]:
        """Return minus that contribution to the next degree, as Σ a·b."""


class Dynamics(Protocol):
    """`Flow`, or `maps.Map`."""

    is_discrete: bool
    """As a number, this is the eigenvalue of a variable that does not move."""

    def left_side(self, mapping: Sequence[Series], flow: Sequence[Series]) -> list[Series]:
        """Return what must equal f(W), in plain series arithmetic."""

    def lower_terms(self, algebra: PartAlgebra) -> LowerTerms:
        """Begin the same, degree by degree."""

    def resonances(
        self, algebra: PartAlgebra, eigenvalues: Sequence[Scalar], keep: Sequence[Sequence[int]]
    ) -> Resonances:
        """Return the divisors of the monomials."""

    def linear_action(self, algebra: PartAlgebra, flow: Sequence[Part]) -> Callable[[int], Part]:
        """Return the left side for a linear R, as the blocks of the image of each key."""

    def off_diagonal(
        self, algebra: PartAlgebra, flow: Sequence[Part], coupling: Sequence[Part]
    ) -> Callable[[Part], Part]:
        """Return what the strictly triangular `coupling` in a linear R adds to the left side."""

    def growth(self, value: Scalar) -> Scalar:
        """Return a real element whose sign tells whether the mode of an eigenvalue grows."""

    def side(self, root: Root) -> int:
        """Return that sign, mostly without adjoining the root. May raise `SignNeeded`."""

    def is_neutral(self, root: Root) -> bool:
        """Whether it is 0 for all values of the parameters."""


class Flow:
    """x' = f(x, t). The left side is DW·R + ∂W/∂t."""

    is_discrete = False

    def left_side(self, mapping: Sequence[Series], flow: Sequence[Series]) -> list[Series]:
        ring = mapping[0].ring
        rates = list(zip(ring.variables, flow, strict=True))
        return [
            ring.dot((series.derivative(name), rate) for name, rate in rates)
            + series.derivative(ring.time)
            for series in mapping
        ]

    def lower_terms(self, algebra: PartAlgebra) -> LowerTerms:
        return _Transport(algebra)

    def resonances(
        self, algebra: PartAlgebra, eigenvalues: Sequence[Scalar], keep: Sequence[Sequence[int]]
    ) -> Resonances:
        return Resonances(algebra, eigenvalues, keep)

    def linear_action(self, algebra: PartAlgebra, flow: Sequence[Part]) -> Callable[[int], Part]:
        domain = algebra.domain
        harmonic_rates = [domain.i * rate for rate in algebra.rates]
        moves = [
            [(key - unit, value) for key, value in algebra.blocks(part).items()]
            for part, unit in zip(flow, algebra.units, strict=False)
        ]

        def image(key: int) -> Part:
            exponents = algebra.exponents(key)
            harmonic = map(domain, exponents[algebra.count :])
            sums = {key: list(zip(harmonic, harmonic_rates, strict=True))}
            for power, steps in zip(exponents, moves, strict=False):
                for step, value in steps if power else ():
                    sums.setdefault(key + step, []).append((domain(power), value))
            return {k: total for k, pairs in sums.items() if (total := domain.dot(pairs))}

        return image

    def off_diagonal(
        self, algebra: PartAlgebra, flow: Sequence[Part], coupling: Sequence[Part]
    ) -> Callable[[Part], Part]:
        return lambda part: algebra.dot(
            (algebra.derivative(part, i), g) for i, g in enumerate(coupling) if g
        )

    def growth(self, value: Scalar) -> Scalar:
        return value + conjugate(value)

    def side(self, root: Root) -> int:
        from dulac.cas_backend.numbers.half_planes import side

        return side(root)

    def is_neutral(self, root: Root) -> bool:
        from dulac.cas_backend.numbers.half_planes import lies_on_axis

        return lies_on_axis(root)


FLOW = Flow()


class _Transport:
    """−Σ_(1<a<d) DW_a·R_(d+1−a)."""

    def __init__(self, algebra: PartAlgebra) -> None:
        self._algebra = algebra
        self._embedding: list[list[Part]] = []
        self._negated: list[list[Part]] = []
        self._slopes: dict[tuple[int, int], dict[int, Part]] = {}

    def extend(self, parts: Degree) -> None:
        self._embedding.append(parts[0])
        self._negated.append([r and self._algebra.scale(r, -1) for r in parts[1]])

    def products(self, component: int) -> list[tuple[Part, Part]]:
        degree = len(self._embedding) + 1
        return [
            (slope, rates[i])
            for b, rates in enumerate(self._negated[1:], 2)
            if any(rates)
            for i, slope in self._gradient(degree + 1 - b, component).items()
            if rates[i]
        ]

    def _gradient(self, degree: int, component: int) -> dict[int, Part]:
        """Only the variables that a part holds cost anything."""
        if (degree, component) not in self._slopes:
            part, count = self._embedding[degree - 1][component], len(self._negated[0])
            gradient = enumerate(self._algebra.gradient(part, count))
            self._slopes[degree, component] = {i: slope for i, slope in gradient if slope}
        return self._slopes[degree, component]
