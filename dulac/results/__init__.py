"""The one shape of results: frozen JSON-shaped data whose expressions are `Formula`s.

To add a kind, subclass `Result` and enter the class in ``loading.KINDS``. The annotations are the
keys, in order: ``Expression``, ``Name``, ``str``, ``int``, ``float``, ``bool``, ``Literal[...]``,
``Data`` (any plain JSON), a `Record` subclass, ``list[...]`` and ``dict[str, ...]`` of these, and
``... | None`` for a key that may be absent. ``PerUnknown`` and ``PerVariable`` are lists of
expressions whose length is checked.

An attribute gives SymEngine expressions, which is slow. ``stored[key]`` gives the formulas, and is
what `Result.document` and `Result._substitute` should use. A key ``nonzero`` is put into words by
the writers.

Hand a series over as a `SeriesFormula`, which keeps it. `Formula.in_ring` gives any formula as a
series of a ring: one that is kept moves there by ``portable.carried``, and one from a file is
parsed. Apart from those two, all that is asked of a coefficient is its spelling, by
``series_text.term_texts``. So a fresh result and a loaded one have the same attributes and exports.

A kind about an equilibrium subclasses ``commands.shared.series.LocalResult``, and so gets
``series(attribute)``. Its `_truncation` says in which ring a key lives, and through which degree it
is known; a key that it does not list is exact.

>>> from dulac.cas_backend.errors import VerificationError
>>> from dulac.cas_backend.symbolic import se
>>> from dulac.reading.model import Model
>>> class Growth(Record):
...     rate: Expression
>>> class Exponential(Result):
...     kind = "exponential"
...     solution: PerUnknown
...     growth: Growth | None
...     nonzero: list[Expression]
...
...     def document(self):
...         yield Heading("Solution")
...         yield from equations(self.unknowns, self.stored["solution"])
...
...     def _substitute(self):  # behind verify(); self.model is read again from the equations
...         (x,), (name,), (right,) = self.solution, self.unknowns, self.model.right_sides
...         if se.expand(x.diff(se.Symbol(self.time)) - right.subs({se.Symbol(name): x})) != 0:
...             raise VerificationError("the solution leaves a residual")
>>> a, x = se.symbols("a x")
>>> model = Model("t", ("x",), (a * x,), (0,), parameters=("a",), equations="x' = a*x")
>>> result = Exponential(model, {}, solution=["exp(a*t)"], growth={"rate": a}, nonzero=[])
>>> result.solution, result.growth.rate, result.growth["rate"]
([exp(a*t)], a, a)
>>> print(result)
Solution
<BLANKLINE>
  x = exp(a*t)
<BLANKLINE>

A kind may also override `Result.ideal` (see `nonlinear_coefficients`), `Result._arguments` and
`Result.model`.
"""

from dulac.results.document import (
    Block,
    Equation,
    Heading,
    Matrix,
    Paragraph,
    Table,
    equations,
    listed,
)
from dulac.results.formula import Formula, SeriesFormula, nonlinear_coefficients
from dulac.results.result import Result
from dulac.results.shapes import Data, Expression, Name, Per, PerUnknown, PerVariable, Record

__all__ = [
    "Block",
    "Data",
    "Equation",
    "Expression",
    "Formula",
    "Heading",
    "Matrix",
    "Name",
    "Paragraph",
    "Per",
    "PerUnknown",
    "PerVariable",
    "Record",
    "Result",
    "SeriesFormula",
    "Table",
    "equations",
    "listed",
    "nonlinear_coefficients",
]
