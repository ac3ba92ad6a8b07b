"""Exact, literal analysis of differential equations.

Each name loads on first use, so that ``import dulac`` and ``dulac --help`` stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dulac.algorithms.elliptic import EllipticMotion
    from dulac.cas_backend.errors import InputError, VerificationError
    from dulac.cas_backend.series import PoissonSeries
    from dulac.commands.birkhoff import BirkhoffForm, birkhoff
    from dulac.commands.check import Verdict, check
    from dulac.commands.coefficient import Coefficients, coefficient
    from dulac.commands.formal import LinearSystem, formal
    from dulac.commands.galerkin import galerkin, solve_schur
    from dulac.commands.lyapunov import Lyapunov, lyapunov
    from dulac.commands.manifold import Manifold, manifold
    from dulac.commands.normal_form import NormalForm, normal_form
    from dulac.commands.normal_form.matrices import (
        MonomialMatrix,
        carleman_matrix,
        normal_form_matrices,
        weierstrass_matrix,
    )
    from dulac.commands.poisson import PoissonRing
    from dulac.commands.solve import solve
    from dulac.reading.system import System
    from dulac.results import Result
    from dulac.results.loading import load

__version__ = "0.1.0"

__all__ = [
    "Coefficients",
    "BirkhoffForm",
    "EllipticMotion",
    "InputError",
    "LinearSystem",
    "Lyapunov",
    "Manifold",
    "MonomialMatrix",
    "NormalForm",
    "PoissonRing",
    "PoissonSeries",
    "Result",
    "System",
    "Verdict",
    "VerificationError",
    "birkhoff",
    "carleman_matrix",
    "check",
    "coefficient",
    "formal",
    "galerkin",
    "load",
    "lyapunov",
    "manifold",
    "solve",
    "solve_schur",
    "normal_form",
    "normal_form_matrices",
    "weierstrass_matrix",
]

_HOMES = {
    "Verdict": "commands.check",
    "check": "commands.check",
    "Lyapunov": "commands.lyapunov",
    "lyapunov": "commands.lyapunov",
    "Manifold": "commands.manifold",
    "manifold": "commands.manifold",
    "Coefficients": "commands.coefficient",
    "coefficient": "commands.coefficient",
    "BirkhoffForm": "commands.birkhoff",
    "birkhoff": "commands.birkhoff",
    "EllipticMotion": "algorithms.elliptic",
    "PoissonRing": "commands.poisson",
    "PoissonSeries": "cas_backend.series",
    "NormalForm": "commands.normal_form",
    "normal_form": "commands.normal_form",
    "carleman_matrix": "commands.normal_form.matrices",
    "weierstrass_matrix": "commands.normal_form.matrices",
    "normal_form_matrices": "commands.normal_form.matrices",
    "MonomialMatrix": "commands.normal_form.matrices",
    "InputError": "cas_backend.errors",
    "System": "reading.system",
    "VerificationError": "cas_backend.errors",
    "Result": "results",
    "formal": "commands.formal",
    "LinearSystem": "commands.formal",
    "galerkin": "commands.galerkin",
    "solve": "commands.solve",
    "solve_schur": "commands.galerkin",
    "load": "results.loading",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dulac' has no attribute {name!r}")
    return getattr(import_module(f"dulac.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
