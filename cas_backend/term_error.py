"""A refusal of one term, which the front can point at in the user's text."""

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import shown
from dulac.cas_backend.symbolic import Expr

_LONGEST = 120
"""Of the term as quoted, so that the complaint after it is still seen."""


class TermError(InputError):
    """The message is the term, and then `complaint`."""

    def __init__(self, term: Expr, complaint: str) -> None:
        super().__init__(term, complaint)
        self.term, self.complaint = term, complaint

    def __str__(self) -> str:
        text = shown(self.term)
        brief = text if len(text) <= _LONGEST else f"{text[: _LONGEST - 3]}..."
        return f"{brief} {self.complaint}"
