"""The result of ``dulac check``, and its words."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from dulac.algorithms.local.run import Progress
from dulac.arguments import whole_number
from dulac.cas_backend.errors import InputError, VerificationError
from dulac.cas_backend.notices import without_notices
from dulac.cas_backend.symbolic import Expr, se
from dulac.reading import Claim, Model, read_claim
from dulac.results import (
    Block,
    Data,
    Expression,
    Formula,
    Heading,
    Name,
    Paragraph,
    PerUnknown,
    PerVariable,
    Record,
    Result,
    equations,
)
from dulac.results.writers import layout

_MOST_TOLD = 20
"""About a screen of differences."""
_ROUNDING = se.Rational(1, 100)


class Difference(Record):
    """One coefficient of a claim, and what to write instead."""

    nullable = ("expected",)

    component: str
    """The left side of the claim's line, such as ``y`` or ``u'``."""
    degree: Data
    """A whole number; a float only for a fractional power in a solution."""
    monomial: Expression
    claimed: Expression
    expected: Expression | None
    """None where no coefficient can mend the claim."""
    residual: Expression | None
    """Then, the coefficient of the monomial in what the equation leaves over."""


class Verdict(Result):
    """Whether a claim holds, and if not, its first wrong terms."""

    kind = "check"
    proviso = "The verdict applies"

    holds: bool
    order: int | None
    """The last degree that was compared; None for an exact solution."""
    claim: str
    unfolded_as: str | None
    """How the claim's unfolded parameters were read, where it matters: "value" or "distance"."""
    variables: list[Name]
    """The claim's variables, or the constants of a solution."""
    statement: str
    """What the claim was taken to say."""
    cause: str | None
    differences: list[Difference]
    basis: PerUnknown | None
    """For a flow alone, the linear part that was assumed for the change of variables."""
    flow: PerVariable | None
    """For a map alone that holds, the flow in its variables."""
    residual: PerUnknown | None
    """For an exact solution that fails, each derivative less its right-hand side."""
    nonzero: list[Expression]

    def __bool__(self) -> bool:
        return self.holds

    def document(self) -> Iterator[Block]:
        stored, prime = self.stored, layout.prime(self, self.time)
        if not self.holds:
            yield Heading("The claim does not hold")
        elif self.order is None:
            yield Heading("The claim holds exactly")
        else:
            yield Heading(f"The claim holds through degree {self.order}")
        yield Paragraph(f"It says that {self.statement}.", f" {self.cause}" if self.cause else "")
        if self.unfolded_as:
            yield from self._tell_reading()
        if "residual" in stored:
            for name, residual in zip(self.unknowns, stored["residual"], strict=True):
                if residual.text != "0":
                    yield Paragraph(f"The equation for {name}{prime} is off by ", residual, ".")
        if "residual" not in stored or any(d.stored["expected"] for d in self.differences):
            yield from self._tell_differences()
        if "basis" in stored:
            yield Paragraph(
                f"A {'map' if self.discrete else 'flow'} alone does not fix the scale of its "
                "variables, and the coefficients depend on it. To first order, the distances from "
                "the equilibrium were taken as"
            )
            yield from equations(self.unknowns, stored["basis"])
        if "flow" in stored and self.order is not None:
            yield Paragraph(f"The {'map' if self.discrete else 'flow'} in these variables is")
            names = self.variables
            yield from equations(
                names, stored["flow"], primes=1, by_degree=names, remainder=self.order + 1
            )

    def _tell_reading(self) -> Iterator[Block]:
        for name, start in starts_of(self.model).items():
            value = Formula(start)
            if self.unfolded_as == "distance":
                yield Paragraph(f"In the claim, {name} is read as its distance from ", value, ".")
            else:
                yield Paragraph(f"In the claim, {name} is read as its own value.")

    def _tell_differences(self) -> Iterator[Block]:
        differences = self.differences
        prime = layout.prime(self, self.time)
        yield from (_advice(difference, prime) for difference in differences[:_MOST_TOLD])
        if len(differences) > _MOST_TOLD:
            yield Paragraph(f"There are {len(differences):,} in all; the JSON lists them.")
        if (
            self.order is not None
            and differences
            and all(d.stored["expected"] for d in differences)
        ):
            degree = Fraction(differences[0].degree).limit_denominator(1000)
            changes = "this change" if len(differences) == 1 else "these changes"
            later = degree < self.order
            yield Paragraph(
                f"With {changes}, the claim holds through degree {degree}.",
                " Later terms may have inherited the slip, so check again." * later,
            )

    def _substitute(self) -> None:
        options = self.options
        if "=" not in self.claim:  # which would be taken for the name of a file
            raise InputError('"claim" holds no equation')
        solution = bool(options.get("solution"))
        order = checked_order(options.get("order"), solution=solution or "small" in options)
        with without_notices():
            claim = claim_about(self.claim, self.model, solution, self.unfolded_as)
            keys = judge(self.model, claim, order, solution=solution, confirm=True)
        if self.holds and self.cause is None:  # older files do not tell the fitted constants
            keys.pop("cause", None)
        again = Verdict(self.model, {}, claim=self.claim, unfolded_as=self.unfolded_as, **keys)
        # Older files leave the problem's own inequalities to its equations and options.
        if self.assumptions not in (again.assumptions, keys.get("assumptions")):
            raise VerificationError('the claim does not give the stored "assumptions"')
        # Older files name a flag in their advice.
        own = {**self.stored, "cause": self.cause and self.cause.replace(" --order", " the order")}
        for key in Verdict.__annotations__:
            if again.stored.get(key) != own.get(key):
                raise VerificationError(f'the claim does not give the stored "{key}"')


