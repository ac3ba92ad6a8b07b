"""Reading a system as a family and monomials in its parameters, or saying why that fails."""

from collections.abc import Iterable
from difflib import get_close_matches
from math import prod

from dulac.algorithms.parameters.family import (
    Monomial,
    OutsideFamily,
    PolynomialFamily,
    Term,
    read_family,
)
from dulac.algorithms.parameters.levels import diagonal_step
from dulac.algorithms.reduction.normal_form import triangularising_change
from dulac.arguments import LARGEST_ORDER
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.commands.shared.local import localise, new_variables, refuse_forcing
from dulac.reading import Model, read_expression

MOST_DIVISORS = 10**7
"""Each takes some hundred bytes, so this is about what memory holds."""
_WAY_OUT = "; normal-form `method='parameters'` takes such a system"


def family_of(model: Model) -> PolynomialFamily:
    """Diagonalise the linear part, and sort the other terms by their parameters."""
    count = len(model.unknowns)
    degrees = [_degree(right, set(model.unknowns)) for right in model.right_sides]
    order = max(1, *(degree or 1 for degree in degrees))
    if order > LARGEST_ORDER:
        raise InputError(f"the equations have degree {order}; the limit is {LARGEST_ORDER:,}")
    system, _ = localise(model, new_variables(model, count), order)
    refuse_forcing(system)
    if None in degrees:
        name = model.unknowns[degrees.index(None)]
        raise InputError(f"{name}' is not a polynomial in the unknowns{_WAY_OUT}")
    linear = system.mean_linear_part()
    diagonal = not any(x for j, row in enumerate(linear) for k, x in enumerate(row) if j != k)
    if change := triangularising_change(system, 0):
        system = system.changed(system.as_parts(change.matrix), system.as_parts(change.inverse))
    try:
        return read_family(system.ring.algebra, *diagonal_step(system))
    except OutsideFamily as error:
        names = model.unknowns if diagonal else system.ring.variables
        where = "" if diagonal else "once the linear part is diagonalised, "
        raise InputError(where + _cause(error, names) + _WAY_OUT) from None


def _degree(expression: Expr, unknowns: set[str]) -> int | None:
    """Bound the degree of a polynomial in the unknowns; None for any other function."""
    if unknowns.isdisjoint(names_in(expression)):
        return 0
    if expression.is_Symbol:
        return 1
    if expression.is_Pow and expression.args[1].is_Integer and expression.args[1] > 0:
        base = _degree(expression.args[0], unknowns)
        return base and base * int(expression.args[1])
    if expression.is_Add or expression.is_Mul:
        inner = [_degree(argument, unknowns) for argument in expression.args]
        known = [degree for degree in inner if degree is not None]
        if len(known) == len(inner):
            return max(known) if expression.is_Add else sum(known)
    return None


def _cause(error: OutsideFamily, names: tuple[str, ...]) -> str:
    def place(term: Term) -> str:
        powers = zip(names, term[1], strict=True)
        return (
            f"{'*'.join(x if k == 1 else f'{x}^{k}' for x, k in powers if k)} in {names[term[0]]}'"
        )

    places = " and ".join(map(place, error.terms))
    if error.parameter is None:
        return (
            f"the coefficient of {places} is not a number times one parameter, "
            "as single coefficients need"
        )
    if len(error.terms) == 1:
        return f"{error.parameter} is both in an eigenvalue and on the term {places}"
    return (
        f"{error.parameter} stands on {places}, which have different exponents L; single "
        "coefficients need one exponent for each parameter"
    )


def read_monomials(given: object, model: Model, family: PolynomialFamily) -> dict[str, Monomial]:
    """Return the exponents of one monomial or several, under their text as typed."""
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    sources = list(given) if several and isinstance(given, Iterable) else [given]
    if not sources:
        raise InputError("give at least one monomial in the parameters, such as a^2*b")
    return {str(source): _read_monomial(source, model, family) for source in sources}


def _read_monomial(source: object, model: Model, family: PolynomialFamily) -> Monomial:
    label = f"the monomial {abridged(source)}"
    product = read_expression(source, label, names=[*model.parameters, *model.unknowns])
    powers = dict.fromkeys((g.expr for g in family.parameters), 0)
    for name in sorted(names_in(product)):
        if powers.keys().isdisjoint([se.Symbol(name), se.conjugate(se.Symbol(name))]):
            raise InputError(f"{label} holds {name}, {_stranger(name, model, family)}")
    for factor in () if product == 1 else product.args if product.is_Mul else [product]:
        base, power = factor.args if factor.is_Pow else (factor, se.Integer(1))
        if base not in powers or not power.is_Integer or power < 0:
            raise InputError(
                f"{label} is not a product of powers of the nonlinear terms' parameters, such as "
                "a^2*b, without a number in front"
            )
        powers[base] += int(power)
    monomial = tuple(powers.values())
    if prod(k + 1 for k in monomial) > MOST_DIVISORS and family.may_stay(monomial):
        raise InputError(f"{label} has more than {MOST_DIVISORS:,} divisors, which is the limit")
    return monomial


def _stranger(name: str, model: Model, family: PolynomialFamily) -> str:
    known = sorted(str(g.expr) for g in family.parameters)
    if name in model.unknowns:
        cause = "which is an unknown, not a parameter"
    elif name in model.parameters:
        cause = "which is the parameter of no nonlinear term"
    else:
        cause = "which is not a literal parameter of the equations"
        if close := get_close_matches(name, known, 1):
            cause += f" (did you mean {close[0]}?)"
    return f"{cause}; the nonlinear terms have {abridged(', '.join(known) or 'no parameter', 300)}"
