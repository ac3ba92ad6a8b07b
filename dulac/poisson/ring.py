"""The ring of Poisson series as users meet it: built from names, and reading any expression."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import repeat
from typing import TYPE_CHECKING, Any, NamedTuple, Self, cast
from weakref import WeakValueDictionary

from dulac.algorithms.hamiltonian import brackets
from dulac.arguments import Names, Values, whole_number
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.domain import Rational
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.cas_backend.numbers.signs import assume_positive, is_real
from dulac.cas_backend.numbers.transfer import transfer
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.poisson.series_substitution import expand, order_after, revert_variables
from dulac.cas_backend.principal import for_users
from dulac.cas_backend.spelling import fresh_name
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.poisson.advice import in_own_words
from dulac.poisson.series import Named, PoissonSeries
from dulac.reading import read_expression
from dulac.reading.assumptions import assumption_of
from dulac.reading.objects import Speller, properties_of
from dulac.reading.options import OptionReader
from dulac.reading.scope import Scope
from dulac.results import Formula

_REMAINDER = re.compile(r"(?:^|\+)\s*O\((\d{1,9})\)\s*$")
_PICKLED: "WeakValueDictionary[bytes, PoissonRing]" = WeakValueDictionary()
"""The rings by their tokens, so that a series which comes back from a pickle finds its own."""


class Space(NamedTuple):
    """The names in a ring, and its order. The angles stand still."""

    variables: tuple[str, ...]
    order: int | None = None
    angles: tuple[str, ...] = ()
    pairs: tuple[tuple[str, str], ...] = ()


class PoissonRing(SeriesRing):
    """Sums of coefficient × monomial × harmonic, exact through degree `order`.

    Names are one string, or a list of strings and SymPy or SymEngine symbols. `variables` are the
    small quantities: ``"x y"``, or with whole weights in the degree, ``{"x": 1, "eps": 2}``.
    Without `order`, polynomials are exact and infinite series are refused. `angles` stand still,
    or have rates, ``{"l": "n", "g": 0}``, in the `time`, by default t. `pairs` lists each
    coordinate and its momentum: ``"q p, theta J"`` or ``[(q, p)]``. `parameters` declares names
    that would be read as constants or products, such as i. `assume` gives signs, as a SymPy
    symbol's own assumptions do.

    >>> ring = PoissonRing("e", angles={"M": "n"}, order=2)
    >>> (1 / ring("1 - e*cos(M)")).split_integral("t")
    (1/n*e*sin(M) + 1/(4*n)*e**2*sin(2*M) + O(3), 1 + 1/2*e**2 + O(3))
    """

    element = PoissonSeries
    modulus: int | None = None
    """With a prime, series are shown and compared modulo it."""

    @in_own_words()
    def __init__(
        self,
        variables: Values | Names = None,
        *,
        order: int | None = None,
        angles: Values | Names = None,
        pairs: Names = None,
        parameters: Names = None,
        assume: Names = None,
        time: object = None,
    ) -> None:
        self._reader, self.names = OptionReader(), set[str]()
        self.field, self._with_symbol = Field(), set[str]()
        weights, rates = self._table(variables, "variables", 1), self._table(angles, "angles", 0)
        constants = self._names(parameters, "parameters")
        self.pairs = self._read_pairs(pairs)
        paired = [name for pair in self.pairs for name in pair]
        names = [*weights, *rates, *constants]
        clock = fresh_name("t", [*names, *paired]) if time is None else self.name(time)
        for group in ([*names, clock], [*paired, clock]):
            if repeated := next((name for name in group if group.count(name) > 1), None):
                raise InputError(f"the name {repeated} is given twice; each name has one role")
        self._small, self._moving = {*weights}, {*weights, *rates, clock}
        self.names = {*names, *paired, clock}
        for name in (*constants, *paired):
            if name not in self._moving:
                self._declare(name)
        for inequality in self._reader.inequalities(assume):
            self._assume(inequality.left.span.text, inequality.sign, inequality.right.span.text)
        super().__init__(
            self.field,
            [*weights],
            order=None if order is None else whole_number("order", order, least=0),
            weights=[whole_number(f"the weight of {name}", w) for name, w in weights.items()],
            angles={name: self._rate(name, rate) for name, rate in rates.items()},
            time=clock,
        )
        self._token = os.urandom(16)

    @classmethod
    def of(
        cls,
        field: Field,
        space: Space,
        time: str,
        frequencies: Sequence[Scalar],
        modulus: int | None,
        symbols: Mapping[str, object],
        weights: Sequence[int] | None = None,
        rates: Sequence[Scalar] = (),
    ) -> Self:
        """Return a ring over a given field, from names that need no reading."""
        ring, variables = object.__new__(cls), [*map(str, space.variables)]
        angles = dict(zip(map(str, space.angles), rates or repeat(field.zero), strict=False))
        SeriesRing.__init__(
            ring,
            field,
            variables,
            order=space.order,
            weights=weights,
            angles=angles,
            time=time,
            frequencies=frequencies,
        )
        ring.pairs, ring.modulus, ring._token = space.pairs, modulus, os.urandom(16)
        ring._reader, ring._with_symbol = OptionReader(Speller(symbols)), {*symbols}
        ring._small, ring._moving = {*variables}, {*variables, *angles, time}
        ring.names = ring._moving | {*field.parameters}
        return ring

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        """FLINT's polynomials cannot be pickled, so elements travel as formulas."""
        _PICKLED[self._token] = self
        field = self.field
        space = Space(self.variables, self.order, tuple(self.angles), self.pairs)
        elements = field.positive, self.angles.values(), self.frequencies
        texts = [[*map(str, group)] for group in elements]
        symbols = {k: v for k, v in self.symbols.items() if k in self.names}
        plain = self.time, self.modulus, symbols, self.weights
        return _ring, (self._token, space, field.parameters, nonzero_texts(field), texts, plain)

    def _names(self, given: object, what: str) -> list[str]:
        """Read names, repeats included."""
        if isinstance(given, str):
            given = given.replace(",", " ").split()
        if isinstance(given, Iterable) and not isinstance(given, set | frozenset):
            return [name for entry in given for name in self._reader.names(entry, what)]
        return [*self._reader.names(given, what)]

    def _table(self, given: object, what: str, default: int) -> dict[str, Any]:
        names = self._names(given, what)
        if len(set(names)) < len(names):
            raise InputError(f"a name is given twice among the {what}")
        if isinstance(given, Mapping):
            return {self.name(name): value for name, value in given.items()}
        return dict.fromkeys(names, default)

    def _read_pairs(self, given: object) -> tuple[tuple[str, str], ...]:
        names = self._names(given.items() if isinstance(given, Mapping) else given, "pairs")
        if len(names) % 2:
            raise InputError("pairs takes a coordinate and its momentum each, as in 'q1 p1, q2 p2'")
        return tuple(zip(names[::2], names[1::2], strict=True))

    def _declare(self, name: str) -> None:
        """Enter a parameter, with what the caller's SymPy symbol assumes."""
        self.names.add(name)
        properties = properties_of(self.symbols.get(name))
        if name in self.symbols:
            self._with_symbol.add(name)
        self.field.declare([name], [name] if "complex" in properties else [])
        for span in assumption_of(name, properties):
            self._assume(*span.text.split())

    def _constant(self, value: object, what: str) -> Scalar:
        expression = self.read(value)
        if held := sorted(names_in(expression) & self._moving):
            raise InputError(f"{what} holds {held[0]}; use numbers and parameters only")
        return to_scalar(self.field, expression)

    def _assume(self, left: str, sign: str, right: str) -> None:
        with self.field.unrecorded():
            margin = self._constant(f"({left}) - ({right})", "an assumption")
        if sign != "!=":
            assume_positive(-margin if sign[0] == "<" else margin)
        else:
            margin.inverse()  # enters it in `nonzero`

    def _rate(self, name: str, value: object) -> Scalar:
        rate = self._constant(value, f"the rate of {name}")
        if is_real(rate) is False:
            raise InputError(f"the rate of {name} is {rate}, and must be real")
        return rate

    def name(self, value: object) -> str:
        """Return the name of a variable, an angle or a parameter."""
        if isinstance(value, str) and value in self.names:
            return value
        names = self._names(str(value) if isinstance(value, PoissonSeries) else value, "a name")
        if len(names) != 1:
            raise InputError(f"expected one name, not {value!r:.40}")
        return names[0]

    @in_own_words()
    def read(self, value: object, bound: Iterable[str] = ()) -> Expr:
        """Return a value as a SymEngine expression."""
        text = value if isinstance(value, str) else self._reader.speller.text(value)
        expression = read_expression(text, "the series", names={*self.names, *bound})
        for name in sorted(names_in(expression) - {*self._moving, *self._with_symbol, *bound}):
            if isinstance(value, str) and name not in self.names:
                self._refuse_product(name, value)
            self._declare(name)
        return expression

    def _refuse_product(self, name: str, text: str) -> None:
        """GM is a parameter beside an angle M, but cos(nM) may be cos(n*M)."""
        is_angle = re.search(rf"(?:sin|cos)[\s({{\[\d*]*{name}\b", text)
        scope = Scope(unknowns=dict.fromkeys(self._moving if is_angle else self._small))
        if factors := scope.as_product(name) or [*filter(None, [scope.doubt(name)])]:
            raise InputError(
                f"{name} is ambiguous: a product, or a parameter; write {'*'.join(factors)}, or "
                f"give the ring parameters='{name}'"
            )

    @in_own_words()
    def __call__(self, value: object, /, **series: object) -> PoissonSeries:
        """Read text, a number, or a SymPy or SymEngine expression, as a series.

        Keywords give names to other series, as in ``ring("sin(M + d)", d=delta)``.
        """
        if isinstance(value, Scalar):
            value = transfer(value, self.field)
        if isinstance(value, PoissonSeries | Scalar | Rational):
            own = _own(super().__call__(value))
            return own.subs(series) if series else own
        if isinstance(value, str) and (remainder := _REMAINDER.search(value)):
            known = self(value[: remainder.start()].strip() or 0, **series)
            return known.truncated(int(remainder[1]) - 1)
        bindings = {self.name(name): self(bound) for name, bound in series.items()}
        if clash := sorted(bindings.keys() & {*self.angles, self.time}):
            raise InputError(f"{clash[0]} cannot name a series; change an angle with subs or shift")
        expression = self.read(value, bindings)
        if self.time in names_in(expression) and not self.frequencies:
            raise InputError(
                f"the time {self.time} enters only through angles: give the ring one with its "
                f"rate, as in angles={{'theta': 'w'}}, and write cos(theta) for cos(w*{self.time})"
            )
        return _own(expand(self, expression, bindings))

    if TYPE_CHECKING:

        def generators(self) -> list[PoissonSeries]: ...  # type: ignore[override]

    def convert(self, series: PoissonSeries) -> PoissonSeries:
        """Carry a series over from another ring, name by name."""
        if not isinstance(series, PoissonSeries):
            return self(series)
        if series.ring.modulus not in (None, self.modulus):
            raise InputError(
                f"this series holds only modulo {series.ring.modulus}, and the ring has no such "
                "modulus; read str(series) to take its coefficients for whole numbers"
            )
        images = {name: self(se.Symbol(name)) for name in series.ring.variables}
        order = order_after(series, images)
        known = self(series.to_symengine(exponential=True))
        return known if order is None else known.truncated(order)

    def revert(self, images: Named = (), /, **more: object) -> dict[str, PoissonSeries]:
        """Invert a change of several variables, given as each one's new value."""
        given = {**dict(images), **more}
        if not given:
            raise InputError("revert takes the new value of a variable, as in revert(x='x + y^2')")
        found = revert_variables({self.name(name): self(value) for name, value in given.items()})
        return {name: _own(series) for name, series in found.items()}

    def _canonical_pairs(self) -> brackets.Pairs:
        if not self.pairs:
            raise InputError("this ring has no canonical pairs; give it some, as in pairs='q p'")
        return self.pairs

    def bracket(self, f: object, g: object) -> PoissonSeries:
        """Return the Poisson bracket {f, g}, with {q, p} = 1 for each of the ring's pairs."""
        return _own(brackets.bracket(self(f), self(g), self._canonical_pairs()))

    def lie_transform(self, f: object, generator: object) -> PoissonSeries:
        """Return f + {f, χ} + {{f, χ}, χ}/2 + …, which is f after the time-one flow of χ."""
        return _own(brackets.lie_transform(self(f), self(generator), self._canonical_pairs()))

    def flow(self, generator: object) -> dict[str, PoissonSeries]:
        """Return how far the time-one flow of χ moves each coordinate and momentum."""
        moves = brackets.flow(self(generator), self._canonical_pairs())
        return {name: _own(series) for name, series in moves.items()}

    @property
    def nonzero(self) -> list[Expr]:
        """The expressions in the parameters that have been divided by in this ring."""
        return [for_users(Formula(text).expression) for text in nonzero_texts(self.field)]

    @property
    def symbols(self) -> Mapping[str, object]:
        """The caller's own symbols, by name."""
        return self._reader.speller.symbols

    def __repr__(self) -> str:
        weights = dict(zip(self.variables, self.weights, strict=True))
        options = {
            "order": self.order,
            "angles": {name: str(rate) for name, rate in self.angles.items()} or None,
            "pairs": ", ".join(map(" ".join, self.pairs)) or None,
            "frequencies": [*map(str, self.frequencies)] or None,
            "modulus": self.modulus,
        }
        variables = weights if set(self.weights) - {1} else " ".join(self.variables)
        given = (f", {key}={value!r}" for key, value in options.items() if value is not None)
        return f"PoissonRing({variables!r}{''.join(given)})"


def _own(series: Series) -> PoissonSeries:
    """A series always has the class that its ring names."""
    return cast("PoissonSeries", series)


def _ring(
    token: bytes,
    space: Space,
    parameters: Mapping[str, bool],
    nonzero: Sequence[str],
    texts: Sequence[Sequence[str]],
    plain: tuple[str, int | None, Mapping[str, object], Sequence[int]],
) -> PoissonRing:
    """Unpickle a ring. One that lives here learns what its copy has assumed and divided by."""
    ring = _PICKLED.get(token)
    field = ring.field if ring else Field()
    field.declare(parameters, [name for name, is_complex in parameters.items() if is_complex])

    def element(text: str) -> Scalar:
        return to_scalar(field, Formula(text).expression)

    with field.unrecorded():
        for margin in map(element, texts[0]):
            if margin not in field.positive:
                assume_positive(margin)
        rates, frequencies = ([*map(element, group)] for group in texts[1:])
    for text in nonzero:
        element(text).inverse()
    if ring is None:
        time, modulus, symbols, weights = plain
        ring = PoissonRing.of(field, space, time, frequencies, modulus, symbols, weights, rates)
        ring._token, _PICKLED[token] = token, ring
    ring.names |= parameters.keys()
    return ring
