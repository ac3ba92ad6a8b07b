"""Whether a function of time, parameters and constants is zero: proved, refuted, or refused.

It is proved zero by its canonical form in the exact field, with time as one more parameter. That
form may miss a relation between functions, so only a rigorous value at a point refutes it.
"""

import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property

from dulac.cas_backend.errors import InputError, SignNeeded
from dulac.cas_backend.numbers.bridge import head_of, new_field, to_expr, to_scalar
from dulac.cas_backend.numbers.elementary import exp
from dulac.cas_backend.numbers.field import Field, Scalar
from dulac.cas_backend.numbers.lattice import lattice_basis
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.cas_backend.numbers.sampling import direction_at
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.reading import Model
from dulac.results import Formula

_SAMPLES, _DRAWS = 48, 4000
_MOST_SIGNS = 4
_START = Fraction(1, 1009)
"""A time just after 0."""
_WAVES = {"sin", "cos", "tan", "cot"}
_HYPERBOLIC = {"sinh", "cosh", "tanh", "coth"}
_SINGLE_VALUED = {*_WAVES, *_HYPERBOLIC, "Add", "Mul", "Symbol", "conjugate"}


def _walk(expression: Expr) -> Iterator[Expr]:
    """Yield the distinct parts that hold a name, each after those inside it."""
    seen: set[Expr] = set()

    def visit(part: Expr) -> Iterator[Expr]:
        if part not in seen and names_in(part):
            seen.add(part)
            for argument in part.args:
                yield from visit(argument)
            yield part

    return visit(expression)


def _is_single_valued(part: Expr) -> bool:
    if part.is_Pow:
        return bool(part.args[1].is_Integer or not names_in(part.args[0]))
    return head_of(part) in _SINGLE_VALUED


