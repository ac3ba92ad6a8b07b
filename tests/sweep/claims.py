"""Claims with remainders, about half of them with one slip. The witness says which are true."""

from fractions import Fraction

from dulac.cas_backend.balls import Jet, ball, coefficient, evaluate, is_nonzero, precision
from dulac.reading import read_model
from dulac.reading.witness import Witness
from tests.sweep.systems import Problem

LENGTH = 12


def _residuals(text, values, rates):
    witness = Witness(read_model(text))
    return evaluate(witness.residuals, witness.bind(values, rates))


def _jet(coefficients):
    return Jet.of(map(ball, coefficients), LENGTH)


def _solved(coefficients, count, residual):
    """Extend a series by undetermined coefficients, each of which enters one term linearly."""
    while len(coefficients) < count:
        rest, moved = (residual([*coefficients, Fraction(k)]) for k in (0, 1))
        value = complex(rest / (rest - moved)).real
        coefficients = [*coefficients, Fraction(value).limit_denominator(10**6)]
    return coefficients


def _slipped(draw, coefficients, first):
    if draw.random() < 0.5:
        return coefficients
    place = draw.randrange(first, len(coefficients))
    slip = draw.choice([1, -1, Fraction(1, 7), -2 * coefficients[place] or 1])
    return [value + slip * (k == place) for k, value in enumerate(coefficients)]


def _written(draw, coefficients, base):
    """Write a series, with its remainder at the end, in mid-line or inside a bracket."""
    terms = [f"({value})*{base}^{k}" for k, value in enumerate(coefficients) if value] or ["0"]
    count, place = len(coefficients), draw.choice(["end", "end", "middle", "bracket"])
    if place == "bracket":
        last = f"{base}^{count - 1}*({coefficients[-1]} + O({base}))"
        return " + ".join([*terms[: -1 if coefficients[-1] else None], last])
    terms.insert(len(terms) if place == "end" else 1, f"O({base}^{count})")
    return " + ".join(terms)


def _holds(residual, coefficients, first):
    prefixes = (coefficients[: k + 1] for k in range(first, len(coefficients)))
    return not any(is_nonzero(residual(prefix)) for prefix in prefixes)


def series(draw):
    """A power series solution about 0, 1 or infinity."""
    base = draw.choice(["t", "t", "(t - 1)", "(1/t)"])
    shapes = ["x", "x^2", "s*x", "s", "s^2*x^2", "x*exp(s)", "sin(s)*x", "x/(1 + s)", "1"]
    terms = [f"{draw.choice([1, -1, 2, -2])}*{shape}" for shape in draw.sample(shapes, 2)]
    right = " + ".join(terms)
    start = Fraction(draw.choice([1, -1, 2]))

    def in_terms_of(variable):
        return right.replace("sin", "SIN").replace("s", variable).replace("SIN", "sin")

    def residual(coefficients):
        x = _jet(coefficients)
        values = {"x": x, "t": Jet.of([0, 1], LENGTH)}
        (found,) = _residuals(f"x' = {in_terms_of('t')}", values, [x.derivative()])
        return coefficient(found, len(coefficients) - 2)

    with precision():
        claimed = _slipped(draw, _solved([start], draw.randint(3, 5), residual), first=1)
        holds = _holds(residual, claimed, first=1)
    text = f"x' = ({in_terms_of(base)})" + "*(-1/t^2)" * (base == "(1/t)")
    options = {"claim": f"x = {_written(draw, claimed, base)}", "solution": True}
    return Problem("check", text, options, holds=holds)


def manifold(draw):
    """A centre manifold as a graph, with or without its flow."""
    a, b, c = (draw.choice([1, -1, 2, -2]) for _ in range(3))
    along = draw.choice(["x^2", "x^3", "y^2", "y*sin(x)"])
    across = draw.choice(["x^3", "x*y", "x^2*abs(1 + x)", "x*(exp(x) - 1 - x)"])
    text = f"x' = {a}*x*y + {along}; y' = {draw.choice([-1, 1, -2])}*y + {b}*x^2 + {c}*{across}"

    def residuals(graph, flow):
        x, y = Jet.of([0, 1], LENGTH), _jet(graph)
        return _residuals(text, {"x": x, "y": y}, [flow, y.derivative() * flow])

    def of_graph(graph):
        flow = -residuals(graph, ball(0))[0]
        return coefficient(residuals(graph, flow)[1], len(graph) - 1)

    zeros, count = [Fraction(0)] * 2, draw.randint(3, 5)
    with precision():
        graph = _solved(zeros, count, of_graph)

        def of_flow(flow):
            return coefficient(residuals(graph, _jet(flow))[0], len(flow) - 1)

        if draw.random() < 0.5:
            claimed = _slipped(draw, graph, first=2)
            holds, claim = _holds(of_graph, claimed, 2), f"y = {_written(draw, claimed, 'x')}"
        else:
            flow = _slipped(draw, _solved(zeros, count + 1, of_flow), first=2)
            holds = _holds(of_flow, flow, 2)
            claim = f"y = {_written(draw, graph, 'x')}; x' = {_written(draw, flow, 'x')}"
    return Problem("check", text, {"claim": claim}, holds=holds)
