"""The function `solve` and its result."""

from collections.abc import Iterator, Sequence

from dulac.algorithms.linear.laplace import solve_by_transform
from dulac.algorithms.linear.residual import first_fault
from dulac.algorithms.linear.system import LinearSystem
from dulac.algorithms.linear.triangular import solve_by_recursion
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.numbers.bridge import new_field, to_scalar
from dulac.cas_backend.symbolic import names_in, se
from dulac.commands.shared.arguments import Equations, Names, Values, one_of
from dulac.commands.solve.formulas import SolutionWriter
from dulac.reading import Model, read_model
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
    fresh_names,
    listed,
)

_METHODS = {"laplace": solve_by_transform, "triangular": solve_by_recursion}


class Solution(Result):
    """The exact solution of a linear system."""

    kind = "solve"

    solution: PerUnknown
    constants: list[Name] | None
    """The values at time 0 of the unknowns that were given none, in their order."""
    summed_roots: list[list[float]] | None
    """Pairs [re, im]: the numbers that the ``RootSum``s run over, in floating point."""
    nonzero: list[Expression]

    def document(self) -> Iterator[Block]:
        yield Heading("General solution" if self.constants else "Solution")
        yield from equations(self.unknowns, self.stored["solution"])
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
                " = 0.",
            )

    def _substitute(self) -> None:
        constants = self.constants or []
        if len(constants) + len(self.model.initial) != len(self.unknowns):
            raise VerificationError("the constants do not match the missing initial values")
        # What holds for unrelated phases holds for all; a failure may need their relations.
        for related in (False, True):
            system = _system(self.model, constants, relate_phases=related)
            if (fault := first_fault(system, self.solution)) is None:
                return
            index, broken = fault
        raise VerificationError(f"the solution fails the {broken} of {self.unknowns[index]}")


def solve(
    system: Equations,
    *,
    init: Values = None,
    method: str = "laplace",
    values: Values = None,
    literal: Names = None,
    assume: Names = None,
    time: object = None,
) -> Solution:
    """Solve a linear system with constant coefficients exactly.

    The forcing may hold powers of time, exponentials, sines and cosines. An unknown that has no
    value in `init` starts from a constant. ``method="triangular"`` uses Arnas's recursion, for an
    unforced triangular system.

    >>> solve("x'' + x = 2*cos(t)", init={"x": 0, "x_t": 0}).solution[0]
    t*sin(t)
    """
    solver = _METHODS[one_of("method", method, _METHODS)]
    model = read_model(system, values=values, literal=literal, assume=assume, time=time, init=init)
    taken = {model.time, *model.unknowns, *model.parameters, *model.definitions}
    constants = fresh_names("C", len(model.unknowns) - len(model.initial), taken)
    with model.quoting_terms():
        linear = _system(model, constants)
    for divisor in model.nonzero:
        if names_in(divisor) <= set(model.parameters):
            to_scalar(linear.field, divisor).inverse()
    writer = SolutionWriter(linear.field, model.time, constants)
    solution = [writer.text(modes) for modes in solver(linear)]
    nonzero, sentences = writer.conditions()
    return Solution(
        model,
        {"method": None if method == "laplace" else method},
        solution=solution,
        constants=constants or None,
        summed_roots=[[z.real, z.imag] for z in writer.summed_roots()] or None,
        nonzero=nonzero,
        assumptions=[*linear.assumptions, *sentences] or None,
    )


def _system(model: Model, constants: Sequence[str], *, relate_phases: bool = False) -> LinearSystem:
    free = map(se.Symbol, constants)
    return LinearSystem(
        new_field(model.parameters, model.complex_parameters, model.positive),
        se.Symbol(model.time),
        [se.Symbol(name) for name in model.unknowns],
        model.right_sides,
        [model.initial[name] if name in model.initial else next(free) for name in model.unknowns],
        relate_phases=relate_phases,
    )


def _rounded(root: list[float], roots: list[list[float]]) -> str:
    real, imaginary = root
    if not imaginary:
        return f"{real:.6g}"
    sign = "±" if [real, -imaginary] in roots else "-" if imaginary < 0 else "+"
    return f"{real:.6g} {sign} {abs(imaginary):.6g}i"
