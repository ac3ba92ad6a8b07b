"""Degrees in the variables of a claim: how far a line goes, and what its remainders leave open."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import combinations_with_replacement, product
from math import comb

from dulac.algorithms.checking.open_terms import Multiples, OpenTerms
from dulac.cas_backend.numbers.bridge import head_of
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.principal import multiply_out, substitute
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.walking import Walk
from dulac.reading import ClaimLine
from dulac.reading.remainders import Remainder

_AS_LARGE_AS_THE_ARGUMENT = {"Abs", "conjugate", "sin", "tan", "sinh", "tanh", "asin", "atan"}
_MOST_MONOMIALS = 10_000
"""In one remainder. Every term of the claim is compared with each of them."""


class _NoMonomials(Exception):
    pass


def centres_in(remainder: Remainder, names: Collection[str]) -> dict[str, Expr]:
    """Return the point that a remainder names, as ``O((x - 1)^3)`` and ``O(..., (x, 1))`` do."""
    size, found = remainder.size, dict[str, Expr]()
    if size is not None and not isinstance(size, int):
        bases = {f.args[0] if f.is_Pow else f for f in se.Mul.make_args(size)}
        for part in size.atoms(se.Add):
            held = [se.Symbol(name) for name in names_in(part).intersection(names)]
            if len(held) == 1 and held[0] not in bases:  # x²·(1 + x) is about 0
                slope, rest = part.diff(held[0]), substitute(part, {held[0]: 0})
                if names_in(slope).isdisjoint(names) and slope != 0 and rest != 0:
                    found[held[0].name] = -rest / slope
    return found | {name: centre for name, centre in remainder.point.items() if name in names}


def claimed_terms(series: Series, remainder: OpenTerms) -> Series:
    """Return the terms that are not open, as a polynomial."""
    if not remainder:
        return series.polynomial()
    key, terms = series.ring.algebra.key, series.terms()
    return series.ring.from_blocks({key(m + h): c for m, h, c in terms if not remainder.has(m)})


@dataclass(frozen=True)
class Sizes:
    places: Mapping[str, int]
    conjugates: Mapping[int, int]
    parameters: frozenset[str]
    periodic: Collection[str]
    """Time and angles. Like the parameters, they have no degree."""
    centres: Mapping[str, Expr]

    def degree(self, expression: Expr) -> tuple[int, bool]:
        """Return the highest degree that is written out, and whether there are no later terms."""
        if expression.is_Symbol:
            return int(expression.name in self.places), True
        return (0, True) if expression.is_Number else self._degrees(expression)

    @cached_property
    def _degrees(self) -> Walk[tuple[int, bool]]:
        return Walk(self._degree_from_parts)

    def _degree_from_parts(self, expression: Expr) -> tuple[int, bool]:
        parts = expression.args
        degrees, ends = zip(*map(self.degree, parts), (0, True), strict=True)
        if expression.is_Add or expression.is_Mul or head_of(expression) in ("Abs", "conjugate"):
            return (max if expression.is_Add else sum)(degrees), all(ends)
        if expression.is_Pow and parts[1].is_Integer and parts[1] > 0:
            return degrees[0] * int(parts[1]), ends[0]
        return 0, all(ends) and not any(degrees)

    def open_terms(self, line: ClaimLine, weight: Expr) -> OpenTerms:
        """Return what the remainders of a line leave open, after multiplying by `weight`."""
        try:
            parts = [part for rest in line.remainders for part in self._left(line, rest, weight)]
        except _NoMonomials:
            raise line.span.error(
                "expected positive whole powers of the variables in O(...) and in its factor, "
                "such as O(x^5) or x*O(mu^2, x^4)"
            ) from None
        return OpenTerms.of(parts, self.conjugates)

    def refuse_small_parameters(self, line: ClaimLine, weight: Expr, written: int) -> None:
        """O(ε·x²) would hide the coefficient of x², whose part without ε the writer claims."""
        for rest in line.remainders:
            if rest.size is None or isinstance(rest.size, int):
                continue
            factors = (f for f in se.Mul.make_args(rest.size) if names_in(f) <= self.parameters)
            small = names_in(se.Mul(*factors))
            if small and min(part.degree for part in self._left(line, rest, weight)) <= written:
                raise line.span.error(
                    f"O(...) holds {min(small)}, which has no degree, and so would cover written "
                    f"terms; add `unfold='{min(small)}'`"
                )

    def _left(self, line: ClaimLine, rest: Remainder, weight: Expr) -> Iterator[Multiples]:
        factors = self._monomials(_shifted(rest.factor * weight, self.centres))
        if rest.size is None:
            written = self._written(multiply_out(_shifted(line.expression * weight, self.centres)))
            for factor in factors:
                multiples = OpenTerms.of([factor], self.conjugates)
                degrees = (term.degree for term in written if multiples.has(term.powers))
                yield Multiples(factor.powers, max([factor.degree, *degrees]) + 1)
            return
        if isinstance(rest.size, int):
            sizes = [self._any_of_degree(rest.size)]
        else:
            names = names_in(rest.size).difference(self.parameters, self.periodic)
            sizes = self._sizes(_shifted(rest.size, centres_in(rest, names)))
        yield from (a.times(b) for a, b in product(factors, sizes))

    def _written(self, expanded: Expr) -> list[Multiples]:
        if not self.degree(expanded)[1]:
            raise _NoMonomials
        return [m for term in se.Add.make_args(expanded) for m in self._monomials(term)]

    def _monomial(self, names: Collection[str]) -> Multiples:
        powers = [0] * (len(self.places) + len(self.conjugates))
        for name in names:
            powers[self.places[name]] += 1
        return Multiples(tuple(powers), len(names))

    def _any_of_degree(self, degree: int) -> Multiples:
        return self._monomial(())._replace(degree=degree)

    @cached_property
    def _monomials(self) -> Walk[list[Multiples]]:
        return Walk(partial(self._monomials_from_parts, in_remainder=False))

    @cached_property
    def _sizes(self) -> Walk[list[Multiples]]:
        return Walk(partial(self._monomials_from_parts, in_remainder=True))

    def _monomials_from_parts(self, expression: Expr, *, in_remainder: bool) -> list[Multiples]:
        """Return monomials whose multiples include every term of an expression.

        In a remainder, a name that is no variable is the norm of them all, and a sum of several
        names is theirs: its constant comes of the point in |x − 1, y − 2|.
        """
        names = names_in(expression).difference(self.parameters, self.periodic)
        origin = {se.Symbol(name): 0 for name in names}
        if not names or (
            not (in_remainder and len(names) > 1) and _is_unit(substitute(expression, origin))
        ):
            return [self._monomial(())]
        if expression.is_Symbol:
            return [
                self._monomial(names) if names <= self.places.keys() else self._any_of_degree(1)
            ]
        if in_remainder and (norm := self._norm(expression)):
            return norm
        head, parts = head_of(expression), expression.args
        of_part = self._sizes if in_remainder else self._monomials
        if head == "Pow" and parts[1].is_Integer and parts[1] > 0:
            return _power(of_part(parts[0]), int(parts[1]))
        if head == "Add" and in_remainder:
            parts = [part for part in parts if names_in(part) & names]
        elif head == "Add" and self.degree(expression)[1]:
            parts = se.Add.make_args(multiply_out(expression))
        elif head != "Mul" and head not in _AS_LARGE_AS_THE_ARGUMENT:
            raise _NoMonomials
        each = list(map(of_part, parts))
        return reduce(_products, each) if head == "Mul" else [m for row in each for m in row]

    def _norm(self, expression: Expr) -> list[Multiples] | None:
        """A sum of equal powers, such as x² + y², is as large as any monomial of that degree."""
        base, exponent = expression.args if expression.is_Pow else (expression, se.Integer(1))
        powers = [self._sizes(term) for term in base.args * base.is_Add]
        terms = [term for row in powers for term in row if term.degree]
        if len({t.degree for t in terms}) != 1 or any(max(t.powers) != t.degree for t in terms):
            return None
        degree = terms[0].degree * exponent
        if not (degree.is_Integer and degree > 0):
            raise _NoMonomials
        names = [name for name, k in self.places.items() if any(t.powers[k] for t in terms)]
        if len(names) == len(self.places):
            return [self._any_of_degree(int(degree))]
        return _power([self._monomial([name]) for name in names], int(degree))


def _shifted(expression: Expr, centres: Mapping[str, Expr]) -> Expr:
    return substitute(expression, {se.Symbol(n): se.Symbol(n) + c for n, c in centres.items()})


def _is_unit(value: Expr) -> bool:
    return multiply_out(value) not in (0, se.zoo, se.nan)


def _products(first: list[Multiples], second: list[Multiples]) -> list[Multiples]:
    if len(first) * len(second) > _MOST_MONOMIALS:
        raise _NoMonomials
    return list({a.times(b) for a, b in product(first, second)})


def _power(terms: list[Multiples], exponent: int) -> list[Multiples]:
    if len(terms) == 1:
        return [Multiples(tuple(p * exponent for p in terms[0].powers), terms[0].degree * exponent)]
    if comb(len(terms) + exponent - 1, exponent) * exponent > _MOST_MONOMIALS:
        raise _NoMonomials
    return [reduce(Multiples.times, row) for row in combinations_with_replacement(terms, exponent)]
