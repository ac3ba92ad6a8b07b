"""The function `solve` and its result."""

from collections.abc import Iterator
from typing import Any, Unpack

from dulac.arguments import (
    Digits,
    Equations,
    ReadingOptions,
    Values,
    one_of,
    reads_equations,
    whole_number,
)
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import se
from dulac.commands.solve.solving import METHODS, solution_keys
from dulac.commands.solve.verification import verify_solution
from dulac.reading import read_model
from dulac.results import (
    Block,
    Expression,
    Formula,
    Heading,
    Name,
    Paragraph,
    PerUnknown,
    Result,
    equations,
    listed,
)


class Solution(Result):
    """The exact solution of a linear system, or the Taylor series of that of any system."""

    kind = "solve"

    order: int | None
    """The degree of a Taylor series."""
    solution: PerUnknown
    initial_time: Expression | None
    """When the initial values hold, unless that is 0."""
    constants: list[Name] | None
    """The values at the initial time of the unknowns that were given none, in their order."""
    summed_roots: list[list[float]] | None
    """Pairs [re, im]: the numbers that the ``RootSum``s run over, in floating point."""
    nonzero: list[Expression]

    def document(self) -> Iterator[Block]:
        yield Heading("General solution" if self.constants else "Solution")
        series: dict[str, Any] = {}
        if self.order:
            elapsed = se.Symbol(self.time) - (self.initial_time or 0)
            series = {"remainder": Formula(elapsed ** (self.order + 1))}
        yield from equations(self.unknowns, self.stored["solution"], **series)
        if self.summed_roots:
            roots = [_rounded(root, self.summed_roots) for root in self.summed_roots]
            yield Paragraph("The roots are near ", *listed(list(dict.fromkeys(roots))), ".")
        if self.constants:
            free = [name for name in self.unknowns if name not in self.model.initial]
            plural = len(free) > 1
            yield Paragraph(
                *listed([*map(Formula.name, self.constants)]),
                " are the values of " if plural else " is the value of ",
                *listed([*map(Formula.name, free)]),
                " at ",
                Formula.name(self.time),
                " = ",
                self.stored.get("initial_time", "0"),
                ".",
            )

    def _substitute(self) -> None:
        if self.order is None:
            verify_solution(self)
            return
        from dulac.commands.solve.taylor import verify_taylor

        verify_taylor(self)


@reads_equations
def solve(
    system: Equations,
    order: int | None = None,
    *,
    init: Values = None,
    method: str = "laplace",
    digits: Digits = None,
    **reading: Unpack[ReadingOptions],
) -> Solution:
    """Solve a linear system or recurrence with constant coefficients exactly.

    The forcing may hold powers of time, exponentials, sines and cosines. An unknown that has no
    value in `init` starts from a constant. ``method="triangular"`` uses Arnas's recursion, for an
    unforced triangular system. With `order`, any analytic system is solved by its Taylor series.

    >>> solve("x'' + x = 2*cos(t)", init={"x": 0, "x_t": 0}).solution[0]
    t*sin(t)
    """
    one_of("method", method, METHODS)
    model = read_model(system, **reading, init=init, with_maps=True)
    if model.is_map and order is not None:
        raise InputError("this is a map, whose solution has no Taylor series; leave out `order=`")
    if order is not None:
        from dulac.commands.solve.taylor import taylor_keys

        if method != "laplace":
            raise InputError("a Taylor series has one method; leave out `method=` or `order=`")
        order = whole_number("order", order)
        return Solution(model, {"order": order}, **taylor_keys(model, order)).rounded(digits)
    options = {"method": None if method == "laplace" else method}
    return Solution(model, options, **solution_keys(model, method)).rounded(digits)


def _rounded(root: list[float], roots: list[list[float]]) -> str:
    real, imaginary = root
    if not imaginary:
        return f"{real:.6g}"
    sign = "±" if [real, -imaginary] in roots else "-" if imaginary < 0 else "+"
    return f"{real:.6g} {sign} {abs(imaginary):.6g}i"
