"""One exact field a problem: ℚ(parameters, constants)(algebraic numbers).

An element, a `Scalar`, is a polynomial in the generators over a factored denominator that is
free of algebraic generators. Each algebraic generator has a monic relation that is irreducible
over the field before it, so an element is zero exactly when its reduced numerator is.

The field grows as a problem needs more numbers, and its elements follow by themselves.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import isqrt, prod
from typing import Any, ClassVar, NamedTuple

from flint import acb, fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from dulac.cas_backend.errors import OutOfReach
from dulac.cas_backend.numbers.denominators import WIDTH, DivisorTable, exponents
from dulac.cas_backend.numbers.domain import Rational
from dulac.cas_backend.numbers.fractions import Fractions, Scalar
from dulac.cas_backend.numbers.lacunary import Factors, factor_in_part
from dulac.cas_backend.spelling import spell_name
from dulac.cas_backend.symbolic import Expr, se

_WORDS_A_TERM = 9
"""Handling a term takes as long as so many words of its coefficient."""


@dataclass(eq=False)
class Generator:
    """A parameter, a transcendental constant or an algebraic number, and what is known of it."""

    text: str
    """Its spelling in results, fit to be the base of a power."""
    expr: Expr
    ball: Callable[[], acb] | None = None
    """Its value at the working precision; None if it depends on a parameter."""
    conjugate: Callable[[], Scalar] | None = None
    """None if it is real."""
    sign: Callable[[], int | None] = lambda: None
    is_parameter: bool = False
    formula: Callable[[Callable[[Scalar], acb]], acb] | None = None
    """Its value at a point, given the values there of older elements. `ball` comes first."""
    power: Callable[[Fraction], Scalar] | None = None
    """If it is exp(u), this gives exp(r·u)."""
    power_text: Callable[[int], str] | None = None
    """The spelling of its powers, if it is an exponential. They may be very high."""
    cut: Scalar | None = None
    """Its argument, if its value jumps where that crosses the negative axis."""
    at_zero: int | None = None
    """Its value at the argument 0, if a function of a finer argument may replace it."""
    key: str = ""
    """Its name inside FLINT."""
    degree: int = 0
    """The degree of its relation; 0 if it is transcendental."""
    relation: Scalar | None = None
    """Holds the polynomial that vanishes, unreduced."""

    @property
    def is_function(self) -> bool:
        """Whether it is the value of a function, which is only presumed to be transcendental."""
        return not (self.degree or self.is_parameter or self.text == "pi")


def slot_name(index: int) -> str:
    """Return FLINT's name for a variable of flat series."""
    return f"@y{index}@"


class Services(NamedTuple):
    """What a field needs of the modules that are built on it. The package supplies them."""

    imaginary_unit: Callable[[Field], Scalar]
    certify_nonzero: Callable[[Scalar], None]
    spell: Callable[[Scalar], str]
    enclose: Callable[[Scalar], acb]


class _Elimination(NamedTuple):
    keys: set[str]
    context: fmpq_mpoly_ctx
    arguments: list[fmpq_mpoly]
    """What each variable of the context becomes."""
    is_algebraic: bool


