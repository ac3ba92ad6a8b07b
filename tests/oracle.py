"""Checks of a map and a flow that share no arithmetic with dulac: SymPy reads the JSON.

`exact_residual` works in SymPy's polynomials over ℚ(i), at a random rational point for the
parameters, π and the exponentials. `assert_invariant` handles algebraic numbers and analytic
right-hand sides too: on a ray of length 10⁻⁴⁰, a residual of degree N + 1 is 10⁴⁰ times smaller
than one of degree N.
"""

import json
import random

import mpmath
import sympy as sp
from sympy.polys.domains import QQ_I
from sympy.polys.rings import ring

STEP = mpmath.mpf(10) ** -40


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
        return [sp.sympify(text, locals=self.symbols) for text in self.data[key]]

    def motion(self):
        """DW·R + ∂W/∂t as lists of products, and W."""
        mapping, flow = self["transformation"], self["normal_form"]
        rows = [
            [(w.diff(self.time), sp.S.One), *zip(map(w.diff, self.variables), flow, strict=True)]
            for w in mapping
        ]
        return rows, mapping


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

    def convert(expression, images):
        if expression in images:
            return images[expression]
        if not expression.has(*images):
            constant = expression.rewrite([sp.sin, sp.cos], sp.exp)
            constant = constant.replace(lambda e: isinstance(e, sp.exp), wave)
            constant = constant.xreplace(point).replace(sp.conjugate, lambda c: c.conjugate())
            return polynomials(QQ_I.from_sympy(sp.expand(constant)))
        if expression.is_Add:
            return sum(convert(term, images) for term in expression.args)
        factors = [expression.base] * int(expression.exp) if expression.is_Pow else expression.args
        product = polynomials.one
        for factor in factors:
            product = cut(product * convert(factor, images))
        return product

    own = dict(zip(reading.variables, polynomials.gens, strict=True))
    rows, mapping = reading.motion()
    images = {x: convert(w, own) for x, w in zip(reading.unknowns, mapping, strict=True)}
    real = {s: sp.Symbol(s.name, real=True) for s in [reading.time, *reading.parameters]}
    back = {value: key for key, value in real.items()}
    return [
        cut(sum(convert(a, own) * convert(b, own) for a, b in row))
        - convert(right.xreplace(real).xreplace(back), images)
        for row, right in zip(rows, reading.right_sides, strict=True)
    ]


def evaluate(expression, values):
    """Evaluate at the working precision, on principal branches."""
    if expression not in values:
        if isinstance(expression, sp.CRootOf):
            coefficients = [int(c) for c in expression.poly.all_coeffs()]
            roots = mpmath.polyroots(coefficients, maxsteps=500, extraprec=mpmath.mp.prec)
            near = complex(expression.eval_approx(8))
            value = min(roots, key=lambda root: abs(root - near))
        elif expression.is_Atom:
            value = mpmath.mpmathify(expression.evalf(mpmath.mp.dps)._to_mpmath(mpmath.mp.prec))
        else:
            arguments = [evaluate(argument, values) for argument in expression.args]
            special = {
                "Add": lambda *terms: mpmath.fsum(terms),
                "Mul": lambda *factors: mpmath.fprod(factors),
                "Pow": mpmath.power,
                "Abs": abs,
                "conjugate": mpmath.conj,
            }
            name = type(expression).__name__
            value = (special.get(name) or getattr(mpmath, name))(*arguments)
        values[expression] = value
    return values[expression]


def assert_invariant(result, seed=0, **given):
    """Check the residual, the rank, the resonance of every term, and the inverse if there is one."""
    reading, rng = Reading(result), random.Random(seed)
    with mpmath.workdps(40 * result.order + 120):

        def sample():
            return mpmath.mpf(rng.randrange(300, 1700)) / 1009

        fixed = {s: mpmath.mpmathify(given.get(s.name) or sample()) for s in reading.parameters}
        fixed[reading.time] = sample()
        values = fixed | {y: STEP * sample() for y in reading.variables}
        small = STEP ** (result.order + 0.5)
        rows, mapping = reading.motion()
        images = zip(reading.unknowns, mapping, strict=True)
        moved = fixed | {x: evaluate(w, values) for x, w in images}
        for row, right in zip(rows, reading.right_sides, strict=True):
            motion = mpmath.fsum(evaluate(a, values) * evaluate(b, values) for a, b in row)
            assert abs(motion - evaluate(right, moved)) < small
        jacobian = [[evaluate(slope, values) for slope, _ in row[1:]] for row in rows]
        assert abs(mpmath.det(mpmath.matrix(jacobian))) > 1e-20
        if "inverse" in reading.data:
            for y, inverse in zip(reading.variables, reading["inverse"], strict=True):
                assert abs(evaluate(inverse, moved) - values[y]) < small
        if "keep" not in reading.data["options"]:
            # A field of resonant terms commutes with ∂/∂t + Λy·∂/∂y.
            rates = [evaluate(value, values) for value in reading["eigenvalues"]]
            for rate, g in zip(rates, reading["normal_form"], strict=True):
                along = (
                    r * values[y] * evaluate(g.diff(y), values)
                    for r, y in zip(rates, reading.variables, strict=True)
                )
                change = mpmath.fsum(along) + evaluate(g.diff(reading.time), values)
                assert abs(change - rate * evaluate(g, values)) < small
