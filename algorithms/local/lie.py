"""The Lie series exp(ad h) over any graded bracket: of vector fields, or of Hamiltonians."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction

from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.poisson.parts import Part, PartAlgebra

Element = Sequence[Part]
"""One grade of a vector field, of a map, or (with one component) of a Hamiltonian."""
Graded = Mapping[int, Element]
Action = Callable[[Element], Element]
"""The bracket with one fixed generator."""
Wanted = Callable[[int], bool] | None
"""Tells the keys that are to be computed, if not all are."""


def lie_grades(
    algebra: PartAlgebra, actions: Mapping[int, Action], element: Graded, grades: Iterable[int]
) -> dict[int, Element]:
    """Return some grades of exp(A)(element), where A is the sum of actions, each under its step.

    Horner's scheme, u_k = element + A·u_(k+1)/(k + 1), needs u_k only k steps below the top. So
    the costly high grades take one bracket each, and not one for each power of A.
    """
    lowest = min(element, default=0)
    needed = [set(grades)]
    while deeper := {g - step for g in needed[-1] for step in actions if g - step >= lowest}:
        needed.append(deeper)
    inner: dict[int, Element] = {}
    for k in reversed(range(len(needed))):
        outer: dict[int, Element] = {}
        for grade in sorted(needed[k]):
            terms = [
                [algebra.scale(part, Fraction(1, k + 1)) for part in action(inner[grade - step])]
                for step, action in actions.items()
                if any(inner.get(grade - step, ()))
            ]
            if terms:
                own = [element[grade]] if grade in element else []
                sums = map(algebra.add, zip(*own, *terms, strict=True))
                outer[grade] = [*(sums if k else map(algebra.cancel, sums))]
            elif grade in element:
                outer[grade] = element[grade]
        inner = outer
    return inner


def _along(algebra: PartAlgebra, field: Element, part: Part) -> list[tuple[Part, Part]]:
    return [(algebra.derivative(part, i), h) for i, h in enumerate(field) if h]


def derivative_along(algebra: PartAlgebra, generator: Element, wanted: Wanted = None) -> Action:
    """Return g ↦ Dg·h. Its Lie series is g∘φ, with φ the time-one flow of h."""
    return lambda element: [algebra.dot(_along(algebra, generator, p), wanted) for p in element]


def field_bracket(algebra: PartAlgebra, generator: Element) -> Action:
    """Return f ↦ Df·h − Dh·f. Its Lie series is the field f in coordinates y, where x = φ(y).

    A forced field has one more component, that of ∂/∂t: 1 in its lowest grade, else empty.
    """
    count = len(generator)
    jacobian = [
        [*algebra.gradient(part, count), algebra.angular_derivative(part, algebra.rates)]
        for part in (algebra.scale(h, -1) for h in generator)
    ]

    def bracket(field: Element) -> Element:
        components = [
            algebra.dot([*_along(algebra, generator, part), *zip(row, field, strict=False)])
            for part, row in zip(field, jacobian, strict=False)
        ]
        return components + [{}] * (len(field) - count)

    return bracket


def poisson_bracket(
    algebra: PartAlgebra, generator: Part, constants: Sequence[Scalar], wanted: Wanted = None
) -> Action:
    """Return f ↦ {f, χ}. Its Lie series is f∘φ, with φ the time-one flow of the Hamiltonian χ.

    The variables stand in pairs u₁, v₁, u₂, v₂, …, with {u_j, v_j} = constants[j].
    """
    return derivative_along(algebra, hamiltonian_field(algebra, generator, constants), wanted)


def hamiltonian_field(
    algebra: PartAlgebra, generator: Part, constants: Sequence[Scalar]
) -> list[Part]:
    """Return the bracket of each variable with χ, in the pairs of `poisson_bracket`."""
    return [
        algebra.cancel(algebra.scale(algebra.derivative(generator, 2 * j + partner), factor))
        for j, constant in enumerate(constants)
        for partner, factor in ((1, constant), (0, -constant))
    ]
