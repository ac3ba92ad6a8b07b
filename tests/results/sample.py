"""A kind of result that holds any formulas, for testing what all kinds share."""

from typing import Literal

import sympy

from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.symbolic import se
from dulac.reading import read_model
from dulac.results import (
    Data,
    Equation,
    Expression,
    Heading,
    Matrix,
    Name,
    Paragraph,
    Record,
    Result,
    Table,
)


class Part(Record):
    label: Literal["inner", "outer"]
    rows: list[list[Expression]]
    note: str | None


class Sample(Result):
    kind = "sample"
    variables: list[Name]
    entries: list[Expression]
    parts: list[Part] | None
    values: list[float] | None
    graph: Data | None
    nonzero: list[Expression]

    def document(self):
        yield Heading("Entries")
        for k, entry in enumerate(self.stored["entries"], 1):
            yield Equation(f"F{k}", entry, primes=1, by_degree=self.variables)
        for part in self.parts or ():
            yield Paragraph(part.note or part.label)
            yield Matrix("M", part.stored["rows"])
        if self.values:
            yield Table(["k", "value"], list(enumerate(self.values)))

    def _substitute(self):
        if se.expand(self.entries[0] - self.model.right_sides[0]) != 0:
            raise VerificationError("the first entry is not the right side")

    def ideal(self):
        return self.stored["entries"]


def sample(*entries, parameters=("a", "b"), source="x' = -x", **keys):
    keys = {"variables": ["y1", "y2"], "nonzero": [], "parameters": parameters} | keys
    return Sample(read_model(source), {"order": 3, "unset": None}, entries=entries, **keys)


def by_sympy(text, names=()):
    """Read a formula with SymPy's own parser, as outside programs do."""
    return sympy.parse_expr(text, {name: sympy.Symbol(name) for name in names})


FORMULAS = [
    "0",
    "-3/4*y1**2*y2 + 1/2",
    "(a*b + 2*I*b)/(3*(pi - 1)**2)*y1**2*y2*exp(I*(1 + pi)*t)",
    "-a**2 - 2**3*b**(-2) + (1 + 2)/7 + 2**(-1)*a",
    "sqrt(2)*a**(3/2)*log(b)**2 - b**(a + 1/3) + (-1)**(1/3)",
    "sin(a)*cos(2*t) - atan(b/3) + asinh(exp(-a*sqrt(b))) + exp(1)",
    "re((1 + 2*I)**3) + im(exp(I/3)) + conjugate(2 - I)*y2",
    "1.5e-07*t**2*exp(-0.25*t) - 2.0 + 3e+20*1e-20",
]
ROOT = "CRootOf(_z**3 + _z + 1, {})".format
ROOT_SUM = "RootSum(_z**3 + a*_z + 1, Lambda(_z, (_z**2 + 1/2)*exp(_z*t)), _z)"
POINT = {"a": "3/7", "b": "5/4", "t": "2/3", "y1": "1/5", "y2": "-7/3"}
AWKWARD = ["E", "I", "N", "D", "S", "gamma", "lambda", "x_t", "xt", "β", "beta", "pi", "Pi", "Re"]
AWKWARD += ["exp", "numer", "domain", "step", "entries", "z", "e", "inf", "Symbol", "size", "R"]


def value_at_point(text):
    point = {sympy.Symbol(name): sympy.Rational(value) for name, value in POINT.items()}
    return complex(by_sympy(text).subs(point).evalf(30))
