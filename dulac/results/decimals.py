"""Results in decimals: the rounding of formulas, and their comparison with a fresh computation."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from importlib import import_module
from random import Random
from typing import Any

from dulac.cas_backend.balls import Ball, ball, coefficient, precision
from dulac.cas_backend.errors import InputError, VerificationError
from dulac.cas_backend.notices import without_notices
from dulac.cas_backend.rounding import has_digits, near_one, term_text, without_open_parts
from dulac.cas_backend.spelling import abridged, fresh_name, join_terms
from dulac.results.algebraic import coefficients_of
from dulac.results.balls import enclose
from dulac.results.contents import Contents
from dulac.results.formula import Formula
from dulac.results.shapes import Keyed
from dulac.results.syntax import (
    DECIMAL,
    ROOTS,
    replace_bound,
    split_factors,
    split_power,
    split_root_sum,
    split_terms,
    user_names,
)

_DOUBLINGS = 5
"""A part that balls still cannot tell from 0 after these, at thousands of bits, is left out."""
_NEVER_ROUNDED = ("galerkin", "response", "check")
"""The first two are in floats, and the last quotes its user."""
_NOT_FROM_FILES = {"system", "notation", "point", "plot", "graph", "checkpoint", "progress"}
_NOT_FROM_FILES |= {"jobs", "scheduler", "executor"}
"""A file must not make `verify` read or write others, or start workers."""
_WORDING = ("readings", "assumptions", "options")


def rounded_keys(result: Contents, digits: int | str | None) -> dict[str, Any]:
    """Return what a result stores, with its formulas rounded; or refuse."""
    if "modulus" in result.stored:
        raise InputError("residues modulo a prime have no decimals; leave out `digits=`")
    if result.kind in _NEVER_ROUNDED and "relation" not in result.stored:
        raise InputError(f"a result of {result.kind} is shown as it is; leave out `digits=`")
    if not isinstance(digits, int) or digits > (result.digits or digits):
        raise InputError(
            f"this result has only {result.digits} digits; compute it again with "
            f"`digits={digits!r}`"
        )
    return dict(
        _with_formulas(dict(result.stored), lambda f: Formula(rounded_text(f.text, digits)))
    )


def _with_formulas(value: Any, change: Callable[[Formula], Formula]) -> Any:
    """Return what is stored, with every formula changed."""
    if isinstance(value, Keyed):
        changed = object.__new__(type(value))
        changed.__setstate__(_with_formulas(dict(value.stored), change))
        return changed
    if isinstance(value, dict):
        return {key: _with_formulas(entry, change) for key, entry in value.items()}
    if isinstance(value, tuple):
        return tuple(_with_formulas(entry, change) for entry in value)
    return change(value) if isinstance(value, Formula) else value


def rounded_text(text: str, digits: int) -> str:
    """Write each number of a formula with so many digits. Rational exponents stay.

    >>> rounded_text("sqrt(2)*x**(1/2) + x**(1/2) - exp(a/3)/(3*b) + 2*I", 4)
    '2.414*x**(1/2) - 0.3333*exp(0.3333*a)/b + 2*I'
    """
    sums: dict[str, list[str]] = {}
    for term in split_terms(re.sub(ROOTS, _written_out, text) if "RootSum" in text else text):
        number, letters = "1", ""
        for slash, factor in _factors(term):
            if user_names(factor):
                letters += (slash or "*") + _rounded_factor(factor, digits)
            else:
                number += (slash or "*") + factor
        sums.setdefault(letters, []).append(number)
    terms = []
    for letters, numbers in sums.items():
        value = _value(join_terms(numbers), digits)
        if not value.is_zero():
            with precision(_bits(digits)):
                term = term_text(value, digits, ["@"] if letters else [])
            terms.append(term.replace("*@", letters).replace("@", f"1{letters}".removeprefix("1*")))
    return join_terms(terms)


def _factors(term: str, is_below: bool = False) -> Iterator[tuple[str, str]]:
    """Yield the factors as `split_factors` does, with the sign, and products out of brackets."""
    if term[0] == "-":
        yield "", "(-1)"
    for slash, factor in split_factors(term.removeprefix("-")):
        is_bracket = factor[0] == "(" and not split_power(factor)[1]
        if is_bracket and len(inner := [*split_terms(factor)]) == 1:
            yield from _factors(inner[0], is_below != bool(slash))
        else:
            yield "/" * (is_below != bool(slash)), factor


def _written_out(found: re.Match[str]) -> str:
    """Give a sum over the roots of a polynomial without letters term by term."""
    if found[1] != "RootSum":
        return found[0]
    polynomial, summand = split_root_sum(found[2][1:-1])
    if user_names(polynomial):
        return found[0]
    roots = (f"CRootOf({polynomial}, {k})" for k in range(len(coefficients_of(polynomial)) - 1))
    return f"({join_terms([replace_bound(summand, root) for root in roots])})"


def _rounded_factor(factor: str, digits: int) -> str:
    base, exponent = split_power(factor)
    head, bracket, inside = base.partition("(")
    if head in ("Symbol", "RootSum") or not (bracket or base[0].isdigit() or base == "pi"):
        pass
    elif bracket and user_names(base):
        base = f"{head}({rounded_text(inside[:-1], digits)})"
    else:
        base = f"({rounded_text(base, digits)})"
    if exponent and not re.fullmatch(r"\w+|\(-?\d+(/\d+)?\)", exponent):
        exponent = f"({rounded_text(exponent, digits)})"
    return f"{base}**{exponent}" if exponent else base


def _bits(digits: int) -> int:
    return 128 + 4 * digits


def _value(text: str, digits: int) -> Ball:
    for doubling in range(_DOUBLINGS + 1):
        with precision((_bits(digits) + len(text) // 8 * (doubling > 0)) << doubling):
            value = coefficient(enclose([text], {})[0], 0)
            if doubling == _DOUBLINGS:
                value = without_open_parts(value)
            if has_digits(value, digits):
                return value
    raise InputError(f"{digits} digits of {abridged(text)} cannot be proved; leave out `digits=`")


def in_fractions(formula: Formula) -> Formula:
    """Return a formula with each decimal as the fraction that it is."""
    return Formula(DECIMAL.sub(lambda found: f"({Fraction(found[0])})", formula.text))


def recomputed(result: Contents) -> Any:
    """Run a result's command again, with the equations and options that it holds."""
    function = getattr(import_module("dulac"), result.kind.replace("-", "_"))
    keywords = inspect.signature(function).parameters.keys() - _NOT_FROM_FILES
    if isinstance(result.options.get("point"), dict):  # a kind of bifurcation, which names no file
        keywords |= inspect.signature(function).parameters.keys() & {"point"}
    if "=" not in result.equations:  # which would be taken for the name of a file
        raise InputError('"equations" holds no equation')
    given = {"digits": result.digits, **result._keywords()}  # lest exact numbers be tried again
    with without_notices():
        return function(
            result.equations,
            notation="paper",
            **{key: value for key, value in given.items() if key in keywords},
        )


