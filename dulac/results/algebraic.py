"""The numerical value of a ``CRootOf``."""

from functools import lru_cache
from typing import Any

DIGITS = 50


@lru_cache(maxsize=256)
def root_value(polynomial: str, index: int) -> Any:
    """Return the root as an mpmath number. SymPy is asked, since its numbering is the contract."""
    from dulac.results.to_sympy import SymPyAlgebra

    return SymPyAlgebra({}).root(polynomial, index).evalf(DIGITS)
