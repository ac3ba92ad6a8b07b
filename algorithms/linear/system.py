"""A linear system y' = A·y + g(t) over an exact field."""

from collections.abc import Mapping, Sequence

from dulac.algorithms.linear.exponentials import Terms, exponential_terms
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import choose_branch, to_expr, to_scalar
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Vector
from dulac.cas_backend.numbers.phases import with_free_phases
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.printing import independence_assumptions
from dulac.cas_backend.numbers.signs import sign
from dulac.cas_backend.principal import shown, substitute
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.walking import Walk, subexpressions

Signal = dict[tuple[Scalar, int], Scalar]
"""The sum of c·t^k·exp(a·t), as c by (a, k)."""
Modes = dict[Polynomial, list[Polynomial]]
"""A function of time, as [G₀, G₁, …] by p. Each p is monic and squarefree, and adds
Σ_k t^k · Σ_(p(θ)=0) G_k(θ)/p'(θ)·exp(θt), with G_k of lower degree than p."""


class ConstantSystem:
    """The matrix, forcing and initial values of y' = right_sides, y(initial_time) = initial.

    The forcing, and the modes of a solution, are functions of the time since then.

    The matrix and the rates decide multiplicities and resonances, so the field knows every
    relation between them. Amplitudes decide nothing, and keep their phases as typed unless
    `relate_phases` is set.
    """

    def __init__(
        self,
        field: Field,
        time: Expr,
        unknowns: Sequence[Expr],
        right_sides: Sequence[Expr],
        initial: Sequence[Expr],
        *,
        initial_time: Expr,
        relate_phases: bool = False,
    ) -> None:
        self.field, self.time, self._relate_phases = field, time, relate_phases
        places = {y: k for k, y in enumerate(unknowns)}
        moving = {time, *unknowns}
        split = [
            _split(time, places, y, _decided(field, f, moving))
            for y, f in zip(unknowns, right_sides, strict=True)
        ]
        rows = ({places[y]: to_scalar(field, a) for y, a in row.items()} for row, _ in split)
        self.rows = [{k: a for k, a in row.items() if a} for row in rows]
        """The entries of A that are not zero, by their columns."""
        forcing = [exponential_terms(g, time) for _, g in split]  # refuses a term as it was typed
        self._shift = {time: time + initial_time} if initial_time != 0 else {}
        if self._shift:
            forcing = [exponential_terms(self.since_start(g), time) for _, g in split]
        for terms in forcing:
            for rate, _ in terms:
                self.rate(rate)
        self.assumptions = independence_assumptions(field)
        self.forcing: list[Signal] = [self.signal(terms) for terms in forcing]
        field.declare(name for value in initial for name in sorted(names_in(value)))
        self.initial_time = self.amplitude(initial_time)
        self.initial: Vector = [self.amplitude(value) for value in initial]

    def since_start(self, function: Expr) -> Expr:
        """Rewrite a function of time, so that `time` counts from the initial time."""
        return substitute(function, self._shift)

    def rate(self, exponent: Expr) -> Scalar:
        """Return what a signal files exp(exponent·t) under."""
        return to_scalar(self.field, exponent)

    def amplitude(self, constant: Expr) -> Scalar:
        return (to_scalar if self._relate_phases else with_free_phases)(self.field, constant)

    def signal(self, terms: Terms) -> Signal:
        """Bring terms into the field, where equal rates merge."""
        merged = [
            ((self.rate(rate), power), self.amplitude(c)) for (rate, power), c in terms.items()
        ]
        found: Signal = {}
        for key, c in merged:
            found[key] = found[key] + c if key in found else c
        return {key: c for key, c in found.items() if c}


def _decided(field: Field, expression: Expr, moving: set[Expr]) -> Expr:
    """Take the branch of each ``if`` whose conditions are on the parameters alone."""

    def decide(part: Expr) -> Expr:
        branches = {}
        for inner in subexpressions(part, lambda x: not is_decidable(x)):
            if is_decidable(inner):
                branches[inner] = walk(choose_branch(inner, sign_of))
        return substitute(part, branches)

    def is_decidable(part: Expr) -> bool:
        conditions = part.args[1::2] if isinstance(part, se.Piecewise) else ()
        return bool(conditions) and all(moving.isdisjoint(c.free_symbols) for c in conditions)

    def sign_of(value: Expr) -> int:
        return sign(to_scalar(field, value), "to choose a branch")

    walk = Walk(decide)
    return walk(expression)


def _split(
    time: Expr, places: Mapping[Expr, int], own: Expr, right: Expr
) -> tuple[dict[Expr, Expr], Expr]:
    """Split a right side into the coefficient of each unknown in it, and the forcing."""
    unknowns = sorted((y for y in right.free_symbols if y in places), key=places.__getitem__)
    groups: dict[Expr, list[Expr]] = {y: [] for y in unknowns}
    forcing = []
    for term in _terms(right, set(unknowns)):
        held = [y for y in term.free_symbols if y in groups]
        if not held:
            forcing.append(term)
        elif any(y in (term / held[0]).free_symbols for y in held):
            raise InputError(
                f"the system is nonlinear: {own}' holds {abridged(shown(term))}; solve takes "
                "linear systems, and dulac galerkin gives an approximate closed form of others. "
                "`order=` gives a Taylor series"
            )
        else:
            groups[held[0]].append(term / held[0])
    coefficients = {y: se.Add(*group) for y, group in groups.items()}
    for y, coefficient in coefficients.items():
        if time in coefficient.free_symbols:
            coefficients[y] = _cancelled(coefficient)
        if time in coefficients[y].free_symbols:
            raise InputError(
                f"the coefficients are not constant: {own}' holds "
                f"{abridged(shown(coefficient * y))}; "
                "dulac galerkin gives an approximate closed form of such a system, and "
                "dulac formal a series"
            )
    return coefficients, se.Add(*forcing)


def _terms(expression: Expr, unknowns: set[Expr]) -> list[Expr]:
    """Expand in the unknowns only, and not under a high power, which is plainly nonlinear."""
    frozen: dict[Expr, Expr] = {}

    def frozen_form(part: Expr) -> Expr:
        if part.is_Number or part in unknowns:
            return part
        if part.free_symbols & unknowns:
            if part.is_Add or part.is_Mul:
                return part.func(*map(freeze, part.args))
            if part.is_Pow and part.args[1] in (2, 3):
                return freeze(part.args[0]) ** part.args[1]
        return frozen.setdefault(part, se.Symbol(f"_{len(frozen)}"))

    freeze = Walk(frozen_form)
    expanded = se.expand(freeze(expression))
    thawed = {symbol: part for part, symbol in frozen.items()}
    return [term.xreplace(thawed) for term in se.Add.make_args(expanded)]


def _cancelled(expression: Expr) -> Expr:
    """Return the canonical form that a field gives, with time as one more parameter."""
    try:
        return to_expr(to_scalar(Field(), expression))
    except InputError:
        return expression
