"""Characteristic exponents and transition curves, as series in a small parameter."""

from dulac.commands.floquet.result import FloquetExponents, floquet

__all__ = ["FloquetExponents", "floquet"]
