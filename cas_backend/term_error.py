"""A refusal of one term, which the front can point at in the user's text."""

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.principal import shown
from dulac.cas_backend.spelling import abridged
from dulac.cas_backend.symbolic import Expr


class TermError(InputError):
    """The message is the term, and then `complaint`."""

    def __init__(self, term: Expr, complaint: str) -> None:
        super().__init__(term, complaint)
        self.term, self.complaint = term, complaint

    def __str__(self) -> str:
        return f"{abridged(shown(self.term))} {self.complaint}"
