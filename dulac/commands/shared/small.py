"""What the commands with a small parameter share: reading it, and the system graded by it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain, product
from operator import mul
from typing import Any, NamedTuple

from dulac.algorithms.perturbation.grading import SmallSystem
from dulac.arguments import Equations
from dulac.cas_backend.balls import Jet, Node, Value, coefficient, evaluate, is_nonzero, precision
from dulac.cas_backend.balls.formulas import names_in as formula_names
from dulac.cas_backend.balls.numbers import BITS
from dulac.cas_backend.errors import InputError, VerificationError
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.printing import independence_assumptions, nonzero_texts, product_text
from dulac.cas_backend.principal import substitute
from dulac.cas_backend.spelling import join_terms, spell_name
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.commands.shared.local import field_of
from dulac.commands.shared.verification import require_keys
from dulac.plotting import require_picture
from dulac.reading import Model, read_expression, read_model
from dulac.reading.witness import Witness
from dulac.results import Formula, Result

_SAMPLES = 2
"""One with positive values, and one with negative ones."""
_SPARE_TERMS = 12
"""Each division by the small parameter costs a term of its series."""
_BITS_A_DEGREE = 16
"""Coefficients cancel more as the degree rises."""


def read_small(system: Equations, small: object, **options: Any) -> tuple[Model, str]:
    """Read a model in which `small` stays a letter, whatever its value. Return its name too."""
    model = read_model(system, keep_symbolic=small, **options)
    return model, small_of(model)


def small_of(model: Model) -> str:
    """Return the one small parameter of a model, or refuse."""
    names = model.options.get("keep_symbolic", [])
    if not names:
        raise InputError("name the small parameter, as in `small='eps'`")
    if len(names) > 1:
        raise InputError(
            f"`small=` takes one name, not {', '.join(names)}; write the others as multiples "
            f"of it, as in `values='{names[1]}=c*{names[0]}'`"
        )
    if names[0] in model.complex_parameters:
        raise InputError(f"the small parameter {names[0]} must be real")
    if names[0] in names_in(model.initial_time):
        raise InputError(f"the initial time must not depend on the small parameter {names[0]}")
    return str(names[0])


def small_system(model: Model, small: str) -> SmallSystem:
    """Return the equations of a model over a new field."""
    return SmallSystem(
        field_of(model),
        partial(field_of, model),
        model.time,
        small,
        model.unknowns,
        model.right_sides,
        model.nonzero,
        model.complex_parameters,
    )


def recorded(system: SmallSystem, shown: Iterable[Scalar], *sentences: str) -> dict[str, object]:
    """Return the keys ``nonzero`` and ``assumptions`` of a result that shows some values."""
    return {
        "nonzero": nonzero_texts(system.field, shown),
        "assumptions": [*sentences, *independence_assumptions(system.field)] or None,
    }


def in_powers(series: Iterable[tuple[Fraction | int, Scalar]], small: str) -> Formula:
    """Write a sum, given each power of the small parameter with its coefficient."""
    name = spell_name(small)

    def factors(power: Fraction | int) -> list[str]:
        exponent = f"{power}" if power.denominator == 1 else f"({power})"
        return [name] * int(power) if power in (0, 1) else [f"{name}**{exponent}"]

    terms = [product_text(c, factors(power), factored=True) for power, c in series if c]
    return Formula(join_terms(terms))


def remainder(small: str, order: int) -> dict[str, Any]:
    """Return the keywords of an `Equation` that is a series through small^order."""
    return {"by_degree": [small], "remainder": Formula(se.Symbol(small) ** (order + 1))}


class Trajectory(NamedTuple):
    """A formula for each unknown, and for its derivative."""

    states: Sequence[Node]
    rates: Sequence[Node]


def require_residuals(
    model: Model,
    small: str,
    order: int,
    trial: Trajectory | None,
    changes: Mapping[str, Node] | None = None,
    variation: Trajectory | None = None,
    within: Mapping[str, Node] | None = None,
) -> None:
    """Put formulas into the equations as typed, at sample values, as series in `small`.

    `changes` gives formulas for the time or for parameters. A `variation` must solve the equations
    as linearised about the trial, which linear ones do not need. Only balls are used.
    `within` moves sample values to where the formulas hold, if that keeps them real.
    """
    witness, changes = Witness(model), changes or {}
    about = trial or Trajectory(*[[Node.number(0)] * len(model.unknowns)] * 2)
    formulas = [*chain(*about), *changes.values(), *chain(*variation or ())]
    by_highest = [witness.derivative(r, x) for r in witness.residuals for x in witness.highest]

    def bound(
        each: Trajectory, values: Mapping[str, Value]
    ) -> tuple[dict[str, Value], list[Value]]:
        """Also return what must vanish because x_t is the derivative of x."""
        states, rates = evaluate(each.states, values), evaluate(each.rates, values)
        named = witness.bind(dict(zip(model.unknowns, states, strict=True)), rates)
        return named, [named[f"{x}'"] - rate for x, rate in zip(model.states, rates, strict=True)]

    for sample in witness.samples(_SAMPLES, formula_names(formulas)):
        with precision(BITS + _BITS_A_DEGREE * order):
            values: dict[str, Value] = {**sample, small: Jet.of([0, 1], order + 1 + _SPARE_TERMS)}
            moved = {x: evaluate([f], values)[0] for x, f in (within or {}).items()}
            if not all(coefficient(value, 0).imag.contains(0) for value in moved.values()):
                continue
            values |= moved
            named, gaps = bound(about, values)
            point = values | named | {x: evaluate([f], values)[0] for x, f in changes.items()}
            residuals = [*gaps, *evaluate(witness.residuals, point)] if trial else []
            if variation:
                moved, gaps = bound(variation, values)
                residuals += gaps
                for residual in witness.residuals:
                    slopes = evaluate([witness.derivative(residual, x) for x in moved], point)
                    residuals.append(sum(map(mul, slopes, moved.values())))
            # An equation that was divided by ε is right only to a lower degree.
            starts = (x.start for x in evaluate(by_highest, point) if isinstance(x, Jet))
            last = order + min([0, *starts])
            for degree, value in product(range(last + 1), residuals):
                if is_nonzero(coefficient(value, degree)):
                    raise VerificationError(
                        f"at sample values, the series fails the equations at {small}^{degree}"
                    )


def picture_values(
    result: Result, path: str | os.PathLike[str], given: Mapping[Any, Any] | None, *free: str
) -> dict[str, Expr]:
    """Return a number for each parameter but the `free` ones; by default 1/10 for the small one."""
    model, small = result.model, result.stored["small"]
    values = require_picture(path, [p for p in result.parameters if p not in (small, *free)], given)
    numbers = {name: read_expression(x, f"the value of {name}") for name, x in values.items()}
    own = substitute(
        se.Add(model.kept_values.get(small, se.Rational(1, 10))),
        {se.Symbol(name): value for name, value in numbers.items()},
    )
    return {small: own} | numbers


def require_recomputed(result: Result, fresh: Result) -> None:
    """Check the keys of a kind against those of a new computation."""

    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return [*map(plain, value)]
        return value.text if isinstance(value, Formula) else value

    keys = [*type(result).__annotations__, "assumptions"]
    require_keys(result, {key: plain(fresh.stored.get(key)) for key in keys}, keys)
