"""Corners of a closed form, such as those of |sin t|. Its residual is zero between them.

They are sought where a modulus or a root is taken of 0, at a few values of the constants. One
counts unless the equations are themselves singular there, or switch: so |t| solves x' = x/t.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice, pairwise
from typing import Any

from dulac.algorithms.checking.series_solution import ClaimedSolution
from dulac.cas_backend.balls import Ball, Node, ball, precision, sign
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.numbers.bridge import head_of
from dulac.cas_backend.symbolic import Expr, names_in
from dulac.cas_backend.walking import subexpressions
from dulac.commands.check.identities import Identities, values_at
from dulac.commands.check.residuals import witnessed_states

_TIMES = sorted(
    {k / 8 + 1 / 29 for k in range(-64, 64)} | {s * 2.0**k for k in range(4, 41) for s in (1, -1)}
)
"""Close together where most formulas change, and then far out. None is a likely zero."""
_MOST_ZEROS = 3
"""Of one function. The later ones of a periodic function repeat the first."""
_NEAR, _NEARER = Fraction(1, 2**40), Fraction(1, 2**80)
"""A jump has the same size at both distances, which no power of the distance has. The error of
the bisection has too, but is far smaller than they are."""
_AGREEMENT = 2.0**-20
_BISECTIONS = 160
"""Takes the widest step of `_TIMES` far below `_NEARER`."""
_BITS = 640
"""A double zero under a root cancels twice as many bits as the bisections gain."""


def first_corner(identities: Identities, claim: ClaimedSolution) -> str | None:
    """Return a sentence on a corner or a jump that the equations do not allow."""
    arguments = from_expressions(
        [a for x in claim.lines.values() for a in _arguments(x, claim.time)]
    )
    if not arguments:
        return None
    witness = identities.witness
    states, rates = witnessed_states(witness, claim)
    functions = [*arguments, *map(witness.derivative, arguments)]  # a zero may be double
    with precision(_BITS):
        for sample in identities.few_samples:
            for time in (t for f in functions for t in _zeros(f, sample, claim.time)):
                if (place := _jump(identities, [*states, *rates], sample, time)) is not None:
                    primed = list(identities.model.states)
                    name = [*primed, *(f"{x}'" for x in primed)][place]
                    where = f" at {claim.time} = {round(float(time), 12) + 0:.6g}"
                    if not all(names_in(x) <= {claim.time} for x in claim.lines.values()):
                        where = ", for some values of its constants and parameters"
                    kind = "corner" if name[-1] == "'" else "jump"
                    return f"It has a {kind}: {name} jumps{where}, where the equations are regular."
    return None


def _arguments(formula: Expr, time: str) -> Iterator[Expr]:
    """Yield what vanishes wherever the formula may not be analytic."""
    for part in subexpressions(formula):
        head = head_of(part)
        if part.args and time in names_in(inner := part.args[0]):
            if head == "Abs" or (head == "Pow" and not part.args[1].is_Integer):
                yield inner
            elif head in ("asin", "acos"):
                yield 1 - inner**2


def _zeros(function: Node, sample: Mapping[str, Ball], time: str) -> Iterator[Fraction]:
    def side(at: Fraction) -> int | None:
        return sign(values_at([function], {**sample, time: ball(at)})[0])

    signs = [(at, side(at)) for at in map(Fraction, _TIMES)]
    changes = [(a, b, s) for (a, s), (b, other) in pairwise(signs) if s and other == -s]
    for low, high, below in islice(sorted(changes, key=lambda c: abs(c[1])), _MOST_ZEROS):
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if side(middle) == below else (low, middle)
        yield high


def _jump(
    identities: Identities, formulas: Sequence[Node], sample: Mapping[str, Ball], time: Fraction
) -> int | None:
    """Return the place of the first formula that jumps, though the equations do not make it."""
    model = identities.model

    def at(step: Fraction) -> dict[str, Ball]:
        return {**sample, model.time: ball(time + step)}

    steps = (_NEAR, _NEARER)
    sides = [(values_at(formulas, at(-step)), values_at(formulas, at(step))) for step in steps]
    wide, narrow = ([b - a for a, b in zip(*pair, strict=True)] for pair in sides)
    jumps = [
        k
        for k, (a, b) in enumerate(zip(wide, narrow, strict=True))
        if abs(b) > float(_NEARER) and abs(a - b) < _AGREEMENT * abs(b)
    ]
    if not jumps:
        return None

    def misfit(step: Fraction, own: list[Ball], across: list[Ball]) -> Any:
        mixed = [across[k] if k in jumps else value for k, value in enumerate(own)]
        rates = identities.witness.rates(at(step) | dict(zip(model.unknowns, mixed, strict=False)))
        return sum(abs(a - b) for a, b in zip(rates, mixed[len(rates) :], strict=True))

    # Regular equations are still met just across the jump, by the values from the side that fits.
    for way in (1, -1):
        far, near = (misfit(way * s, *pair[::-way]) for s, pair in zip(steps, sides, strict=True))
        if near < float(_NEARER) or near < _AGREEMENT * far:
            return jumps[0]
    return None