class Field(Fractions):
    """A growing exact field.

    >>> field = Field(["a"])
    >>> a = field.parameter("a")
    >>> (a**2 + 1) / (a + field.i)
    -I + a
    """

    services: ClassVar[Services]
    is_exact: ClassVar[bool] = True
    """False for `decimals.Decimals`, whose elements have no numerator."""

    def __init__(self, parameters: Iterable[str] = (), complex_names: Iterable[str] = ()) -> None:
        self.field = self
        self.algebraic: list[Generator] = []
        """Oldest first."""
        self.transcendental: list[Generator] = []
        self.slots = 0
        """How many nameless generators stand last, for the variables of flat series."""
        self.context = fmpq_mpoly_ctx.get((), "lex")
        self.table = DivisorTable(self.context)
        self.divided_by: set[int] = set()
        """The numbers of the divisors that are assumed not to vanish."""
        self.positive: list[Scalar] = []
        """What is assumed to be positive. Add to it by `signs.assume_positive`."""
        self.expressions: dict[Expr, Scalar] = {}
        """The value of each constant expression that has been converted."""
        self.estimates: Sequence[complex] = ()
        """Eigenvalues in floats, from which their isolation starts."""
        self.memo: dict[str, Any] = {}
        """The caches of the modules of this package, each private to one module."""
        self.spellings: dict[str, Scalar] = {}
        """Polynomials that may be generators where a problem was read in another order."""
        self.has_functions = False
        """Whether some transcendental generator is neither a parameter nor π."""
        self.reach: int | None = None
        """The degree of the eigenvalues past which work is counted, since decimals can be used."""
        self.allowance = 0
        """The work that may then still be done, in machine words of coefficients."""
        self.is_past_reach = False
        self.is_rounded = False
        """Whether the results will be shown in decimals."""
        self.smallest_divisors: list[Callable[[], tuple[float, str] | None]] = []
        """If so, each solver enters here how to find its nearest resonance."""
        self.point: list[Scalar] | None = None
        """The equilibrium, if it was found from a guess. An unfolded parameter has its distance."""
        self.given: int | None = None
        """How many algebraic generators came before the eigenvalues, and do not count."""
        self._certified: set[str] = set()
        self._entered = 0
        self._eliminations: list[_Elimination] = []
        self._relations = []
        self._parameters: dict[str, Generator] = {}
        self._recording = True
        self.zero, self.one = self(0), self(1)
        self.declare(parameters, complex_names)

    def __call__(self, value: Scalar | Rational) -> Scalar:
        if isinstance(value, Scalar):
            return value
        if isinstance(value, Fraction):
            value = fmpq(value.numerator, value.denominator)
        return Scalar(self, self.context.constant(value))

    @property
    def generators(self) -> list[Generator]:
        """In FLINT's order. Division by the relations is canonical only with the newest first."""
        return [*reversed(self.algebraic), *self.transcendental]

    @property
    def degree(self) -> int:
        """The degree over the transcendental part."""
        return prod(g.degree for g in self.algebraic)

    @property
    def exponential_places(self) -> list[int]:
        """Where the exponentials stand among the generators. Their powers may be very high."""
        return [k for k, g in enumerate(self.generators) if g.text.startswith("exp(")]

    def element(self, generator: Generator) -> Scalar:
        return Scalar(self, self.variable(generator))

    def variable(self, generator: Generator) -> fmpq_mpoly:
        return self.context.gen(self.context.variable_to_index(generator.key))

    def declare(self, parameters: Iterable[str], complex_names: Iterable[str] = ()) -> None:
        """Add parameters. A complex one comes with its conjugate, as a second indeterminate."""
        complex_names = set(complex_names)
        for name in parameters:
            if name in self._parameters:
                continue
            plain = Generator(spell_name(name), se.Symbol(name), is_parameter=True)
            self._parameters[name] = plain
            self._enter(plain, self.transcendental)
            if name in complex_names:
                self._declare_conjugate(plain)
        self._rebuild()

    def _declare_conjugate(self, plain: Generator) -> None:
        barred = Generator(f"conjugate({plain.text})", se.conjugate(plain.expr), is_parameter=True)
        plain.conjugate = lambda: self.element(barred)
        barred.conjugate = lambda: self.element(plain)
        self._enter(barred, self.transcendental)

    @property
    def parameters(self) -> dict[str, bool]:
        """The names of the parameters, and whether each is complex."""
        return {name: bool(g.conjugate) for name, g in self._parameters.items()}

    def parameter(self, name: str) -> Scalar:
        """Return a parameter; a new name becomes a real one."""
        if name not in self._parameters:
            self.declare([name])
        return self.element(self._parameters[name])

    @cached_property
    def i(self) -> Scalar:
        return self.services.imaginary_unit(self)

    @cached_property
    def pi(self) -> Scalar:
        return self.adjoin_transcendental(Generator("pi", se.pi, acb.pi, sign=lambda: 1))

    def adjoin_transcendental(self, generator: Generator) -> Scalar:
        self.has_functions |= generator.is_function
        self._enter(generator, self.transcendental)
        self._rebuild()
        return self.element(generator)

    def adjoin_algebraic(self, generator: Generator, lower: Sequence[Scalar]) -> Scalar:
        """Adjoin a root of sⁿ + Σ lower[k]·sᵏ, which is irreducible and has no denominator."""
        generator.degree = len(lower)
        degrees = [g.degree for g in (*self.algebraic[self.given :], generator)]
        # Elements in square roots alone stay sparse, so a field of these may be larger.
        if self.given is not None:
            self.expect_degree(isqrt(prod(degrees)) if max(degrees) == 2 else prod(degrees))
        self._enter(generator, self.algebraic)
        self._rebuild()
        root = self.variable(generator)
        relation = sum((c.numerator * root**k for k, c in enumerate(lower)), root ** len(lower))
        generator.relation = Scalar(self, relation)
        self._relations.insert(0, relation)
        return self.element(generator)

    def reserve_slots(self, count: int) -> None:
        if count > self.slots:
            self.slots = count
            self._rebuild()

    def _enter(self, generator: Generator, among: list[Generator]) -> None:
        plain = generator.text.isascii() and generator.text.isidentifier()
        generator.key = generator.text if plain else f"@{self._entered}@"
        self._entered += 1
        among.append(generator)

    def _rebuild(self) -> None:
        names = [g.key for g in self.generators] + [*map(slot_name, range(self.slots))]
        self.context = fmpq_mpoly_ctx.get(names, "lex")
        self._relations = []
        self.table.move_to(self.context, self.adopt)
        for generator in self.algebraic:
            if generator.relation is not None:
                relation = generator.relation.numerator
                generator.relation = Scalar(self, relation)
                self._relations.insert(0, relation)

    def eliminate(self, images: Mapping[Generator, Scalar]) -> None:
        """Replace generators for good by polynomials in the newest ones, as exp(1) by exp(1/2)².

        Transcendental ones must go to polynomials without algebraic generators, and the other
        relations must stay irreducible. Each new generator takes the place of an old one.
        """
        before = self.context
        polynomials = {g.key: image.numerator for g, image in images.items()}
        held = [before.variable_to_index(g.key) for g in images]
        degrees = {k: self.table.divisors[k].degrees() for k in self.table.current()}
        outdated = [k for k in degrees if any(degrees[k][place] for place in held)]
        for old in images:
            self.spellings[old.text] = images[old]
            among = self.algebraic if old.degree else self.transcendental
            among[among.index(old)] = among[-1]
            among.pop()
        arguments = [
            polynomials.get(key, x) for key, x in zip(before.names(), before.gens(), strict=True)
        ]
        is_algebraic = any(g.degree for g in images)
        self._eliminations.append(_Elimination(set(polynomials), before, arguments, is_algebraic))
        self._rebuild()
        for index in outdated:
            self.table.retire(index)
        for index in outdated:
            self.table.replace(index, *self.split_divisors(self.table.divisors[index]))

    def adopt(self, numerator: fmpq_mpoly) -> fmpq_mpoly:
        needs_reducing = False
        for keys, context, arguments, is_algebraic in self._eliminations:
            if not keys.isdisjoint(numerator.context().names()):
                numerator = numerator.project_to_context(context).compose(*arguments)
                needs_reducing |= is_algebraic
        numerator = numerator.project_to_context(self.context)
        return self.reduce(numerator) if needs_reducing else numerator

    def factor(self, polynomial: fmpq_mpoly) -> Factors:
        """Factor as if the algebraic generators were free; in part, in high exponentials."""
        if not (places := self.exponential_places):
            return polynomial.factor()
        known = (self.table.divisors[k] for k in self.table.current())
        return factor_in_part(polynomial, places, known)

    def expect_degree(self, degree: int) -> None:
        """Begin to count work, if the eigenvalues may need a degree past the `reach`."""
        self.is_past_reach |= bool(self.reach and degree > self.reach)
        self.spend(1)

    def spend(self, work: int) -> None:
        """Count work, not seconds, so that every machine gives the same answer."""
        if self.is_past_reach:
            self.allowance -= work
            if self.allowance < 0:
                raise OutOfReach("the exact numbers are too costly")

    def reduce(self, numerator: fmpq_mpoly) -> fmpq_mpoly:
        if self.is_past_reach and numerator:
            words = numerator.leading_coefficient().height_bits() // 64
            self.spend(len(numerator) * (_WORDS_A_TERM + words))
        for relation in self._relations:  # as in `Fractions`, without the time of a further call
            numerator = numerator % relation
        return numerator

    def settled(self, parts: Sequence[dict[int, Scalar]], what: str) -> list[dict[int, Scalar]]:
        """Drop the zeros that balls hide among numbers of one kind, which `what` names."""
        return [*parts]

    def recognised(self, value: Scalar) -> Scalar:
        """Return the known eigenvalue that a computed one stands for: here, itself."""
        return value

    def is_undecided(self, divisor: Callable[[], Scalar], what: Callable[[], str]) -> bool:
        """Tell whether a divisor, formed without cancelling, must be taken for 0 unproved."""
        return False

    @contextmanager
    def unrecorded(self) -> Iterator[None]:
        """Divide without assuming anything, where only the answer's own denominators matter."""
        before, self._recording = self._recording, False
        try:
            yield
        finally:
            self._recording = before

    @property
    def is_recording(self) -> bool:
        return self._recording

    def record(self, denominator: int) -> None:
        """Note that a denominator is assumed not to vanish."""
        if self._recording:
            self.divided_by.update(index for index, _ in exponents(denominator))

    def coefficients_in(self, numerator: fmpq_mpoly, generator: Generator) -> list[fmpq_mpoly]:
        """Split a polynomial by the powers of one generator, lowest first."""
        variable, found = self.variable(generator), []
        while not numerator.is_zero():
            numerator, remainder = divmod(numerator, variable)
            found.append(remainder)
        return found

    def rationalise(self, numerator: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        cofactor = self.context.constant(1)
        for place, generator in enumerate(() if numerator.is_constant() else self.algebraic[::-1]):
            if numerator.degrees()[place] > 0:
                adjugate = self._by_gcd(numerator, place) or self._adjugate(numerator, generator)
                cofactor = self.reduce(cofactor * adjugate)
                numerator = self.reduce(numerator * adjugate)
        return cofactor, numerator

    def _by_gcd(self, value: fmpq_mpoly, place: int) -> fmpq_mpoly | None:
        """Return the inverse, if the value and the relation hold nothing but one generator."""
        relation = self._relations[place]
        if self.algebraic[-1 - place].degree < 3:  # the conjugate is quicker
            return None
        if any(sum(p.degrees()) > p.degrees()[place] for p in (value, relation)):
            return None
        dense = []
        for polynomial in (value, relation):
            terms = {powers[place]: number for powers, number in polynomial.terms()}
            dense.append(fmpq_poly([terms.get(k, 0) for k in range(max(terms) + 1)]))
        before, after = (0,) * place, (0,) * (self.context.nvars() - place - 1)
        inverse = enumerate(dense[0].xgcd(dense[1])[1].coeffs())
        return self.context.from_dict({(*before, k, *after): c for k, c in inverse if c})

    def _adjugate(self, value: fmpq_mpoly, generator: Generator) -> fmpq_mpoly:
        """Multiply the other conjugates over one generator, by Faddeev and LeVerrier's rule."""
        assert generator.relation is not None
        degree = generator.degree
        lower = self.coefficients_in(generator.relation.numerator, generator)
        traces = [self.context.constant(degree)]
        for k in range(1, degree):  # Newton's identities
            earlier = (lower[degree - j] * traces[k - j] for j in range(1, k))
            traces.append(-self.reduce(sum(earlier, k * lower[degree - k])))
        adjugate = self.context.constant(1)
        for k in range(1, degree):
            product = self.reduce(value * adjugate)
            split = zip(self.coefficients_in(product, generator), traces, strict=False)
            adjugate = self.reduce(sum((c * trace / -k for c, trace in split), product))
        return adjugate

    def split_divisors(self, rational: fmpq_mpoly) -> tuple[fmpq, int]:
        if rational.is_constant():
            return rational.leading_coefficient(), 0
        content, factors = self.factor(rational)
        denominator = 0
        for divisor, exponent in factors:
            self._certify(divisor)
            denominator += int(exponent) << (self.table.number(divisor) * WIDTH)
        return content, denominator

    def _certify(self, divisor: fmpq_mpoly) -> None:
        if self.has_functions and str(divisor) not in self._certified:
            self.services.certify_nonzero(Scalar(self, divisor))
            self._certified.add(str(divisor))
