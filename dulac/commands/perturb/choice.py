"""Choosing one of several limit cycles: by its amplitude, or by an unknown's value at phase 0."""

from collections.abc import Sequence

from dulac.algorithms.perturbation.cycles import LimitCycle
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import to_scalar
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.signs import approximate, is_real, known_sign
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import names_in
from dulac.commands.shared.small import small_of
from dulac.reading import Model, read_expression
from dulac.results import Formula


def amplitude_text(given: object, model: Model) -> str:
    """Read `amplitude`, and return it as it is saved: such as "2" or "y=-1/2"."""
    name, equals, value = given.rpartition("=") if isinstance(given, str) else ("", "", given)
    name = model.states.get(name.strip(), name.strip())
    formula = read_expression(value, "`amplitude=`", names=model.parameters)
    letters = {*model.parameters} - {small_of(model)}
    if not names_in(formula) <= letters or (equals and name not in model.unknowns):
        raise InputError(
            "`amplitude=` takes a number or a formula in the other parameters, or else an "
            f"unknown's value at the phase 0, as in `amplitude='{model.unknowns[-1]}=1'`"
        )
    return f"{name}{equals}{Formula(formula).text}"


def chosen(cycles: Sequence[LimitCycle], model: Model, amplitude: str | None) -> LimitCycle:
    """Return the only cycle, or the one that is nearest for ε = 0."""
    near = [*cycles] if amplitude is None else _nearest(cycles, model, amplitude)
    if len(near) > 1:
        listed = ", ".join(_described(cycle, model) for cycle in near)
        raise InputError(
            f"there are {len(near)} limit cycles, with the amplitudes {abridged(listed, 600)}; "
            + _advice(near, model)
        )
    if not near[0].is_simple:
        raise InputError(
            f"the amplitude {_described(near[0], model)} is a multiple zero of the amplitude "
            "equation, so its cycle may split or vanish; dulac average gives that equation"
        )
    return near[0]


def _nearest(cycles: Sequence[LimitCycle], model: Model, amplitude: str) -> list[LimitCycle]:
    name, _, text = amplitude.rpartition("=")
    wanted = to_scalar(cycles[0].square.field, read_expression(text, names=model.parameters))
    if is_real(wanted) is False or (not name and known_sign(wanted) == -1):
        raise InputError(f"`amplitude=` must be {'real' if name else 'positive'}")
    values = [c.start()[model.unknowns.index(name)] if name else c.square for c in cycles]
    if wanted.is_number and all(value.is_number for value in values):
        gaps = [abs(approximate(x) ** (1 if name else 0.5) - approximate(wanted)) for x in values]
        best = values[gaps.index(min(gaps))]
    else:
        best = wanted if name else wanted * wanted
    near = [cycle for cycle, x in zip(cycles, values, strict=True) if x == best] or [*cycles]
    return [c for c in near if name or c.family.reference == min(n.family.reference for n in near)]


def _advice(cycles: Sequence[LimitCycle], model: Model) -> str:
    if len({(cycle.square, cycle.family.reference) for cycle in cycles}) == len(cycles):
        if all(cycle.square.is_number for cycle in cycles):
            return "choose one with `amplitude=`"
        return "give one of these formulas as `amplitude=`"
    columns = zip(model.unknowns, zip(*(c.start() for c in cycles), strict=True), strict=True)
    name, values = max(columns, key=lambda column: len({*column[1]}))
    return (
        f"at the phase 0 they have {name} = {abridged(', '.join(map(_short, values)), 300)}, so "
        f"choose one as in `amplitude='{name}={_short(values[0])}'`"
    )


def _short(value: Scalar) -> str:
    return f"{approximate(value).real:.6g}" if value.is_number else str(value).replace("**", "^")


def _described(cycle: LimitCycle, model: Model) -> str:
    square, family = cycle.square, cycle.family
    text = (
        f"{approximate(square).real ** 0.5:.6g}" if square.is_number else f"sqrt({_short(square)})"
    )
    if len(model.unknowns) == 2:
        return text
    frequency = _short(family.harmonics.frequency)
    return f"{text} in {model.unknowns[family.reference]} at the frequency {frequency}"
