"""Poisson brackets and Lie transforms of whole series, in any canonical pairs."""

from collections.abc import Sequence

from dulac.algorithms.lie import Element, lie_series
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.series import NO_END, PoissonSeries, least

Pairs = Sequence[tuple[str, str]]
"""Each is a coordinate and its momentum: a variable, an angle or a parameter."""


def bracket(f: PoissonSeries, g: PoissonSeries, pairs: Pairs) -> PoissonSeries:
    """Return {f, g} = Σ ∂f/∂q·∂g/∂p − ∂f/∂p·∂g/∂q."""
    return _along(f, _hamiltonian_field(g, pairs))


def _hamiltonian_field(hamiltonian: PoissonSeries, pairs: Pairs) -> dict[str, PoissonSeries]:
    coordinates = {q: hamiltonian.derivative(p) for q, p in pairs}
    return coordinates | {p: -hamiltonian.derivative(q) for q, p in pairs}


def _along(f: PoissonSeries, field: dict[str, PoissonSeries]) -> PoissonSeries:
    return f.ring.dot((f.derivative(name), rate) for name, rate in field.items()).cancelled()


def lie_transform(f: PoissonSeries, generator: PoissonSeries, pairs: Pairs) -> PoissonSeries:
    """Return f + {f, χ} + {{f, χ}, χ}/2 + …, which is f after the time-one flow of χ."""
    ring, field = f.ring, _hamiltonian_field(generator, pairs)
    for name, rate in field.items():
        if (rate or rate.order is not None) and rate.valuation <= ring.weight(name):
            raise InputError(
                f"the generator is not small: it moves {name} by {rate!r:.80}, which is of no "
                f"higher degree than {name}; multiply it by a variable such as eps"
            )
    top = least(ring.order, f.order)
    if top is None:
        raise InputError(NO_END)

    # A grade is a number of brackets, and its components are the degrees of that term.
    def components(series: PoissonSeries) -> Element:
        is_cut = max(series.parts, default=0) > top
        orders.append(least(series.order, top if is_cut else None))
        return [series.part(degree) for degree in range(top + 1)]

    def action(term: Element) -> Element:
        return components(_along(PoissonSeries(ring, dict(enumerate(term)), orders[-1]), field))

    orders: list[int | None] = []
    terms = lie_series(ring.algebra, action, 1, {0: components(f)}, top + 1).values()
    total = ring.sum(PoissonSeries(ring, dict(enumerate(term))) for term in terms)
    return PoissonSeries(ring, total.parts, least(*orders)).cancelled()
