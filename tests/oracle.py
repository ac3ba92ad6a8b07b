"""Checks of a map and a flow that share no arithmetic with dulac: SymPy reads the JSON.

`exact_residual` works in SymPy's polynomials over ℚ(i), at a random rational point for the
parameters, π and the exponentials. `assert_invariant` handles algebraic numbers and analytic
right-hand sides too: on a ray of length 10⁻⁴⁰, a residual of degree N + 1 is 10⁴⁰ times smaller
than one of degree N.
"""

import json
import random
from functools import cache
from operator import mul

import mpmath
import sympy as sp
from sympy.polys.domains import QQ_I
from sympy.polys.rings import ring

STEP = mpmath.mpf(10) ** -40
_NUMBERED_ROOT = cache(sp.CRootOf)


class Reading:
    """A result's JSON in SymPy, beside the right-hand sides that it came from."""

    def __init__(self, result):
        self.data = json.loads(result.to_json())
        names = [self.data["time"], *self.data["unknowns"], *self.data["parameters"]]
        self.symbols = {name: sp.Symbol(name) for name in names + self.data["variables"]}
        self.time = self.symbols[self.data["time"]]
        self.unknowns, self.variables, self.parameters = (
            [self.symbols[name] for name in self.data[key]]
            for key in ("unknowns", "variables", "parameters")
        )
        self.right_sides = [sp.sympify(right) for right in result.model.right_sides]

    def __getitem__(self, key):
        names = {"CRootOf": _NUMBERED_ROOT, **self.symbols}
        return [sp.sympify(text, locals=names) for text in self.data[key]]


def exact_residual(result, seed=0):
    """Return the residual through the order, for a polynomial system."""
    reading, rng = Reading(result), random.Random(seed)
    polynomials = ring(reading.variables, QQ_I)[0]
    point = {s: sp.Rational(rng.randrange(50, 999), 47) for s in [*reading.parameters, sp.pi]}
    waves = {}

    def wave(exponential):
        rate = sp.expand(exponential.args[0] / (sp.I * reading.time))
        value = sp.S.One
        for unit, multiple in rate.as_coefficients_dict().items():
            value *= waves.setdefault(unit, sp.Rational(rng.randrange(3, 40), 41)) ** multiple
        return value

    def cut(p):
        return polynomials({m: c for m, c in p.items() if sum(m) <= result.order})

    @cache
    def constant(expression):
        value = expression.rewrite([sp.sin, sp.cos], sp.exp)
        value = value.replace(lambda e: isinstance(e, sp.exp), wave)
        value = value.xreplace(point).replace(sp.conjugate, lambda c: c.conjugate())
        return polynomials(QQ_I.from_sympy(sp.expand(value)))

    def convert(expression, images):
        if expression in images:
            return images[expression]
        if expression.is_Add:
            return sum(convert(term, images) for term in expression.args)
        if not expression.is_Mul and not expression.has(*images):
            return constant(expression)
        factors = [expression.base] * int(expression.exp) if expression.is_Pow else expression.args
        product = polynomials.one
        for factor in factors:
            product = cut(product * convert(factor, images))
        return product

    own = dict(zip(reading.variables, polynomials.gens, strict=True))
    mapping, flow = reading["transformation"], [convert(g, own) for g in reading["normal_form"]]
    images = {x: convert(w, own) for x, w in zip(reading.unknowns, mapping, strict=True)}
    real = {s: sp.Symbol(s.name, real=True) for s in [reading.time, *reading.parameters]}
    back = {value: key for key, value in real.items()}
    return [
        cut(sum(images[x].diff(y) * g for y, g in zip(polynomials.gens, flow, strict=True)))
        + convert(_time_derivative(w, reading.time), own)
        - convert(right.xreplace(real).xreplace(back), images)
        for x, w, right in zip(reading.unknowns, mapping, reading.right_sides, strict=True)
    ]


