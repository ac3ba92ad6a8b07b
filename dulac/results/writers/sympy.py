"""A Python script that builds the result in SymPy."""

import re
from collections.abc import Iterator, Mapping
from itertools import islice
from keyword import kwlist
from typing import ClassVar

from dulac.cas_backend.spelling import CONSTANTS, FUNCTIONS, GROUP
from dulac.results.contents import Contents
from dulac.results.formula import Formula
from dulac.results.syntax import replace_bound, whole_number
from dulac.results.writers.script import Dialect, wrapped

_IMPORTS = CONSTANTS | FUNCTIONS | {"Add", "Derivative", "Eq", "Float", "Function", "S"}
# An integer that starts a term, unless the next factor is SymPy's: Python would take 1/2 as 0.5.
_PYTHON_INTEGER = re.compile(r"(?<![\w.*/])(?<![\d.]e[+-])(\d++)(?![.e]|\*[^\W\d])")
_LONG_INTEGER = re.compile(r"(?<![\w.])\d{4000,}+(?![.e])")


def write(result: Contents) -> Iterator[str]:
    return _SymPy(result).script()


class _SymPy(Dialect):
    first_line = "# coding: utf-8\n"  # so that no later comment can declare another
    comment = "# {}"
    assignment = "{} = {}"
    record = "{{}}"
    entry = "{}: {}"
    power = "**"
    constants: ClassVar[Mapping[str, str]] = {"I": "I", "pi": "pi"}
    literals: ClassVar[Mapping[bool | None, str]] = {True: "True", False: "False", None: "None"}
    differential_equation = "Eq(Derivative({function}, {time}), {right})"
    equality = "Eq({following}, {right})"
    reserved = _IMPORTS | {*kwlist}

    def is_free(self, name: str) -> bool:
        return name not in self.reserved and not name.startswith("_")

    def applied(self, name: str, time: str) -> str:
        return f"Function({name!r})({time})"

    def preamble(self) -> Iterator[str]:
        yield wrapped(f"from sympy import ({', '.join(sorted(_IMPORTS))})", "\n    ") + "\n"
        for name, spelling in sorted({**self.spellings, "_z": self.bound}.items()):
            if name != "_z" or any("Root" in formula.text for formula in self.formulas):
                yield f"{spelling} = Symbol({name!r})"
        for (polynomial, index), name in self.roots.items():
            equation = self.translate(replace_bound(polynomial, self.bound))
            yield f"{name} = CRootOf({equation}, {index})"
        yield ""

    def operators(self, text: str) -> str:
        return super().operators(_PYTHON_INTEGER.sub(r"S(\1)", text))

    def number(self, text: str) -> str:
        """Python reads no decimal integer of over 4,300 digits, and rounds a long decimal."""
        text = self.long_decimals(text, lambda decimal, figures: f"Float({decimal!r}, {figures})")
        return _LONG_INTEGER.sub(lambda match: hex(whole_number(match[0])), text)

    def root_sum(self, polynomial: str, summand: str) -> str:
        return f"RootSum({polynomial}, Lambda({self.bound}, {summand}), {self.bound})"

    def formula(self, formula: Formula, newline: str) -> str:
        if len(list(islice(formula.terms(), GROUP + 1))) > GROUP:  # each + would sort the sum anew
            return f"Add({wrapped(self.translate(', '.join(formula.terms())), newline)})"
        text = super().formula(formula, newline)
        return f"({text})" if "\n" in text else text
