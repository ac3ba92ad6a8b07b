"""Approximate closed forms of nonlinear systems, by Legendre–Galerkin linearisation."""

from dulac.commands.galerkin.matrices import solve_schur
from dulac.commands.galerkin.result import GalerkinSolution, galerkin

__all__ = ["GalerkinSolution", "galerkin", "solve_schur"]
