"""The analytic functions of one argument, each with what every arithmetic must know of it.

Their values are not here: Arb's balls and NumPy or SciPy have them all under these names.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple


class Cut(NamedTuple):
    """A branch cut along an axis. The principal value on it is the limit taken anticlockwise."""

    margin: Callable[[Any], Any]
    """What is negative exactly on the cut."""
    is_imaginary: bool = False
    has_two_arms: bool = True
    """If not, it only reaches to −∞."""


class Analytic(NamedTuple):
    slope: Callable[[Any, Any, Any], Any]
    """The derivative, from a namespace of these functions and `pi`, the argument and the value."""
    bound: Callable[[Any, Any], Any]
    """A bound on the derivative's size near an array of floats, given the values there."""
    cut: Cut | None = None


NEGATIVE_AXIS = Cut(lambda u: u, has_two_arms=False)
_BELOW_ONE = Cut(lambda u: u - 1, has_two_arms=False)
_REAL_ARMS = Cut(lambda u: 1 - u * u)
_IMAGINARY_ARMS = Cut(lambda u: 1 + u * u, is_imaginary=True)


def _circular_bound(x: Any, f: Any) -> Any:
    return 1 + abs(f) if x.dtype.kind == "c" else 1


def _arc_bound(x: Any, f: Any) -> Any:
    return abs(1 - x * x) ** -0.5


FUNCTIONS = {
    "exp": Analytic(lambda m, u, f: f, lambda x, f: abs(f)),
    "log": Analytic(lambda m, u, f: 1 / u, lambda x, f: 1 / abs(x), NEGATIVE_AXIS),
    "sqrt": Analytic(lambda m, u, f: 1 / (2 * f), lambda x, f: 0.5 / abs(f), NEGATIVE_AXIS),
    "sin": Analytic(lambda m, u, f: m.cos(u), _circular_bound),
    "cos": Analytic(lambda m, u, f: -m.sin(u), _circular_bound),
    "tan": Analytic(lambda m, u, f: 1 + f * f, lambda x, f: 1 + abs(f) ** 2),
    "sinh": Analytic(lambda m, u, f: m.cosh(u), lambda x, f: 1 + abs(f)),
    "cosh": Analytic(lambda m, u, f: m.sinh(u), lambda x, f: 1 + abs(f)),
    "tanh": Analytic(lambda m, u, f: 1 - f * f, lambda x, f: 1 + abs(f) ** 2),
    "asin": Analytic(lambda m, u, f: 1 / m.sqrt(1 - u * u), _arc_bound, _REAL_ARMS),
    "acos": Analytic(lambda m, u, f: -1 / m.sqrt(1 - u * u), _arc_bound, _REAL_ARMS),
    "atan": Analytic(
        lambda m, u, f: 1 / (1 + u * u), lambda x, f: 1 / abs(1 + x * x), _IMAGINARY_ARMS
    ),
    "asinh": Analytic(
        lambda m, u, f: 1 / m.sqrt(1 + u * u), lambda x, f: abs(1 + x * x) ** -0.5, _IMAGINARY_ARMS
    ),
    "acosh": Analytic(lambda m, u, f: 1 / (m.sqrt(u - 1) * m.sqrt(u + 1)), _arc_bound, _BELOW_ONE),
    "atanh": Analytic(lambda m, u, f: 1 / (1 - u * u), lambda x, f: 1 / abs(1 - x * x), _REAL_ARMS),
    "erf": Analytic(
        lambda m, u, f: 2 / m.sqrt(m.pi) * m.exp(-u * u), lambda x, f: 2 * abs(math.e ** -(x * x))
    ),
}
CUTS = {name: function.cut for name, function in FUNCTIONS.items() if function.cut}
