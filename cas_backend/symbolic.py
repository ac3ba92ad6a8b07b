"""The one door to SymEngine, which ships no type information.

Beyond SymEngine's own heads, expressions may hold ``CRootOf(polynomial in _z, index)`` as an
undefined function, numbered as SymPy numbers roots.
"""

from typing import Any, TypeAlias

import symengine

Expr: TypeAlias = Any
se: Any = symengine


def names_in(expression: Expr) -> set[str]:
    """Return the names of the symbols in an expression, without the bound ones (``_z``)."""
    return {s.name for s in expression.free_symbols if not s.name.startswith("_")}


def head_of(expression: Expr) -> str:
    """Return the name of an expression's outermost function or operation."""
    head = type(expression).__name__
    return str(expression.get_name()) if head in ("AppliedUndef", "FunctionSymbol") else head


def is_arithmetic(expression: Expr) -> bool:
    """Tell whether the outermost operation is a sum, a product or a whole power."""
    is_whole_power = expression.is_Pow and expression.args[1].is_Integer
    return bool(expression.is_Add or expression.is_Mul or is_whole_power)
