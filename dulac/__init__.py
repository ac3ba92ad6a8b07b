"""Exact, literal analysis of differential equations.

Each name loads on first use, so that ``import dulac`` and ``dulac --help`` stay quick.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dulac.cas_backend.errors import InputError, VerificationError
    from dulac.commands.average import AveragedSystem, average
    from dulac.commands.bifurcations import Bifurcations, bifurcations
    from dulac.commands.birkhoff import BirkhoffForm, birkhoff
    from dulac.commands.check import Verdict, check
    from dulac.commands.coefficient import Coefficients, coefficient
    from dulac.commands.floquet import FloquetExponents, floquet
    from dulac.commands.formal import FormalSolutions, LinearSystem, formal
    from dulac.commands.galerkin import GalerkinSolution, galerkin, solve_schur
    from dulac.commands.lyapunov import Lyapunov, lyapunov
    from dulac.commands.manifold import Manifold, manifold
    from dulac.commands.normal_form import NormalForm, normal_form
    from dulac.commands.normal_form.matrices import (
        MonomialMatrix,
        carleman_matrix,
        normal_form_matrices,
        weierstrass_matrix,
    )
    from dulac.commands.perturb import PerturbationSeries, perturb
    from dulac.commands.response import ForcedResponse, response
    from dulac.commands.solve import Solution, solve
    from dulac.poisson.elliptic import EllipticMotion
    from dulac.poisson.ring import PoissonRing
    from dulac.poisson.series import PoissonSeries
    from dulac.reading.system import System
    from dulac.results import Result
    from dulac.results.loading import load

__version__ = "0.1.0"

# In a clone, the three lower layers lie beside this folder, and links lead to them. Where Git makes
# no links, as on Windows, it leaves small files in their place.
if os.path.isfile(os.path.join(__path__[0], "cas_backend")):
    __path__.append(os.path.dirname(__path__[0]))

__all__ = [
    "AveragedSystem",
    "Bifurcations",
    "BirkhoffForm",
    "Coefficients",
    "EllipticMotion",
    "FloquetExponents",
    "ForcedResponse",
    "FormalSolutions",
    "GalerkinSolution",
    "InputError",
    "LinearSystem",
    "Lyapunov",
    "Manifold",
    "MonomialMatrix",
    "NormalForm",
    "PerturbationSeries",
    "PoissonRing",
    "PoissonSeries",
    "Result",
    "Solution",
    "System",
    "Verdict",
    "VerificationError",
    "average",
    "bifurcations",
    "birkhoff",
    "carleman_matrix",
    "check",
    "coefficient",
    "floquet",
    "formal",
    "galerkin",
    "load",
    "lyapunov",
    "manifold",
    "normal_form",
    "normal_form_matrices",
    "perturb",
    "response",
    "solve",
    "solve_schur",
    "weierstrass_matrix",
]

_HOMES = {
    "AveragedSystem": "commands.average",
    "Bifurcations": "commands.bifurcations",
    "BirkhoffForm": "commands.birkhoff",
    "Coefficients": "commands.coefficient",
    "EllipticMotion": "poisson.elliptic",
    "FloquetExponents": "commands.floquet",
    "ForcedResponse": "commands.response",
    "FormalSolutions": "commands.formal",
    "GalerkinSolution": "commands.galerkin",
    "InputError": "cas_backend.errors",
    "LinearSystem": "commands.formal",
    "Lyapunov": "commands.lyapunov",
    "Manifold": "commands.manifold",
    "MonomialMatrix": "commands.normal_form.matrices",
    "NormalForm": "commands.normal_form",
    "PerturbationSeries": "commands.perturb",
    "PoissonRing": "poisson.ring",
    "PoissonSeries": "poisson.series",
    "Result": "results",
    "Solution": "commands.solve",
    "System": "reading.system",
    "Verdict": "commands.check",
    "VerificationError": "cas_backend.errors",
    "average": "commands.average",
    "bifurcations": "commands.bifurcations",
    "birkhoff": "commands.birkhoff",
    "carleman_matrix": "commands.normal_form.matrices",
    "check": "commands.check",
    "coefficient": "commands.coefficient",
    "floquet": "commands.floquet",
    "formal": "commands.formal",
    "galerkin": "commands.galerkin",
    "load": "results.loading",
    "lyapunov": "commands.lyapunov",
    "manifold": "commands.manifold",
    "normal_form": "commands.normal_form",
    "normal_form_matrices": "commands.normal_form.matrices",
    "perturb": "commands.perturb",
    "response": "commands.response",
    "solve": "commands.solve",
    "solve_schur": "commands.galerkin",
    "weierstrass_matrix": "commands.normal_form.matrices",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dulac' has no attribute {name!r}")
    from dulac.docstrings import describe

    found = getattr(import_module(f"dulac.{_HOMES[name]}"), name)
    describe(name, found)
    return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