def _time_derivative(series, time):
    """Differentiate a sum of terms, each of which is a constant times exponentials."""
    return sp.Add(
        *(
            sp.Mul(term, wave.args[0].diff(time))
            for term in sp.Add.make_args(series)
            for wave in sp.Mul.make_args(term)
            if wave.has(time)
        )
    )


@cache
def _root(expression, precision):
    """Return the value of a CRootOf; SymPy only says which root it is."""
    coefficients = [int(c) for c in expression.poly.all_coeffs()]
    roots = mpmath.polyroots(coefficients, maxsteps=500, extraprec=precision)
    near = complex(expression.eval_approx(8))
    return min(roots, key=lambda root: abs(root - near))


_HEADS = {
    "Add": lambda *terms: mpmath.fsum(terms),
    "Mul": lambda *factors: mpmath.fprod(factors),
    "Pow": mpmath.power,
    "Abs": abs,
    "conjugate": mpmath.conj,
}


def evaluate(expression, values):
    """Evaluate at the working precision, on principal branches."""
    if expression not in values:
        if isinstance(expression, sp.CRootOf):
            value = _root(expression, mpmath.mp.prec)
        elif expression.is_Rational:
            value = mpmath.mpf(expression.p) / expression.q
        elif expression.is_Atom:
            value = mpmath.mpmathify(expression.evalf(mpmath.mp.dps)._to_mpmath(mpmath.mp.prec))
        else:
            arguments = [evaluate(argument, values) for argument in expression.args]
            name = type(expression).__name__
            value = (_HEADS.get(name) or getattr(mpmath, name))(*arguments)
        values[expression] = value
    return values[expression]


def _at(expressions, point):
    values = dict(point)
    return [evaluate(expression, values) for expression in expressions]


def _along(expressions, point, velocity):
    """Differentiate by central differences, to two thirds of the working precision."""
    h = mpmath.mpf(10) ** -(mpmath.mp.dps // 3)
    ahead, behind = (
        _at(expressions, point | {s: point[s] + step * v for s, v in velocity.items()})
        for step in (h, -h)
    )
    return [(a - b) / (2 * h) for a, b in zip(ahead, behind, strict=True)]


def assert_invariant(result, seed=0, **given):
    """Check the residual, the rank, the resonance of every term, and any inverse."""
    reading, rng = Reading(result), random.Random(seed)
    mapping, flow, variables = reading["transformation"], reading["normal_form"], reading.variables
    with mpmath.workdps(60 * result.order + 150):

        def sample():
            return mpmath.mpf(rng.randrange(300, 1700)) / 1009

        def assert_close(found, expected):
            small = STEP ** (result.order + 0.5)
            assert all(abs(a - b) < small for a, b in zip(found, expected, strict=True))

        def rate_of(expressions, velocities):
            velocity = {reading.time: 1, **dict(zip(variables, velocities, strict=True))}
            return _along(expressions, point, velocity)

        fixed = {s: mpmath.mpmathify(given.get(s.name) or sample()) for s in reading.parameters}
        fixed[reading.time] = sample()
        point = fixed | {y: STEP * sample() for y in variables}
        moved = fixed | dict(zip(reading.unknowns, _at(mapping, point), strict=True))
        velocities = _at(flow, point)
        assert_close(rate_of(mapping, velocities), _at(reading.right_sides, moved))
        jacobian = [_along(mapping, point, {y: 1}) for y in variables]
        assert abs(mpmath.det(mpmath.matrix(jacobian))) > 1e-20
        if "inverse" in reading.data:
            assert_close(_at(reading["inverse"], moved), _at(variables, point))
        if "keep" not in reading.data["options"]:
            # A field of resonant terms commutes with ∂/∂t + Λy·∂/∂y.
            rates = _at(reading["eigenvalues"], fixed)
            linear = list(map(mul, rates, _at(variables, point)))
            assert_close(rate_of(flow, linear), map(mul, rates, velocities))
