"""The one shape of every result."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from typing import TYPE_CHECKING, Any, Literal, Self

from dulac.cas_backend.errors import InputError, VerificationError
from dulac.results.contents import Contents
from dulac.results.files import check_distinct, write_whole
from dulac.results.formula import Formula
from dulac.results.shapes import Conformer, leaves
from dulac.results.syntax import user_names
from dulac.results.writers import write

if TYPE_CHECKING:
    import networkx as nx
    from numpy.typing import NDArray

    from dulac.poisson.series import PoissonSeries
    from dulac.results.to_sympy import SymPyView

_MISFITS = (
    ArithmeticError,
    AssertionError,
    AttributeError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
)


class Result(Contents):
    """What a command returns: frozen, with the keys of its JSON as attributes.

    Expressions are SymEngine's, made on first use. A key that is absent reads as None.
    """

    _file: str | None = None
    _unrounded: Any = None

    # What a kind of result supplies, beside `document` and `ideal`.

    def _substitute(self) -> None:
        """Put the result into the equations of `model`; raise `VerificationError` if it fails."""
        raise NotImplementedError

    def _witness(self) -> None:
        """Check the result against the equations as typed, where `_substitute` refuses them."""

    def _witness_decimals(self) -> None:
        """Check a result that was computed in decimals against the equations as typed."""

    def _arguments(self, attribute: str) -> Sequence[str]:
        """Return the names, time aside, that are the arguments of an attribute in `lambdify`."""
        if attribute.startswith("polar.") and "polar" in self.stored:
            return self._polar_arguments()
        key = {"inverse": "unknowns", "in_actions": "actions"}.get(attribute, "variables")
        return tuple(self.stored.get(key, ()))

    def _polar_arguments(self) -> list[str]:
        """The radii, and then whichever angles and other variables occur."""
        polar = self.stored["polar"]
        formulas = (leaf for leaf in leaves(polar) if isinstance(leaf, Formula))
        used = {name for formula in formulas for name in user_names(formula.text)}
        others = (*polar.angles, *self.stored["variables"])
        return [*polar.radii, *(name for name in others if name in used)]

    # What every kind gets.

    def verify(self) -> Literal[True]:
        """Substitute the result into its equations. Return True, or raise `VerificationError`."""
        with self._blaming_the_file():
            if "digits" in self.stored:
                return self._verify_decimals()
            try:
                self._substitute()
            except InputError:
                if "modulus" not in self.stored:
                    self._witness()  # an earlier version may have answered, and wrongly
                raise
        return True

    def _verify_decimals(self) -> Literal[True]:
        """Compare every key with a new computation, and substitute that if it is exact."""
        from dulac.results.decimals import recomputed, require_same

        fresh: Result = self._unrounded or recomputed(self)
        require_same(self, fresh.rounded(self.digits), self.stored["digits"])
        if (exact := fresh._unrounded or fresh).digits is None:
            return exact.verify()
        self._witness_decimals()
        return True

    def rounded(self, digits: int | str | None) -> Self:
        """Return the result with each number as a decimal of so many right significant digits."""
        if digits is None:
            return self
        from dulac.cas_backend.rounding import read_digits
        from dulac.results.decimals import rounded_keys

        if (count := read_digits(digits)) == (self.digits or "exact"):
            return self
        keys, result = rounded_keys(self, count), self._replaced(digits=count)
        result.__setstate__({**result.stored, **keys, "digits": count})
        vars(result)["_unrounded"] = self._unrounded if self.digits else self
        return result

    def _replaced(self, **keys: object) -> Self:
        """Return the result with other values for some keys."""
        conformer, result = Conformer(self.stored), object.__new__(type(self))
        new = {key: conformer.conform(keys[key], self._shapes[key], key) for key in keys}
        stored = {**self.stored, **{k: v for k, v in new.items() if v is not None}}
        vars(result).update(vars(self))
        result.__setstate__({key: stored[key] for key in self._shapes if key in stored})
        return result

    def export(self, format: str = "text") -> str:
        """Return the result as text, json, latex, sympy, mathematica, maple, maxima or singular."""
        return "".join(self.chunks(format))

    def chunks(self, format: str | Callable[[Contents], Iterator[str]]) -> Iterator[str]:
        """Yield an export piece by piece, in a format or by a writer."""
        with self._blaming_the_file():
            yield from format(self) if callable(format) else write(self, format)

    def to_json(self) -> str:
        """Return the JSON text."""
        return self.export("json")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON, whole or not at all. `dulac.load` reopens it."""
        check_distinct(self._inputs, {os.fspath(path): path})
        write_whole(path, self.chunks("json"))

    def series(self, attribute: str) -> "list[PoissonSeries]":
        """Return an attribute, such as "transformation" or "polar.radial", as series of one ring.

        The ring has the result's assumptions, divisors and modulus.
        """
        raise InputError(
            f"a result of {self.kind} holds no Poisson series; use its attributes, or to_sympy()"
        )

    def to_sympy(self) -> "SymPyView":
        """Return the same attributes in SymPy, over the symbols that the caller used."""
        from dulac.results.to_sympy import SymPyAlgebra, SymPyView

        return SymPyView(self, SymPyAlgebra(self._caller_symbols))

    def to_networkx(self) -> "nx.DiGraph[int]":
        """Return ``graph``, the changes of variables, as a networkx graph."""
        import networkx as nx

        if "graph" not in self.stored:
            raise InputError("this result has no graph of its changes of variables")
        with self._blaming_the_file():
            return nx.DiGraph(
                nx.node_link_graph(deepcopy(self.stored["graph"].data), edges="edges")
            )

    def lambdify(
        self, attribute: str, values: Mapping[Any, Any] | None = None
    ) -> Callable[..., "NDArray[Any]"]:
        """Return an attribute, such as "transformation" or "polar.radial", as a NumPy function.

        It takes one argument for each variable, and then time where that occurs, and returns one
        array for each entry, along the first axis. `values` gives numbers for all other names;
        those at which the result does not hold are refused. Values are right to about 12 digits.
        """
        from dulac.results.numeric import lambdify

        if "modulus" in self.stored:
            raise InputError("a result modulo a prime has no numerical values")
        with self._blaming_the_file():
            return lambdify(self, attribute, self._arguments(attribute), values or {})

    @classmethod
    def _from_file(cls, keys: Mapping[str, object], conformer: Conformer, file: str) -> Self:
        result = object.__new__(cls)._fill(keys, conformer, "")
        vars(result)["_file"] = file
        return result

    @contextmanager
    def _blaming_the_file(self) -> Iterator[None]:
        """Keys of the right shapes can still contradict each other, if they come from a file."""
        try:
            yield
        except _MISFITS as error:
            if self._file is None or isinstance(error, InputError | VerificationError):
                raise
            raise InputError(
                f"{self._file} is damaged: its parts do not fit together ({error}); "
                "compute the result again"
            ) from error

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (type(self), dict(self.stored), self._caller_symbols, self._inputs)

    def __str__(self) -> str:
        return self.export("text")

    def __repr__(self) -> str:
        from dulac.results.writers.text import brief

        with self._blaming_the_file():
            return brief(self)

    def _repr_latex_(self) -> str:
        from dulac.results.writers.latex import brief

        with self._blaming_the_file():
            return brief(self)


def _unpickle(
    cls: type[Result],
    stored: dict[str, Any],
    symbols: Mapping[str, object],
    inputs: Sequence[str] = (),
) -> Result:
    result = object.__new__(cls)
    result.__setstate__(stored)
    vars(result).update(_caller_symbols=symbols, _inputs=inputs)
    return result
