"""The Lie series exp(ad h) over any graded bracket: of vector fields, or of Hamiltonians."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from dulac.cas_backend.field import Scalar
from dulac.cas_backend.parts import Part, PartAlgebra

Element = Sequence[Part]
"""One grade of a vector field, of a map, or (with one component) of a Hamiltonian."""
Graded = Mapping[int, Element]
Action = Callable[[Element], Element]
"""The bracket with one fixed generator."""


def lie_series(
    algebra: PartAlgebra, action: Action, step: int, element: Graded, top: int
) -> dict[int, Element]:
    """Return exp(action)(element) through grade `top`, where the action raises grades by `step`."""
    collected: dict[int, list[Element]] = {}
    for start, term in element.items():
        for k, grade in enumerate(range(start, top + 1, step)):
            if k:
                term = [algebra.scale(part, Fraction(1, k)) for part in action(term)]
            if not any(term):
                break
            collected.setdefault(grade, []).append(term)
    return {
        grade: terms[0]
        if len(terms) == 1
        else [algebra.cancel(algebra.add(parts)) for parts in zip(*terms, strict=True)]
        for grade, terms in sorted(collected.items())
    }


def _along(algebra: PartAlgebra, field: Element, part: Part) -> list[tuple[Part, Part]]:
    return [(algebra.derivative(part, i), h) for i, h in enumerate(field) if h]


def derivative_along(algebra: PartAlgebra, generator: Element) -> Action:
    """Return g ↦ Dg·h. Its Lie series is g∘φ, with φ the time-one flow of h."""
    return lambda element: [algebra.dot(_along(algebra, generator, part)) for part in element]


def field_bracket(algebra: PartAlgebra, generator: Element) -> Action:
    """Return f ↦ Df·h − Dh·f. Its Lie series is the field f in coordinates y, where x = φ(y).

    A forced field has one more component, that of ∂/∂t: 1 in its lowest grade, else empty.
    """
    count = len(generator)
    jacobian = [
        [*(algebra.derivative(part, i) for i in range(count)), algebra.turn(part, algebra.rates)]
        for part in (algebra.scale(h, -1) for h in generator)
    ]

    def bracket(field: Element) -> Element:
        components = [
            algebra.dot([*_along(algebra, generator, part), *zip(row, field, strict=False)])
            for part, row in zip(field, jacobian, strict=False)
        ]
        return components + [{}] * (len(field) - count)

    return bracket


def poisson_bracket(algebra: PartAlgebra, generator: Part, constants: Sequence[Scalar]) -> Action:
    """Return f ↦ {f, χ}. Its Lie series is f∘φ, with φ the time-one flow of the Hamiltonian χ.

    The variables stand in pairs u₁, v₁, u₂, v₂, …, with {u_j, v_j} = constants[j].
    """
    field = [
        algebra.cancel(algebra.scale(algebra.derivative(generator, 2 * j + partner), factor))
        for j, constant in enumerate(constants)
        for partner, factor in ((1, constant), (0, -constant))
    ]
    return derivative_along(algebra, field)
