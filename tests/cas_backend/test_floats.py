import mpmath
import numpy as np
import pytest

from dulac.cas_backend.numeric.plain import FloatFunction, float_value
from dulac.cas_backend.symbolic import se

x = se.Symbol("x")
CIRCULAR = ["sin", "cos", "tan", "cot", "sec", "csc"]
NAMES = [a + name + h for name in CIRCULAR for a in ("", "a") for h in ("", "h")]
BESSEL = ["besselj", "bessely", "besseli", "besselk"]
POINTS = [sign * u for u in (0.3, 2.5, 0.3j, 2.5j, 1 + 2j, 1 - 2j) for sign in (1, -1)]
FUNCTIONS = [
    *((getattr(se, name)(x), getattr(mpmath, name)) for name in [*NAMES, "log", "erf", "erfc"]),
    *((se.Function(n)(2, x), lambda u, n=n: getattr(mpmath, n)(2, u)) for n in BESSEL),
    (se.sqrt(x), mpmath.sqrt),
    (se.sign(x), mpmath.sign),
    (abs(x), abs),
    (x ** se.Rational(-2, 3), lambda u: mpmath.cbrt(u) ** -2),
    ((-2) ** x, lambda u: mpmath.power(-2, u)),
]


@pytest.mark.parametrize(("expression", "expected"), FUNCTIONS, ids=[str(f) for f, _ in FUNCTIONS])
def test_principal_values_on_and_off_the_cuts(expression, expected):
    function = FloatFunction([x], [expression])
    for point in POINTS:
        value = complex(expected(point))
        for signed_zeros in (complex(point), -complex(-point)):
            assert function([signed_zeros])[0] == pytest.approx(value, rel=1e-12)
        if not point.imag:
            real = np.nan if abs(value.imag) > 1e-14 else value.real
            assert function([point])[0] == pytest.approx(real, rel=1e-12, nan_ok=True)


def test_constants_decide_whether_the_arithmetic_is_real():
    root = se.Integer(-2) ** se.Rational(1, 3)
    assert float_value(root) == pytest.approx(complex(mpmath.cbrt(-2)))
    assert not FloatFunction([x], [root * x]).is_real
    assert FloatFunction([x], [(se.exp(se.I) + se.exp(-se.I)) * x]).is_real


def test_switches():
    switch = se.Piecewise((se.sqrt(x), x > 0), (se.Max(x, -2) + se.floor(x), True))
    assert FloatFunction([x], [switch])([[4, -0.5, -3]]).tolist() == [[2, -1.5, -5]]


def test_deep_nesting():
    expression, value = x, 1.0
    for _ in range(1500):
        expression, value = se.sin(expression), np.sin(value)
    assert FloatFunction([x], [expression])([1.0]) == [value]
