"""A file for Mathematica's ``Get``."""

import re
from collections.abc import Iterator, Mapping
from typing import ClassVar

from dulac.results.algebraic import coefficients_of, root_parts
from dulac.results.contents import Contents
from dulac.results.syntax import replace_bound
from dulac.results.writers.script import Dialect, wrapped

_CIRCULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_FUNCTIONS = {
    **{name: name.capitalize() for name in ("exp", "log", "sqrt", "conjugate", "re", "im", "erf")},
    **{name: name.capitalize() for name in _CIRCULAR},
    **{f"a{name}": f"Arc{name.capitalize()}" for name in _CIRCULAR},
}
_EXPONENT = re.compile(r"(?<![\w.])(\d++\.?\d*+)e([+-]?\d+)")


def write(result: Contents) -> Iterator[str]:
    return _Mathematica(result).script()


class _Mathematica(Dialect):
    comment = "(* {} *)"
    assignment = "{} = {};"
    brackets = "{}"
    record = "{{}}"
    entry = "{} -> {}"
    call = "{}[{}]"
    functions = _FUNCTIONS
    constants: ClassVar[Mapping[str, str]] = {"I": "I", "pi": "Pi"}
    literals: ClassVar[Mapping[bool | None, str]] = {True: "True", False: "False", None: "None"}
    differential_equation = "{name}'[{time}] == {right}"
    equality = "{following} == {right}"

    def __init__(self, result: Contents) -> None:
        super().__init__(result)
        self.bound = "#"  # Mathics3 takes no named argument in Root and RootSum

    def is_free(self, name: str) -> bool:
        """What is built in starts with a capital, and an underscore makes a pattern."""
        return bool(re.fullmatch(r"[a-z][A-Za-z\d]*|[A-Z]\d+|[ABFGHJLMP-Z]", name))

    def freed(self, name: str) -> str:
        name = name.replace("_", "")
        return name if name[:1].islower() else f"u{name}"

    def variable(self, key: str) -> str:
        return re.sub("_(.)", lambda match: match[1].upper(), key)

    def applied(self, name: str, time: str) -> str:
        return f"{self.spellings[name]}[{time}]"

    def preamble(self) -> Iterator[str]:
        for (polynomial, index), name in self.roots.items():
            equation = self.translate(replace_bound(polynomial, self.bound))
            real, imaginary = map(self.number, root_parts(polynomial, index))
            # Mathematica numbers complex roots in its own way, so a root is picked by its value.
            degree = len(coefficients_of(polynomial)) - 1
            roots = f"Table[Root[{equation} &, k], {{k, {degree}}}]"
            distance = f"Abs[N[#, 40] - ({real} + ({imaginary})*I)] &"
            yield wrapped(f"{name} = First[SortBy[{roots}, {distance}]];", "\n  ")

    def number(self, text: str) -> str:
        def power_of_ten(match: re.Match[str]) -> str:
            return f"({match[1]}{'' if '.' in match[1] else '.0'}*10^({int(match[2])}))"

        return _EXPONENT.sub(power_of_ten, text) if "e" in text else text

    def root_sum(self, polynomial: str, summand: str) -> str:
        return f"RootSum[{polynomial} &, {summand} &]"
