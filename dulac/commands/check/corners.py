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
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.walking import subexpressions
from dulac.commands.check.identities import Identities, values_at
from dulac.commands.check.residuals import witnessed_states

_GRID = sorted(
    Fraction(side * 1.07 ** (k + 0.5) * 1.9 ** max(0, k - 70))
    for k in range(-40, 102)
    for side in (1, -1)
)
"""7% apart up to 100, and then ever twice as far. No period fits steps that all differ."""
_MOST_ZEROS = 3
"""Of one function. The later ones of a periodic function repeat the first."""
_NEAR, _NEARER = Fraction(1, 2**40), Fraction(1, 2**80)
"""A jump has the same size at both distances, which no power of the distance has. The error of
the bisection has too, but is far smaller than they are."""
_AGREEMENT = 2.0**-20
"""A gap that stays the same to this share, as the step shrinks, is a jump."""
_BISECTIONS = 160
"""Takes the widest step of `_GRID` far below `_NEARER`."""
_BITS = 640
"""A double zero under a root cancels twice as many bits as the bisections gain."""


def first_corner(
    identities: Identities, claim: ClaimedSolution, centre: Expr | None = None, order: int = 0
) -> str | None:
    """Return a sentence on a corner or a jump that the equations do not allow.

    A series is judged at its `centre` alone, and in the derivatives through its `order`.
    """
    arguments = from_expressions(
        [a for x in claim.lines.values() for a in _arguments(x, claim.time)]
    )
    if not arguments:
        return None
    witness, primed = identities.witness, list(identities.model.states)
    states, rates = witnessed_states(witness, claim)
    names = [*primed, *(f"{x}'" for x in primed)]

    def suspects(sample: dict[str, Ball]) -> Iterator[dict[str, Ball]]:
        time = claim.time
        if centre is not None:
            yield sample | {time: values_at(from_expressions([centre]), sample)[0]}
            return
        for argument in arguments:  # a double zero is an extremum, and one parts two close zeros
            extrema = [*_zeros(witness.derivative(argument), sample, time, _GRID)]
            zeros = [*_zeros(argument, sample, time, sorted({*_GRID, *extrema}))]
            yield from (sample | {time: ball(at)} for at in (*zeros, *extrema))
            for name in () if zeros else identities.constants:  # other values may give it one
                yield from (sample | {name: ball(c)} for c in _zeros(argument, sample, name, _GRID))

    with precision(_BITS):
        for sample in identities.few_samples:
            for point in suspects(sample):
                if (place := _jump(identities, [*states, *rates], point)) is None:
                    continue
                name = names[place]
                if centre is not None and name.count("'") > order:
                    continue
                where = f" at {claim.time} = {round(complex(point[claim.time]).real, 12) + 0:.6g}"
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
                yield from (f for f in se.Mul.make_args(inner) if time in names_in(f))
            elif head in ("asin", "acos"):
                yield 1 - inner**2


def _zeros(
    function: Node, sample: Mapping[str, Ball], name: str, grid: Sequence[Fraction]
) -> Iterator[Fraction]:
    def side(at: Fraction) -> int | None:
        return sign(values_at([function], {**sample, name: ball(at)})[0])

    signs = [(at, found) for at in grid if (found := side(at))]
    changes = [(a, b, s) for (a, s), (b, other) in pairwise(signs) if other == -s]
    for low, high, below in islice(sorted(changes, key=lambda c: abs(c[1])), _MOST_ZEROS):
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if side(middle) == below else (low, middle)
        yield high


def _jump(
    identities: Identities, formulas: Sequence[Node], point: Mapping[str, Ball]
) -> int | None:
    """Return the place of the first formula that jumps, though the equations do not make it."""
    model = identities.model

    def at(step: Fraction) -> dict[str, Ball]:
        return {**point, model.time: point[model.time] + ball(step)}

    steps = (_NEAR, _NEARER)
    sides = [(values_at(formulas, at(-step)), values_at(formulas, at(step))) for step in steps]
    wide, narrow = ([b - a for a, b in zip(*pair, strict=True)] for pair in sides)
    jumps = [
        k
        for k, (a, b) in enumerate(zip(wide, narrow, strict=True))
        if abs(b) > float(_NEARER) and abs(a - b) < _AGREEMENT * abs(b)
    ]
    before, after = (all(x.imag.contains(0) for x in side) for side in sides[0])
    if not jumps or before != after:  # a real solution ends where its formula stops being real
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
