"""Poisson brackets and Lie transforms of whole series, in any canonical pairs."""

from collections.abc import Sequence

from dulac.algorithms.local.lie import Action, Element, Graded, lie_grades
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.poisson.series import NO_END, Series, least
from dulac.cas_backend.spelling import abridged

Pairs = Sequence[tuple[str, str]]
"""Each is a coordinate and its momentum: a variable, an angle or a parameter."""
VectorField = dict[str, Series]
"""The rate of each coordinate and momentum."""


def bracket(f: Series, g: Series, pairs: Pairs) -> Series:
    """Return {f, g} = Σ ∂f/∂q·∂g/∂p − ∂f/∂p·∂g/∂q."""
    return _along(f, _hamiltonian_field(g, pairs))


def _hamiltonian_field(hamiltonian: Series, pairs: Pairs) -> VectorField:
    coordinates = {q: hamiltonian.derivative(p) for q, p in pairs}
    return coordinates | {p: -hamiltonian.derivative(q) for q, p in pairs}


def _along(f: Series, field: VectorField) -> Series:
    return f.ring.dot((f.derivative(name), rate) for name, rate in field.items()).cancelled()


def lie_transform(f: Series, generator: Series, pairs: Pairs) -> Series:
    """Return f + {f, χ} + {{f, χ}, χ}/2 + …, which is f after the time-one flow of χ."""
    field = _small_field(generator, pairs)
    element = {degree: [part, {}] for degree, part in f.parts.items()}
    return _summed(element, field, _known_through(_along(f, field), field, f.order))


def flow(generator: Series, pairs: Pairs) -> dict[str, Series]:
    """Return what the time-one flow of χ adds to each name, which for an angle is a series too."""
    ring, field = generator.ring, _small_field(generator, pairs)
    return {
        name: _summed(
            {ring.weight(name): [{}, ring.algebra.constant(1)]},
            field,
            _known_through(field[name], field),
            name,
        )
        for pair in pairs
        for name in pair
    }


def _small_field(generator: Series, pairs: Pairs) -> VectorField:
    field = _hamiltonian_field(generator, pairs)
    for name, rate in field.items():
        if (rate or rate.order is not None) and rate.valuation <= generator.ring.weight(name):
            raise InputError(
                f"the generator is not small: it moves {name} by {abridged(repr(rate))}, which is "
                f"of no higher degree than {name}; multiply it by a variable such as eps"
            )
    return field


def _known_through(first: Series, field: VectorField, order: int | None = None) -> int:
    """Bound a Lie series by the remainders of its first bracket, and of the field in later ones."""
    ring = first.ring
    later = (
        first.valuation + rate.order - ring.weight(name)
        for name, rate in field.items()
        if first and rate.order is not None
    )
    top = least(ring.order, order, first.order, *later)
    if top is None:
        raise InputError(NO_END)
    return top


def _summed(element: Graded, field: VectorField, top: int, own: str | None = None) -> Series:
    """Sum the Lie series of a + b·own, given as [a, b] by degree, and leave b·own out."""
    ring = next(iter(field.values())).ring
    derivations = {name: ring.derivation(name) for name in field}

    def action(step: int) -> Action:
        rates = {name: rate.part(ring.weight(name) + step) for name, rate in field.items()}

        def along(term: Element) -> Element:
            products = [(derivations[name](term[0]), r) for name, r in rates.items() if r]
            return [ring.algebra.dot([*products, (term[1], rates[own] if own else {})]), {}]

        return along

    steps = {degree - ring.weight(name) for name, rate in field.items() for degree in rate.parts}
    summed = lie_grades(ring.algebra, {s: action(s) for s in steps}, element, range(top + 1))
    return Series(ring, {degree: term[0] for degree, term in summed.items()}, top)
