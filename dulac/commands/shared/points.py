"""Points, in the words of messages."""

from collections.abc import Iterable

from dulac.cas_backend.principal import for_users
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr, se
from dulac.reading import Model
from dulac.results import Formula


def assignments(model: Model, point: Iterable[Expr]) -> str:
    """Write a point as `at=` takes it."""
    pairs = zip(model.unknowns, point, strict=False)
    own = (
        f"{name}={Formula(for_users(se.Add(v))).text}"
        for name, v in pairs
        if name not in model.unfolded
    )
    return ",".join(own).replace("**", "^").replace(" ", "")


def motions(model: Model) -> list[Expr]:
    """Return what vanishes at rest: the right sides or, for a map, f(x) − x."""
    pairs = zip(model.right_sides, model.unknowns, strict=True)
    return [right - se.Symbol(x) if model.is_map else right for right, x in pairs]


def motion_in_words(model: Model, unknown: str) -> str:
    n = model.time
    return f"{unknown}[{n}+{model.period}] - {unknown}[{n}]" if model.is_map else f"{unknown}'"


def rest_word(model: Model, *, article: bool = False) -> str:
    word = f"point of period {model.period}" if model.period > 1 else "fixed point"
    return f"{'a ' * article}{word}" if model.is_map else f"{'an ' * article}equilibrium"


def point_in_words(model: Model) -> str:
    if "near" in model.options:
        guess = ",".join(f"{x}={value}" for x, value in model.options["near"].items())
        return f"the point near {abridged(guess)}"
    if all(value == 0 for value in model.point):
        return "the origin"
    return f"the point {abridged(assignments(model, model.point))}"