class Identities:
    """Zero tests under the assumptions of one model."""

    def __init__(self, model: Model, constants: list[str]) -> None:
        self.model, self.constants = model, constants
        self._nonzero: set[str] = set()

    @cached_property
    def samples(self) -> list[dict[str, Fraction]]:
        """Points of many sizes and signs that meet the assumptions; the same on every run."""
        generator, found = random.Random(0), list[dict[str, Fraction]]()
        for draw in range(_DRAWS):
            scales = [Fraction(16) ** k for k in ([0] if draw % 3 else [-1, 0, 1])]
            signs = [1] if draw % 2 else [1, -1]
            point = {
                name: Fraction(generator.randrange(1, 3000), 997)
                * generator.choice(scales)
                * generator.choice(signs)
                for name in (*self.model.parameters, *self.constants, self.model.time)
            }
            if self._lies_in(self.model.positive, point):
                found.append(point)
            if len(found) == _SAMPLES:
                break
        return found

    def _lies_in(self, positive: Sequence[Expr], point: dict[str, Fraction]) -> bool:
        return all(direction_at(expression, point) == 1 for expression in positive)

    def _starts(self) -> list[dict[str, Fraction]]:
        return [point | {self.model.time: _START} for point in self.samples]

    def is_refuted(self, expression: Expr) -> bool:
        """With branches, a solution may hold on one side only: then every sample must refute it."""
        turned = map(se.Symbol, sorted(self.model.complex_parameters))
        expression = expression.xreplace({c: c * (1 + se.I / k) for k, c in enumerate(turned, 2)})
        values = (direction_at(expression, point) for point in self.samples)
        if all(map(_is_single_valued, _walk(expression))):
            return any(value for value, _ in zip(values, range(4), strict=False))
        found = {bool(value) for value in values if value is not None}
        return found == {True} and all(direction_at(expression, p) != 0 for p in self._starts())

    def _convert(self, expressions: Sequence[Expr], positive: Sequence[Expr]) -> list[Scalar]:
        model = self.model
        names = [*model.parameters, *self.constants, model.time]
        field = new_field(names, model.complex_parameters, [*model.positive, *positive])
        _meet_finest_exponentials(field, expressions)
        for divisor in model.nonzero:
            if names_in(divisor) <= set(model.parameters):
                to_scalar(field, 1 / divisor)  # records it
        return [to_scalar(field, expression) for expression in expressions]

    def tidy(self, expression: Expr) -> Expr | str:
        """Return the shortest form at hand."""
        forms = [Formula(expression).text, Formula(se.expand(expression)).text]
        with suppress(InputError):
            forms.append(str(self._convert([expression], ())[0]))
        return min(forms, key=len)

    def constant(self, expression: Expr) -> Expr | None:
        """Return an expression's value if its canonical form is free of time."""
        with suppress(InputError):
            value = to_expr(self._convert([expression], ())[0])
            return None if self.model.time in names_in(value) else value
        return None

    def are_zero(self, expressions: Sequence[Expr]) -> bool:
        """Whether some expressions are proved zero everywhere."""
        refuted = any(map(self.is_refuted, expressions))
        return not refuted and all(holds for _, holds in self._regions(expressions, []))

    def prove(self, expressions: Sequence[Expr]) -> dict[str, object]:
        """Prove some expressions zero, and return the keys that say where; or refuse."""
        regions = self._regions(expressions, [])
        keys: dict[str, object] = {"nonzero": sorted(self._nonzero, key=lambda t: (len(t), t))}
        if all(holds for _, holds in regions):
            return keys
        switches = any(
            e.atoms(se.Piecewise, se.Max, se.Min, se.floor, se.sign) for e in expressions
        )
        holding = [positive for positive, holds in regions if holds]
        early = [r for r in holding if any(self._lies_in(r, point) for point in self._starts())]
        for positive in (early or holding)[:1]:
            for quantity in positive:
                if names_in(quantity) <= set(self.model.parameters):
                    raise SignNeeded(Formula(quantity).text, "to decide the claim")
            words = " and ".join(f"{Formula(e).text} > 0" for e in positive).replace("**", "^")
            if early and not switches:
                return keys | {"assumptions": [f"It holds where {words}."]}
            raise InputError(
                f"the claim holds where {words}, but not everywhere; check it as a series "
                f"about a point, with --order and --at {self.model.time}=..."
            )
        raise InputError(
            "the claim's residual is zero in some or all numerical tests, but no exact proof was "
            "found; give signs with --assume, or check it as a series with --order"
        )

    def _regions(
        self, expressions: Sequence[Expr], positive: list[Expr]
    ) -> list[tuple[list[Expr], bool]]:
        """Split by the signs that are needed, and tell in each case whether all is zero."""
        # Nested powers may combine once their bases are known to be positive.
        parts = (part for expression in expressions for part in _walk(expression))
        doubtful = [part.args[0] for part in parts if part.is_Pow and not _is_single_valued(part)]
        try:
            values = self._convert(expressions, positive)
            if not any(values):
                divisors = map(Formula, nonzero_texts(values[0].field))
                self._nonzero |= {
                    d.text for d in divisors if self.model.time not in names_in(d.expression)
                }
                return [(positive, True)]
        except SignNeeded as needed:
            doubtful = [Formula(needed.quantity).expression]
        except InputError:
            pass  # out of the field's reach, at least without those signs
        fresh = [q for q in doubtful if q not in positive and -q not in positive]
        if not fresh or len(positive) == _MOST_SIGNS:
            return [(positive, False)]
        sides = ([*positive, fresh[0]], [*positive, -fresh[0]])
        return [region for side in sides for region in self._regions(expressions, side)]


def _meet_finest_exponentials(field: Field, expressions: Sequence[Expr]) -> None:
    """Adjoin exp(u/6) before exp(u/2) and exp(u/3), which are then its powers and not its roots."""
    exponents = []
    for part in (part for expression in expressions for part in _walk(expression)):
        head = head_of(part)
        if head in _WAVES | _HYPERBOLIC or part.args[:1] == (se.E,):
            argument = se.expand(part.args[-1] * (se.I if head in _WAVES else 1))
            for term in se.Add.make_args(argument):
                if all(
                    p.is_Symbol or p.is_Mul or (p.is_Pow and p.args[0] != se.E) for p in _walk(term)
                ):
                    exponents.append(to_scalar(field, term))
    for exponent in lattice_basis(exponents):
        exp(exponent)
