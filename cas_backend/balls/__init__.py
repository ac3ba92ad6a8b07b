"""Ball arithmetic that owes nothing to SymEngine's rewriting or to the exact field.

A ball that excludes 0 proves that a value is not zero. No ball proves that one is.
"""

from dulac.cas_backend.balls.formulas import Node, derivative, evaluate, substitute
from dulac.cas_backend.balls.jets import Jet, Value, coefficient
from dulac.cas_backend.balls.numbers import Ball, ball, is_nonzero, precision, sign, vanishes

__all__ = [
    "Ball",
    "Jet",
    "Node",
    "Value",
    "ball",
    "coefficient",
    "derivative",
    "evaluate",
    "is_nonzero",
    "precision",
    "sign",
    "substitute",
    "vanishes",
]
