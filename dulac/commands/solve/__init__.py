"""Exact solutions of linear systems with constant coefficients."""

from dulac.commands.solve.result import Solution, solve

__all__ = ["Solution", "solve"]
