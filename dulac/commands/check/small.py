"""Judging a series in a small parameter, by what it leaves over in the equations."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from dulac.algorithms.perturbation.grading import SmallSystem
from dulac.algorithms.perturbation.residuals import Residual, first_residuals
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.printing import nonzero_texts
from dulac.cas_backend.principal import derivative, substitute
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.walking import Walk, subexpressions
from dulac.commands.check.layout import derivative_states
from dulac.commands.shared.small import small_of, small_system
from dulac.reading import Claim, Model, read_claim
from dulac.reading.spans import listing
from dulac.results.syntax import user_names


def read_series(source: object, model: Model) -> Claim:
    """Read a solution, or else the unknowns in new variables and the derivatives of those."""
    try:
        return read_claim(source, model, solution=True)
    except InputError as refusal:
        try:
            return read_claim(source, model)
        except InputError:
            raise refusal from None


def judge_series(model: Model, claim: Claim, order: int | None) -> dict[str, object]:
    """Return the keys of the verdict."""
    system = small_system(model, small := small_of(model))
    flow = {se.Symbol(line.name): line.expression for line in claim.lines if line.is_flow}
    written = max(_highest_power(line.expression, se.Symbol(small)) for line in claim.lines)
    hidden = [*_remainder_degrees(system, claim, max(written, order or 0) + 1)]
    limits = [degree - 1 for degree in hidden] + ([] if order is None else [order])
    last = min(limits, default=written)
    if last < 0:
        raise InputError("nothing can be compared: O(...) covers every term of the claim")

    def rate(formula: Expr) -> Expr:
        along = (derivative(formula, name) * speed for name, speed in flow.items())
        return se.Add(derivative(formula, se.Symbol(model.time)), *along)

    states = _states(model, claim, rate)
    rights = (system.without_poles(right, last) for right in model.right_sides)
    gaps = [rate(x) - substitute(f, states) for x, f in zip(states.values(), rights, strict=True)]
    with model.quoting_terms():
        wrong = first_residuals(system, gaps, last)
        missed, unread = _initial_gaps(model, system, claim, states, last)
    if missed and (not wrong or missed[0].degree < wrong[0].degree):
        degree, place, gap = missed[0]
        cause = f"It misses the initial value of {model.unknowns[place]} at {small}^{degree}, by "
        keys = {"holds": False, "differences": [], "cause": f"{cause}{gap.replace('**', '^')}."}
    else:
        remarks = [f"It is right below degree {wrong[0].degree}."] if wrong else []
        if not wrong and last < min(written, order or written):
            remarks.append("Some written terms are covered by O(...), and so claim nothing.")
        if not wrong and unread:
            remarks.append("Initial values that depend on its own letters are not compared.")
        differences = [_difference(model, small, each) for each in wrong]
        keys = {"holds": not wrong, "differences": differences, "cause": " ".join(remarks) or None}
    constants = [name for name in claim.new_names if se.Symbol(name) not in flow]
    fixed = {*model.parameters, *constants}
    notes = [f"Constants: {listing(constants)}."] if constants else []
    return keys | {
        "order": last,
        "nonzero": [x for x in nonzero_texts(system.field) if user_names(x) <= fixed],
        "variables": claim.new_names,
        "statement": f"these are the first terms of a solution, in powers of {small}",
        "readings": [*model.readings, *notes],
    }


def _states(model: Model, claim: Claim, rate: Callable[[Expr], Expr]) -> dict[Expr, Expr]:
    """Return a formula for each unknown. Those such as x_t may follow by differentiation."""
    for line in claim.lines:
        if line.is_flow == (line.name in model.unknowns) or (
            names_in(line.expression) & {*model.unknowns}
        ):
            raise line.span.error(
                "a series gives each unknown in the time, or in new variables with lines for "
                "their derivatives; no unknown may stand on the right"
            )
    found = {line.name: line.expression for line in claim.lines if not line.is_flow}
    for place, source in derivative_states(model, [*found]).items():
        found[model.unknowns[place]] = rate(found[model.unknowns[source]])
    if missing := [name for name in model.unknowns if name not in found]:
        raise InputError(f"a solution needs a line for every unknown; add {missing[0]} = ...")
    moving = {model.time, *(line.name for line in claim.lines if line.is_flow)}
    clocks = [name for name in claim.new_names if name in ("t", "tau", "theta")]
    if clocks and not any(moving & names_in(formula) for formula in found.values()):
        raise InputError(
            f"the claim is written in {clocks[0]}, but the independent variable is {model.time}; "
            f"add a line such as {clocks[0]} = (1 + {small_of(model)})*{model.time}"
        )
    return {se.Symbol(name): found[name] for name in model.unknowns}


def _highest_power(formula: Expr, small: Expr) -> int:
    """Return the highest that is written. Those inside a function count by themselves."""

    def degree(part: Expr) -> int:
        if part.is_Add or part.is_Mul:
            return (max if part.is_Add else sum)(map(walk, part.args))
        if part.is_Pow and part.args[1].is_Integer and part.args[1] > 0:
            return walk(part.args[0]) * int(part.args[1])
        return int(part == small)

    walk: Walk[int] = Walk(degree)
    return max(map(walk, subexpressions(formula)))


def _remainder_degrees(system: SmallSystem, claim: Claim, most: int) -> Iterator[int]:
    """Yield the lowest power of ε that each O(...) may change."""
    small, elsewhere = se.Symbol(system.small), replace(system, field=system.new_field())
    for line in claim.lines:
        for factor, size, _ in line.remainders:
            if size is None:
                continue
            term = small**size if isinstance(size, int) else size
            if term != 1 and system.small not in names_in(term):
                raise line.span.error(f"expected a power of {small} in O(...), as in O({small}^2)")
            values = elsewhere.coefficients(factor * term, most + _highest_power(term, small))
            yield from [degree for degree, value in enumerate(values) if value][:1]


def _initial_gaps(
    model: Model, system: SmallSystem, claim: Claim, states: Mapping[Expr, Expr], order: int
) -> tuple[list[Residual], bool]:
    """Return the first terms by which initial values are missed, and whether some went unread."""
    start = {se.Symbol(model.time): model.initial_time}
    gaps = [
        substitute(x, start) - model.initial[name.name] if name.name in model.initial else x * 0
        for name, x in states.items()
    ]
    read = [gap * int(names_in(gap).isdisjoint(claim.new_names)) for gap in gaps]
    return first_residuals(system, read, order), read != gaps


def _difference(model: Model, small: str, residual: Residual) -> dict[str, object]:
    return {
        "component": model.unknowns[residual.place],
        "degree": residual.degree,
        "monomial": se.Symbol(small) ** residual.degree,
        "claimed": 0,
        "expected": None,
        "residual": residual.coefficient,
    }
