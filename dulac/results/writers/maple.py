"""A file for Maple's ``read``."""

import re
from collections.abc import Iterator, Mapping
from typing import ClassVar

from dulac.cas_backend.spelling import FUNCTIONS
from dulac.letters import GREEK
from dulac.results.algebraic import root_parts
from dulac.results.contents import Contents
from dulac.results.syntax import replace_bound
from dulac.results.writers.script import Dialect

_FUNCTIONS = {
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "log": "ln",
    "re": "Re",
    "im": "Im",
}
_OWN_WORDS = "D I O Pi Ci Ei Li Psi Si Im Re gamma do fi if in ln od op or to by is"


def write(result: Contents) -> Iterator[str]:
    return _Maple(result).script()


class _Maple(Dialect):
    comment = "# {}"
    assignment = "{} := {}:"
    record = "table([{}])"
    functions = _FUNCTIONS
    constants: ClassVar[Mapping[str, str]] = {"I": "I", "pi": "Pi"}
    literals: ClassVar[Mapping[bool | None, str]] = {True: "true", False: "false", None: "FAIL"}
    differential_equation = "diff({function}, {time}) = {right}"
    reserved = FUNCTIONS | {*_OWN_WORDS.split()}

    def is_free(self, name: str) -> bool:
        """Maple protects many short words too, so only letters, Greek or not, are trusted."""
        stem = re.split(r"[\d_]", name)[0]
        return super().is_free(name) and (len(stem) <= 2 or stem in GREEK or stem == "eps")

    def variable(self, key: str) -> str:
        return f"dulac_{key}"  # order, time, options, constants and others are Maple's own

    def preamble(self) -> Iterator[str]:
        for (polynomial, index), name in self.roots.items():
            real, imaginary = root_parts(polynomial, index)
            equation = self.translate(replace_bound(polynomial, "_Z"))
            yield f"{name} := RootOf({equation}, {real} + ({imaginary})*I):"

    def root_sum(self, polynomial: str, summand: str) -> str:
        return f"sum({summand}, {self.bound} = RootOf({polynomial}, {self.bound}))"
