"""What the commands with a small parameter share: reading it, and the system graded by it."""

from functools import partial
from typing import Any

from dulac.algorithms.perturbation.grading import SmallSystem
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import names_in
from dulac.commands.shared.arguments import Equations
from dulac.commands.shared.local import field_of
from dulac.reading import Model, read_model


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