def checked_order(order: object, *, solution: bool) -> int | None:
    return None if order is None else whole_number("order", order, least=0 if solution else 1)


def starts_of(model: Model) -> dict[str, Expr]:
    """Return the values of those unfolded parameters that differ from their distances."""
    return {x: model.kept_values[x] for x in model.unfolded if model.kept_values.get(x, 0) != 0}


def claim_about(source: object, model: Model, solution: bool, unfolded_as: str | None) -> Claim:
    if solution or "keep_symbolic" not in model.options:
        return read_claim(source, model, solution=solution, own_values=unfolded_as == "value")
    from dulac.commands.check.small import read_series

    return read_series(source, model)


def judge(
    model: Model,
    claim: Claim,
    order: int | None,
    *,
    solution: bool,
    confirm: bool = False,
    progress: Progress | None = None,
) -> dict[str, object]:
    """Return the keys of a verdict. With `confirm`, test it by a second method where one exists."""
    if "keep_symbolic" in model.options:
        from dulac.commands.check.small import judge_series

        return judge_series(model, claim, order)
    if solution:
        from dulac.commands.check.solutions import InitialValuesElsewhere, judge_solution

        try:
            return judge_solution(model, claim, order)
        except InitialValuesElsewhere:
            if not confirm:
                raise
            # Older files hold such verdicts, which speak of the equations alone.
            return judge_solution(replace(model, initial={}), claim, order)
    from dulac.commands.check.derivations import judge_derivation

    return judge_derivation(model, claim, order, confirm, progress)


def _advice(difference: Difference, prime: str) -> Paragraph:
    stored, name = difference.stored, difference.component
    monomial, claimed, expected = stored["monomial"], stored["claimed"], stored["expected"]
    if expected is None:
        term = Formula(difference.residual * difference.monomial)
        derivative = name.removesuffix(prime) + prime
        return Paragraph(f"The equation for {derivative} is off by ", term, ".")
    start: list[str | Formula] = [f"In the line for {name}, the coefficient of ", monomial]
    if monomial.text == "1":
        start = [f"In the line for {name}, the constant term"]
    if claimed.text == "0":
        return Paragraph(*start, " is missing; it should be ", expected, ".")
    if expected.text == "0":
        return Paragraph(*start, " is ", claimed, "; there should be no such term.")
    ratio, remark = difference.claimed / difference.expected, ""
    if ratio == -1:
        remark = ": the sign is wrong"
    elif ratio.is_Rational and abs(ratio - 1) < _ROUNDING:
        remark = "; decimals are taken exactly, so do not round"
    return Paragraph(*start, " is ", claimed, " and should be ", expected, f"{remark}.")
