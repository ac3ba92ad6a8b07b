"""Finding where a refused term was typed. SymEngine has respelt it: 1/u is u^(-1) by then."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import se
from dulac.cas_backend.term_error import TermError
from dulac.reading.arithmetic import parts_of
from dulac.reading.evaluation import ENDS_FACTOR, Evaluator
from dulac.reading.spans import brief
from dulac.reading.tokens import Code

_LONGEST_FACTOR = 300
"""In tokens. It keeps the search linear in the length of the text."""


@dataclass(frozen=True)
class TypedTerms:
    """The expressions of a file, with what gave them their values."""

    codes: Sequence[Code]
    evaluator: Evaluator
    states: Mapping[str, str]

    def placed(self, error: TermError) -> InputError:
        """Return the refusal with the innermost factor that holds its term, and the place."""
        renamed = {se.Symbol(old): se.Symbol(new) for old, new in self.states.items()}
        tried = set()
        for code in self.codes:
            for tokens in _factors(code.tokens):
                factor = Code(tokens, code.span)
                if (shown := factor.spelled()) in tried:
                    continue
                tried.add(shown)
                try:
                    value = self.evaluator.evaluate(factor).xreplace(renamed)
                except InputError:  # in a branch that is ruled out
                    continue
                if error.term in parts_of(value, type(error.term)):
                    return code.span.error(f"{brief(shown)} {error.complaint}", _offset(factor))
        return error


def _offset(factor: Code) -> int:
    """Find a factor in its statement, whatever the spaces; 0 if it was typed in other signs."""
    text = factor.spelled().removeprefix("1").replace(" ", "")
    found = re.search(r"\s*".join(map(re.escape, text)), factor.span.text)
    return found.start() if found else 0


def _factors(tokens: Sequence[str]) -> Iterator[list[str]]:
    """Yield each factor that is more than a name, inner ones first, and a divisor as 1/divisor."""
    starts = [0]
    for index, token in enumerate([*tokens, ")"]):
        if token[-1] == "(":
            starts.append(index + 1)
        elif token in ENDS_FACTOR:
            start, starts[-1] = starts[-1], index + 1
            if token == ")":
                starts.pop()
            if index - start <= _LONGEST_FACTOR:
                factor = list(tokens[start:index])
                factor = factor[1:] if factor[:1] == ["-"] else factor
                if len(factor) > 1:
                    yield factor
                if start and tokens[start - 1] == "/":
                    yield ["1", "/", *factor]