def require_same(stored: Any, fresh: Any, digits: int, path: str = "") -> None:
    """Check that two results differ only by the rounding of their last digits."""
    if isinstance(stored, Keyed) and isinstance(fresh, Keyed):
        stored, fresh = stored.stored, fresh.stored
    if isinstance(stored, Mapping) and isinstance(fresh, Mapping):
        for key in stored:  # a key that a later version added claims nothing here
            if path or key not in _WORDING:
                require_same(stored.get(key), fresh.get(key), digits, path or key)
    elif isinstance(stored, tuple) and isinstance(fresh, tuple) and len(stored) == len(fresh):
        for pair in zip(stored, fresh, strict=True):
            require_same(*pair, digits, path)
    elif stored != fresh and not _are_close(stored, fresh, digits):
        raise VerificationError(f'"{path}" does not follow from the equations to {digits} digits')


def _are_close(a: object, b: object, digits: int) -> bool:
    if not (isinstance(a, Formula) and isinstance(b, Formula)):
        return False
    if DECIMAL.sub("#", a.text) == DECIMAL.sub("#", b.text):
        pairs = zip(DECIMAL.findall(a.text), DECIMAL.findall(b.text), strict=True)
        unit = Fraction(10) ** (1 - digits)
        return all(abs(Fraction(x) - Fraction(y)) <= unit * Fraction(y) for x, y in pairs)
    # Another version may have spelt it otherwise, so compare their values at a random point.
    names, random = sorted(user_names(a.text) | user_names(b.text)), Random(0)
    error = fresh_name("u", names)
    with precision(_bits(digits)):
        point = {name: ball(random.uniform(0.5, 1.5)) for name in names} | {error: near_one(digits)}
        x, y = enclose([DECIMAL.sub(rf"\g<0>*{error}", f.text) for f in (a, b)], point)
        difference = coefficient(x - y, 0)
    return bool(difference.is_finite() and difference.contains(0))
