"""FLINT's rational numbers and their dense polynomials, for loops that need no generator."""

from flint import fmpq, fmpq_poly

__all__ = ["fmpq", "fmpq_poly"]
