"""Reading equations, claims and options: from text and other systems' objects to a `Model`.

Text passes through `notations` (which writes it on paper), `statements`, `syntax` (the parser),
`doubts` and `evaluation`; `first_order` solves for the highest derivatives, `given` checks the
options and `building` applies them. Start at `modelling`.

Objects are first written as text, by `objects`.
"""

from dulac.reading.claims import Claim, ClaimLine, read_claim, read_expression
from dulac.reading.model import Model
from dulac.reading.modelling import read_model, read_saved
from dulac.reading.system import System

__all__ = [
    "Claim",
    "ClaimLine",
    "Model",
    "System",
    "read_claim",
    "read_expression",
    "read_model",
    "read_saved",
]
