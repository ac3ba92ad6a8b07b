"""The numerical value of a ``CRootOf``."""

from functools import lru_cache
from typing import Any

DIGITS = 50


@lru_cache(maxsize=256)
def root_value(polynomial: str, index: int) -> Any:
    """Return the root as a SymPy number of `DIGITS` digits. SymPy's numbering is the contract."""
    import sympy

    from dulac.results.to_sympy import SymPyAlgebra

    root = SymPyAlgebra({}).root(polynomial, index)
    # SymPy may have taken out a rational factor. Its evalf would bisect all the way.
    values = {atom: atom.eval_approx(DIGITS) for atom in root.atoms(sympy.CRootOf)}
    return sympy.expand(root.xreplace(values)).evalf(DIGITS)


def root_parts(polynomial: str, index: int) -> tuple[str, str]:
    """Return the real and the imaginary part as decimals of 30 digits."""
    real, imaginary = (str(part.evalf(30)) for part in root_value(polynomial, index).as_real_imag())
    return real, imaginary


@lru_cache(maxsize=256)
def root_coefficients(polynomial: str) -> tuple[int, ...]:
    """Return the polynomial's coefficients as coprime integers, the leading one first."""
    import sympy

    from dulac.results.to_sympy import SymPyAlgebra

    monic = sympy.Poly(SymPyAlgebra({}).parser.parse(polynomial)).monic()
    return tuple(map(int, monic.clear_denoms()[1].all_coeffs()))
