"""Values of expression text in mpmath, sharing no code with dulac."""

import ast
import operator
from functools import cache, reduce

import sympy as sp
from mpmath import mp

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}
_CONSTANTS = {"I": mp.j, "pi": mp.pi, "E": mp.e}
_FUNCTIONS = {"Abs": abs, "conjugate": mp.conj}


def value(expression, names):
    """Evaluate an expression, or its text, at the working precision."""
    return _value(_tree(str(expression)), names)


def slope(function):
    """The derivative at 0 of a function to vectors, to two thirds of the working precision."""
    step = mp.mpf(10) ** (-mp.dps // 3)
    return (function(step) - function(-step)) / (2 * step)


def vector(expressions, names):
    return mp.matrix([value(entry, names) for entry in expressions])


@cache
def _tree(text):
    return ast.parse(text, mode="eval").body


def _value(node, names):
    match node:
        case ast.Constant(number):
            return mp.mpf(number)
        case ast.Name(name):
            return names[name] if name in names else +_CONSTANTS[name]
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](_value(operand, names))
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](_value(left, names), _value(right, names))
        case ast.Call(ast.Name("CRootOf")):
            near = _rough_root(ast.unparse(node))
            return min(_roots(node.args[0], names), key=lambda root: abs(root - near))
        case ast.Call(ast.Name("RootSum"), [polynomial, ast.Call(_, [bound, summand]), _]):
            roots = _roots(polynomial, names)
            return reduce(operator.add, (_value(summand, names | {bound.id: z}) for z in roots))
        case ast.Call(ast.Name(name), [argument]):
            return (_FUNCTIONS.get(name) or getattr(mp, name))(_value(argument, names))
    raise ValueError(f"cannot evaluate {ast.unparse(node)}")


def _roots(polynomial, names):
    return _numeric_roots(tuple(vector(_coefficients(ast.unparse(polynomial)), names)), mp.dps)


@cache
def _coefficients(text):
    return sp.Poly(sp.sympify(text), sp.Symbol("_z")).all_coeffs()


@cache
def _numeric_roots(coefficients, digits):
    return mp.polyroots(coefficients, maxsteps=500, extraprec=4 * digits)


@cache
def _rough_root(text):
    return complex(sp.sympify(text).eval_approx(15))
