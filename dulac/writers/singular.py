"""A ring in the parameters and the ideal of a result's coefficients, for Singular.

π and other transcendental numbers go into the ground field, and so do the algebraic numbers, as
polynomials in one primitive element. Singular has no field with both: then that element is a
variable of the ring. So is a root of a parameter. Relations of such variables end the ideal.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from dulac import __version__
from dulac.cas_backend.spelling import join_terms
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.results import Formula, Result
from dulac.results.syntax import user_names
from dulac.writers.script import Renamer, wrapped

# Those of the system's names that `is_symbolic` would let through.
_OWN_WORDS = """
ERROR Float GCD IN LIB NF QQ TRACE Top ZZ alias align and apply betti break char close coef cring
def deg det diff dim div dump echo else eval exit farey fetch fglm find for forif fres gcd gen help
hilb homog hres ideal if imap int jacob janet jet kbase kill kres lead lift link list load lres map
max min minor mod mres mstd mult names ncols not npars nres nrows nvars open or ord par parse
parse_L1 parse_L2 parse_L3 parse_var pause poly prime print proc prune qrds qring quit quot quot1
quote rank read res ring rvar sba short size sres std subst syz test timer trace type var vdim voice
wedge while write
"""


def write(result: Result) -> Iterator[str]:
    formulas = [Formula(coefficient) for coefficient in result.ideal()]
    names = set(result.parameters).union(*(user_names(formula.text) for formula in formulas))
    ring = _Ring(names)
    generators = [ring.numerator(f.expression) for f in formulas] or ["0"]
    yield f"// The coefficients from dulac {result.kind}, written by dulac {__version__}.\n"
    yield "// Denominators are cleared.\n"
    for expression in result.stored.get("nonzero", ()):
        yield f"// Assumed not to be zero: {expression.text}\n"
    yield from (line + "\n" for line in ring.declarations())
    yield f"ideal {ring.fresh('coefficients')} ="
    for k, generator in enumerate([*generators, *ring.relations]):
        yield f"{',' if k else ''}\n  " + wrapped(generator, "\n    ")
    yield ";\n"


@dataclass(frozen=True, slots=True)
class _Quotient:
    """A number times powers of polynomials, which are left for Singular to expand."""

    number: Fraction = Fraction(1)
    powers: Mapping[str, int] = field(default_factory=dict)

    def times(self, other: "_Quotient") -> "_Quotient":
        powers = Counter(self.powers)
        powers.update(other.powers)
        return _Quotient(self.number * other.number, powers)

    def power(self, n: int) -> "_Quotient":
        return _Quotient(self.number**n, {base: k * n for base, k in self.powers.items()})

    def numerator(self) -> str:
        factors = [base if k == 1 else f"{base}^{k}" for base, k in self.powers.items() if k > 0]
        if abs(self.number.numerator) != 1 or not factors:
            factors.insert(0, f"{Decimal(abs(self.number.numerator)):f}")  # of any length
        return "-" * (self.number < 0) + "*".join(factors)


def _add(terms: list[_Quotient]) -> _Quotient:
    powers: dict[str, int] = {}
    for term in terms:
        powers |= {base: -k for base, k in term.powers.items() if -k > powers.get(base, 0)}
    common = _Quotient(Fraction(math.lcm(*(term.number.denominator for term in terms))), powers)
    numerators = sorted(
        (term.times(common).numerator() for term in terms), key=lambda t: t.lstrip("-0123456789*")
    )
    return _Quotient(powers={f"({join_terms(numerators)})": 1}).times(common.power(-1))


class _Ring(Renamer):
    reserved = frozenset(_OWN_WORDS.split())

    def __init__(self, names: set[str]) -> None:
        super().__init__(names)
        self._variables = [self.spellings[name] for name in sorted(names)]
        self._transcendental: list[str] = []
        self._algebraic: dict[str, Expr] = {}
        self._atoms: dict[Expr, str] = {}
        self.relations: list[str] = []

    def numerator(self, expression: Expr) -> str:
        return self._quotient(expression).numerator()

    def _quotient(self, expression: Expr) -> _Quotient:
        if expression.is_Symbol:
            return _Quotient(powers={self.spellings[expression.name]: 1})
        if expression.is_Rational:
            return _Quotient(Fraction(int(expression.p), int(expression.q)))
        if expression.is_Add:
            return _add([*map(self._quotient, expression.args)])
        if expression.is_Mul:
            product = _Quotient()
            for factor in sorted(expression.args, key=lambda f: f.name if f.is_Symbol else ""):
                product = product.times(self._quotient(factor))
            return product
        if hasattr(expression, "imaginary_part") and expression != se.I:
            real, imaginary = expression.real_part(), expression.imaginary_part()
            part = self._quotient(imaginary).times(self._quotient(se.I))
            return part if real == 0 else _add([self._quotient(real), part])
        if expression.is_Pow and expression.args[1].is_Rational:
            base, exponent = expression.args
            if exponent.q == 1:
                return self._quotient(base).power(int(exponent.p))
            if exponent.p != 1:
                return self._quotient(base ** se.Rational(1, exponent.q)).power(int(exponent.p))
        return _Quotient(powers={self._atom(expression): 1})

    def _atom(self, expression: Expr) -> str:
        """Name what is no polynomial in anything else."""
        if expression in self._atoms:
            return self._atoms[expression]
        stem = "I" if expression == se.I else "pi" if expression == se.pi else "w"
        name = self._atoms[expression] = self.fresh(stem)
        if _is_algebraic(expression):
            self._algebraic[name] = expression
        elif expression.is_Pow and expression.args[1].is_Rational and expression.args[0] != se.E:
            base, exponent = expression.args
            power = _Quotient(Fraction(-1), {name: int(exponent.q)})
            self.relations.append(_add([self._quotient(base), power]).numerator())
            self._variables.append(name)
        else:
            (self._variables if names_in(expression) else self._transcendental).append(name)
        return name

    def declarations(self) -> Iterator[str]:
        yield from (f"// {remark}" for remark in self.remarks())
        for expression, name in self._atoms.items():
            if name != (text := Formula(expression).text):
                yield f"// {name} stands for {text}"
        ground, variables, after = list(self._transcendental), list(self._variables), []
        if self._algebraic:
            generator, minimal, values = self._primitive_element()
            if ground:
                variables.append(generator)
                self.relations.append(minimal)
            else:
                ground.append(generator)
                after.append(f"minpoly = {minimal};")
            after += [f"poly {name} = {value};" for name, value in values.items()]
        if self.relations:
            yield f"// The last {len(self.relations)} of the generators only define variables."
        names = ", ".join(variables or [self.fresh("unused")])
        yield f"ring {self.fresh('R')} = ({', '.join(['0', *ground])}), ({names}), dp;"
        yield "short = 0;"
        yield from after

    def _primitive_element(self) -> tuple[str, str, dict[str, str]]:
        """Return its name, its minimal polynomial, and the other numbers as polynomials in it."""
        import sympy

        from dulac.results.to_sympy import SymPyAlgebra

        parse = SymPyAlgebra({}).parser.parse
        numbers = [parse(Formula(number).text) for number in self._algebraic.values()]
        if len(numbers) == 1:
            (name,) = self._algebraic
            minimal = sympy.minimal_polynomial(numbers[0], polys=True)
            return name, _polynomial(minimal.all_coeffs(), name), {}
        name = self.fresh("theta")
        minimal, _, values = sympy.primitive_element(numbers, ex=True, polys=True)
        polynomials = (_polynomial(value, name) for value in values)
        return (
            name,
            _polynomial(minimal.all_coeffs(), name),
            dict(zip(self._algebraic, polynomials, strict=True)),
        )


def _is_algebraic(expression: Expr) -> bool:
    if expression.is_Pow:
        return bool(expression.args[1].is_Rational) and _is_algebraic(expression.args[0])
    if expression.is_Add or expression.is_Mul:
        return all(map(_is_algebraic, expression.args))
    return bool(expression.is_Number) or Formula(expression).text.startswith("CRootOf")


def _polynomial(coefficients: list[object], name: str) -> str:
    """Write rational coefficients, the leading one first, so that no division is of integers."""
    terms = []
    for power, coefficient in reversed(list(enumerate(reversed(coefficients)))):
        number = Fraction(str(coefficient))
        if number:
            term = _Quotient(number, {name: power}).numerator()
            terms.append(
                term if number.denominator == 1 else f"{term}/number({number.denominator})"
            )
    return join_terms(terms)
