"""Problems with cuts, corners and complex terms, under assumptions.

They are built as text, since SymEngine would rewrite them. Each has an equilibrium at its point.
"""

from tests.sweep.systems import Problem

NUMBERS = ["2", "3", "(-2)", "(1/2)", "(-1/3)", "(3 - pi)", "(1 - sqrt(2))", "pi"]
COMPLEX = ["I", "(1 + I)", "(I - 2)", "(-I)", "exp(4*I)"]
LITERAL = ["a", "a", "(-a)", "(a - 1)", "b"]
ASSUMPTIONS = ["a>0", "a<0", "a>1", "0<a<1", "a<-1", "a>0", None, None]
SHAPES = [
    *("sqrt({})", "sqrt(1/{})", "(1/{})^(1/3)", "{}^(3/2)", "sqrt({}^2)", "log({})", "log(1/{})"),
    *("abs({})", "abs({})^2", "sign({})", "re({})", "im({})", "conj({})"),
    *("exp({})", "sin({})", "atan({})", "asin({})", "acos({})", "acot({})"),
    *("acosh({})", "asinh({})", "atanh({})"),
]
REAL_SHAPES = ["max({}, 1/4)", "min({}, -1/4)", "heav({})", "atan2(0, {})", "atan2({}, -1)"]


def _base(draw):
    return draw.choice(draw.choice([NUMBERS, NUMBERS, COMPLEX, LITERAL, LITERAL]))


def _composed(draw, inner):
    shapes = SHAPES if "I" in inner else SHAPES + REAL_SHAPES
    text = draw.choice(shapes).format(inner)
    if draw.random() < 0.25:
        text = draw.choice(SHAPES).format(f"({text} + {draw.choice(['0', '1', '(-3)'])})")
    return text


def _of_unknown(draw, name):
    slope = draw.choice(["1", "1", "(-2)", "I", "(-I)"])
    return _composed(draw, f"({_base(draw)} + {slope}*{name})")


def _problem(draw, command, text, options):
    words = set("".join(c if c.isalnum() else " " for c in text).split())
    assumed = [draw.choice(ASSUMPTIONS)] * ("a" in words) + ["b<0"] * ("b" in words)
    if any(assumed):
        options["assume"] = ",".join(filter(None, assumed))
    return Problem(command, text.replace("I", "sqrt(-1)"), options)  # a lone I may be a current


def constant(draw):
    value = _composed(draw, _base(draw))
    if draw.random() < 0.4:
        value += draw.choice("*/+") + _composed(draw, _base(draw))
    shape = draw.choice(["x' = ({})*x + x^2", "x' = -x + ({})*x^2", "x' = 2*x + ({})*y^2; y' = y"])
    return _problem(draw, "normal_form", shape.format(value), {"order": 2})


def function(draw):
    term = _of_unknown(draw, "x")
    shapes = [
        f"x' = -x + x^2*{term}",
        f"x' = -x + x*y; y' = 2*y + x*{term}",
        f"x' = -3*x + {term} - {term.replace('*x)', '*0)')}",
        f"x' = -x; y' = 2*y + x*({term})'",
    ]
    return _problem(draw, "normal_form", draw.choice(shapes), {"order": 3})


def hopf(draw):
    term = draw.choice([_of_unknown(draw, "x"), f"abs({_base(draw)} + I*x)^2", "(1 + a*x)^2"])
    text = f"x' = y + {draw.choice(['0', 'x^2', 'x*y'])}; y' = -x + {draw.choice('xy')}*y*{term}"
    options = {"count": 1}
    if draw.random() < 0.3:
        text, options["unfold"] = f"{text} + mu*y", "mu"
    if draw.random() < 0.3:
        text += f" + x*z; z' = {draw.choice(['-1', '2', 'b'])}*z + x^2"
    return _problem(draw, "lyapunov", text, options)


def centre(draw):
    rate = draw.choice(["-1", "2", "b", "(-1 + I)", "-abs(b - 1)", "sqrt(1/(pi - 3))"])
    text = f"x' = x*y*{_of_unknown(draw, 'x')}; y' = {rate}*y + x^2"
    options = {"order": 3}
    if draw.random() < 0.3:
        text, options["unfold"] = text.replace(";", draw.choice([" + mu;", " + mu*x;"])), "mu"
    return _problem(draw, "manifold", text, options)
