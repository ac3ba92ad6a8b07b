"""Finding the angles in expressions: which frequencies occur, and which harmonic a phase is."""

from collections.abc import Collection, Iterable

from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.lattice import lattice_basis, rational_combination
from dulac.cas_backend.numbers.signs import is_real, known_sign
from dulac.cas_backend.poisson.parts import require_multiples
from dulac.cas_backend.poisson.series import SeriesRing
from dulac.cas_backend.principal import multiply_out
from dulac.cas_backend.symbolic import Expr, head_of, names_in, se

_CIRCULAR = {"sin", "cos", "tan", "cot", "sec", "csc"}
_HYPERBOLIC = {"sinh", "cosh", "tanh", "coth", "sech", "csch"}


def split_phase(
    argument: Expr, clocks: Iterable[str], moving: Collection[str]
) -> tuple[dict[str, Expr], Expr]:
    """Write an argument as Σ rate·clock + rest, with rates that are free of moving names."""
    held = names_in(argument)
    symbols = [se.Symbol(name) for name in clocks if name in held]
    if not symbols:
        return {}, argument
    expanded = multiply_out(argument, lambda part: not part.free_symbols.isdisjoint(symbols))
    rates: dict[str, Expr] = {}
    rest = []
    for term in expanded.args if expanded.is_Add else [expanded]:
        clock = next((s for s in symbols if names_in(term / s).isdisjoint(moving)), None)
        if clock is None:
            rest.append(term)
        else:
            rates[clock.name] = rates.get(clock.name, 0) + term / clock
    return rates, se.Add(*rest)


def find_frequencies(
    field: Field, expressions: Iterable[Expr], time: str, variables: Collection[str]
) -> list[Scalar]:
    """Return a basis over ℤ of the real frequencies with which time enters some expressions.

    A rational one stands first, then other numbers, then literal ones, each alphabetically.
    """
    symbol, moving = se.Symbol(time), {time, *variables}
    waiting = [e for e in expressions if symbol in e.free_symbols]
    seen, found = set(waiting), []
    while waiting:
        expression = waiting.pop()
        head, arguments = head_of(expression), expression.args
        if head in _CIRCULAR | _HYPERBOLIC or (head == "Pow" and arguments[0] == se.E):
            for rate in split_phase(arguments[-1], [time], moving)[0].values():
                frequency = to_scalar(field, rate if head in _CIRCULAR else rate / se.I)
                if is_real(frequency) is not False:
                    found.append(frequency)
        fresh = [a for a in arguments if a not in seen and symbol in a.free_symbols]
        seen.update(fresh)
        waiting += fresh
    basis = (-w if known_sign(w) == -1 else w for w in lattice_basis(found))
    return sorted(basis, key=lambda w: (w.as_rational() is None, not w.is_number, str(w)))


def harmonic_key(ring: SeriesRing, rates: dict[str, Expr]) -> int | None:
    """Return the key of exp(i·Σ rate·clock), or None if the ring has no such harmonic."""
    field = ring.field
    multiples = [to_scalar(field, rates.get(a, se.Integer(0))).as_rational() for a in ring.angles]
    if ring.time in rates:
        in_basis = rational_combination(ring.frequencies, to_scalar(field, rates[ring.time]))
        multiples += [None] if in_basis is None else in_basis
    whole = [int(k) for k in multiples if k is not None and k.denominator == 1]
    if len(whole) < len(multiples):
        return None
    require_multiples(whole)
    return ring.algebra.key([0] * len(ring.variables) + whole)
