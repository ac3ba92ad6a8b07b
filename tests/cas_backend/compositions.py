"""Random compositions of the built-in functions, and their principal values by mpmath.

`value` reads any printed form (typed text, formulas, SymEngine's, SymPy's and Maxima's) with
Python's parser, so that it shares nothing with dulac.
"""

import ast
import operator

import mpmath

mp = mpmath.mp.clone()
mp.dps = 90
_ROUNDING = mp.mpf(10) ** -70
"""A part that is this small is taken for 0, which puts the number back on its cut."""


def _real(z):
    if mp.im(z):
        raise ValueError("not real")
    return mp.re(z)


def _atan2(y, x):
    if not (x or y):
        raise ValueError("no angle")
    return mp.atan2(_real(y), _real(x))


_PLAIN = "sqrt exp log sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh sign erf erfc"
_BESSEL = "besselj bessely besseli besselk"
_FUNCTIONS = {
    name: getattr(mp, name)
    for name in f"{_PLAIN} cbrt re im acot asec acsc acoth cot sec csc coth {_BESSEL}".split()
} | {
    "abs": abs,
    "Abs": abs,
    "conj": mp.conj,
    "conjugate": mp.conj,
    "atan2": _atan2,
    "floor": lambda z: mp.floor(_real(z) + _ROUNDING),
    "max": lambda *z: max(map(_real, z)),
}
_CONSTANTS = {"I": mp.j, "i": mp.j, "pi": +mp.pi, "E": +mp.e, "e": +mp.e, "gamma": +mp.euler}
_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: mp.power,
}


def value(text, **names):
    """Raises ArithmeticError or ValueError where there is no value, or a huge one."""

    def of(node):
        if isinstance(node, ast.Constant):
            return mp.mpf(node.value)
        if isinstance(node, ast.Name):
            return (_CONSTANTS | names)[node.id]
        if isinstance(node, ast.UnaryOp):
            return -of(node.operand)
        if isinstance(node, ast.BinOp):
            found = _OPERATORS[type(node.op)](of(node.left), of(node.right))
        else:
            arguments = [*map(of, node.args)]
            if abs(arguments[-1]) > 100 and node.func.id not in ("sqrt", "log"):
                raise OverflowError
            found = _FUNCTIONS[node.func.id](*arguments)
        if not abs(found) < 1e60:
            raise OverflowError
        real, imaginary = (0 if abs(p) < _ROUNDING else p for p in (mp.re(found), mp.im(found)))
        return mp.mpc(real, imaginary) if imaginary else mp.mpf(real)

    return of(ast.parse(str(text).replace("^", "**").replace("%", ""), mode="eval").body)


NUMBERS = ["-2", "2", "-1/2", "1/3", "-1", "-3", "I", "-2*I", "1 + I", "-1 - I", "3 - pi", "4*I"]
_SHAPES = [
    *(f"{name}(U)" for name in f"{_PLAIN} cbrt abs conj re im acot asec acoth floor".split()),
    *["sqrt(U)", "log(U)", "1/U", "sqrt(1/U)", "log(1/U)", "abs(U)", "-U", "U^2"] * 2,
    *["U^(1/3)", "U^(-1/2)", "U^(3/2)", "U^3", "(1/U)^(2/3)", "sqrt(2/U)", "exp(I*U)", "U^I"],
    *["U + V", "U - V", "U*V", "U/V"] * 4,
    *["U^V", "atan2(U, V)", "atan2(0, U)", "max(U, V)"],
]


def composition(random, depth, leaves):
    if not depth:
        return random.choice(leaves)
    text = random.choice(_SHAPES)
    first = composition(random, depth - 1, leaves)
    second = composition(random, random.randrange(depth), leaves)
    return text.replace("U", f"({first})").replace("V", f"({second})")


def is_close(found, expected, digits=30):
    return abs(found - expected) <= mp.mpf(10) ** -digits * (1 + abs(expected))
