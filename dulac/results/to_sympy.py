"""A result's attributes in SymPy."""

from collections.abc import Iterator, Mapping
from typing import Any

import sympy

from dulac.cas_backend.errors import InputError
from dulac.results.expressions import Expressions, check_power, significant_figures
from dulac.results.formula import Formula
from dulac.results.shapes import Keyed, Record, StoredName, unpacked
from dulac.results.syntax import BOUND, whole_number


class SymPyAlgebra(Expressions):
    """Builds SymPy's objects directly: no text reaches its parser, which would run it as code."""

    library = sympy

    def __init__(self, symbols: Mapping[str, object]) -> None:
        super().__init__()
        self._symbols = symbols

    def number(self, digits: str) -> Any:
        if digits.isdigit():
            return sympy.Integer(whole_number(digits))
        figures = significant_figures(digits)
        return sympy.Float(digits, figures) if figures else sympy.Float(float(digits))

    def name(self, name: str) -> Any:
        return self._symbols[name] if name in self._symbols else sympy.Symbol(name)

    def power(self, base: Any, exponent: Any) -> Any:
        if base == 0 and exponent.is_negative:
            raise InputError("a formula divides by zero")
        if exponent.is_Rational and not (base.is_Symbol or base.is_Add):
            bits = sum((number.p * number.q).bit_length() for number in base.atoms(sympy.Rational))
            check_power(bits // 3, int(exponent))
        return base**exponent

    def call(self, function: str, argument: Any) -> Any:
        return getattr(sympy, function)(argument)

    def root(self, polynomial: str, index: int) -> Any:
        try:
            return sympy.CRootOf(self.parser.parse(polynomial), index)
        except (IndexError, sympy.BasePolynomialError) as error:
            raise InputError(f"a formula has a CRootOf that names no root: {error}") from None

    def root_sum(self, polynomial: str, summand: str) -> Any:
        bound = sympy.Symbol(BOUND)
        function = sympy.Lambda(bound, self.parser.parse(summand))
        try:
            return sympy.RootSum(self.parser.parse(polynomial), function, bound)
        except sympy.BasePolynomialError as error:
            raise InputError(f"a formula has a RootSum over no polynomial: {error}") from None


class SymPyView:
    """The attributes of a result, with SymPy's expressions and symbols, each made on first use."""

    def __init__(self, source: Keyed, algebra: SymPyAlgebra) -> None:
        self._source, self._algebra = source, algebra

    def __getattr__(self, key: str) -> Any:
        if key in ("format", "kind"):
            return getattr(self._source, key)
        if key.startswith("_") or key not in self._source._shapes:
            raise AttributeError(f"the result has no key {key!r}")
        value = unpacked(self._source.stored.get(key), self._leaf)
        setattr(self, key, value)
        return value

    def _leaf(self, value: object) -> object:
        if isinstance(value, Formula):
            return self._algebra.parser.parse(value.text)
        if isinstance(value, StoredName):
            return self._algebra.name(str(value))
        return _RecordView(value, self._algebra) if isinstance(value, Record) else value

    def __dir__(self) -> list[str]:
        return list(self._source.stored)

    def __repr__(self) -> str:
        return f"<{type(self._source).__name__} in SymPy: {', '.join(self._source.stored)}>"


class _RecordView(SymPyView, Mapping[str, Any]):
    def __getitem__(self, key: str) -> Any:
        if key not in self._source.stored:
            raise KeyError(key)
        return getattr(self, key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._source.stored)

    def __len__(self) -> int:
        return len(self._source.stored)
