"""Maps x ↦ f(x) as a kind of dynamics: the invariance equation is f(W) = W∘R."""

from collections.abc import Callable, Sequence

from dulac.algorithms.local.dynamics import Degree, LowerTerms
from dulac.algorithms.local.multipliers import MultiplierResonances
from dulac.algorithms.local.resonance import Resonances
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.roots import Root
from dulac.cas_backend.numbers.signs import conjugate
from dulac.cas_backend.poisson.composition import compose
from dulac.cas_backend.poisson.parts import Part, PartAlgebra
from dulac.cas_backend.poisson.series import Series


class Map:
    """x ↦ f(x), with f(0) = 0. R is the next iterate, and the eigenvalues are multipliers."""

    is_discrete = True

    def left_side(self, mapping: Sequence[Series], flow: Sequence[Series]) -> list[Series]:
        return compose(mapping, flow)

    def lower_terms(self, algebra: PartAlgebra) -> LowerTerms:
        return _Composition(algebra)

    def resonances(
        self, algebra: PartAlgebra, eigenvalues: Sequence[Scalar], keep: Sequence[Sequence[int]]
    ) -> Resonances:
        return MultiplierResonances(algebra, eigenvalues, keep)

    def linear_action(self, algebra: PartAlgebra, flow: Sequence[Part]) -> Callable[[int], Part]:
        powers = _Powers(algebra)
        powers.extend(flow)

        def image(key: int) -> Part:
            return algebra.blocks(powers.part(key, sum(algebra.exponents(key))))

        return image

    def off_diagonal(
        self, algebra: PartAlgebra, flow: Sequence[Part], coupling: Sequence[Part]
    ) -> Callable[[Part], Part]:
        action = self.linear_action(algebra, flow)

        def others(key: int) -> Part:
            return algebra.from_blocks({k: x for k, x in action(key).items() if k != key})

        def apply(part: Part) -> Part:
            terms = algebra.blocks(part).items() if any(coupling) else ()
            return algebra.dot(({0: value}, others(key)) for key, value in terms)

        return apply

    def growth(self, value: Scalar) -> Scalar:
        return value * conjugate(value) - 1

    def side(self, root: Root) -> int:
        from dulac.cas_backend.numbers.unit_circle import side_of_circle

        return side_of_circle(root)

    def is_neutral(self, root: Root) -> bool:
        from dulac.cas_backend.numbers.unit_circle import lies_on_circle

        return lies_on_circle(root)


MAP = Map()


class _Powers:
    """The parts of the powers Rᵐ of a series that is still being computed."""

    def __init__(self, algebra: PartAlgebra) -> None:
        self._algebra = algebra
        self._factors: list[dict[int, Part]] = [{} for _ in range(algebra.count)]
        self._known: dict[tuple[int, int], Part] = {}
        self._degree = 0
        self._highest = 1
        """The highest degree at which R has a term."""

    def extend(self, flow: Sequence[Part]) -> None:
        self._degree += 1
        for factor, part in zip(self._factors, flow, strict=False):
            if part:
                factor[self._degree], self._highest = part, self._degree

    def part(self, monomial: int, degree: int) -> Part:
        """Return a part of Rᵐ. It needs R through degree − |m| + 1."""
        if (found := self._known.get((monomial, degree))) is not None:
            return found
        algebra, exponents = self._algebra, self._algebra.exponents(monomial)
        size, index = sum(exponents), next(k for k, power in enumerate(exponents) if power)
        if not size <= degree <= size * self._highest:
            return {}
        if size == 1:
            return self._factors[index].get(degree, {})
        rest, factor = monomial - algebra.units[index], self._factors[index]
        pairs = [(r, self.part(rest, degree - d)) for d, r in factor.items()]
        found = self._known[monomial, degree] = algebra.cancel(algebra.dot(pairs))
        return found


class _Composition:
    """−Σ_(1<a<d) [W_a∘R]_d."""

    def __init__(self, algebra: PartAlgebra) -> None:
        self._algebra, self._powers, self._degree = algebra, _Powers(algebra), 0
        self._negated: dict[int, list[tuple[int, Part]]] = {}  # −W by component, from degree 2

    def extend(self, parts: Degree) -> None:
        algebra = self._algebra
        self._degree += 1
        self._powers.extend(parts[1])
        for component, part in enumerate(parts[0] if self._degree > 1 else ()):
            terms = algebra.blocks(algebra.scale(part, -1)).items()
            self._negated.setdefault(component, []).extend((m, {0: c}) for m, c in terms)

    def products(self, component: int) -> list[tuple[Part, Part]]:
        terms, degree = self._negated.get(component, ()), self._degree + 1
        return [(c, power) for m, c in terms if (power := self._powers.part(m, degree))]
