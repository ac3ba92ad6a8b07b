"""What every result holds: all that the writers and `lambdify` know of one."""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, cast

from dulac.cas_backend.errors import InputError
from dulac.cas_backend.symbolic import Expr
from dulac.results.assumptions import Assumption, assumed_in, has_assumptions, sentence
from dulac.results.document import Block
from dulac.results.formula import Formula
from dulac.results.shapes import Data, Keyed, Name, StoredName, leaves

if TYPE_CHECKING:
    from dulac.reading.model import Model

FORMAT = 1


class Contents(Keyed):
    """The keys that all kinds of result share, and the problem that they were computed from."""

    format: ClassVar[int] = FORMAT
    kind: ClassVar[str]
    proviso: ClassVar[str] = "This holds"
    """How the sentence on ``nonzero`` begins."""

    discrete: bool | None
    """True for a map. `time` is then its index, and what is a rate for a flow is the next value."""
    time: Name
    unknowns: list[Name]
    parameters: list[Name]
    equations: str
    options: dict[str, Data]
    readings: list[str] | None
    """Sentences that say how each name was read."""
    assumptions: list[str] | None
    """Sentences that say what was assumed, beyond ``nonzero``."""
    digits: int | None
    """How many significant digits each decimal has. Without it, the formulas are exact."""

    _caller_symbols: Mapping[str, object] = {}
    _inputs: Sequence[str] = ()
    """The files that the result was computed from, which `save` must not replace."""

    def __init__(self, model: "Model", options: Mapping[str, Data], /, **keys: object) -> None:
        """Take the command's own `options` as JSON data; those that are None are left out.

        `keys` may also replace what comes from the model, such as ``parameters``.
        """
        given = {key: value for key, value in options.items() if value is not None}
        common = {
            "discrete": model.is_map or None,
            "time": model.time,
            "unknowns": model.unknowns,
            "parameters": model.parameters,
            "equations": model.equations,
            "options": {**model.options, **given},
            "readings": model.readings,
        }
        assumed = assumed_in(model)
        if assumed:
            others = cast("Iterable[str] | None", keys.get("assumptions"))
            keys["assumptions"] = [sentence(assumed), *(others or ())]
        super().__init__(**(common | keys))
        vars(self)["assumed"] = assumed
        vars(self)["_caller_symbols"] = dict(model.caller_symbols)
        self._protect(*{code.span.origin for code in (model.typed.codes if model.typed else ())})

    def _protect(self, *origins: str) -> None:
        files = (os.path.realpath(origin) for origin in origins if os.path.isfile(origin))
        vars(self)["_inputs"] = (*self._inputs, *files)

    def document(self) -> Iterable[Block]:
        """Tell the result. The writers put the readings before it and the assumptions after."""
        raise NotImplementedError

    def ideal(self) -> Iterable[Formula | Expr] | None:
        """Return the coefficients that generate the ideal of the Singular export, if it has one."""
        return None

    @cached_property
    def model(self) -> "Model":
        """The problem, read again from ``equations`` and those ``options`` that are for reading."""
        if "near" not in self.options:
            return self.read_again()
        guess, point = self.read_again(), self.stored["point"]
        named = (*guess.states.values(), *guess.located)
        near = {name: point[name].text for name in named}
        fixed = {name: near.pop(name) for name in guess.located if name not in guess.unfolded}
        values = self.options.get("values", {}) | fixed
        return self.read_again(near=near, values=values, keep_symbolic=())

    def _keywords(self) -> dict[str, Any]:
        """Return those with which the command's function gives this result, before rounding."""
        options = self.options
        if start := options.get("initial_time"):
            options["init"] = {f"{x}({start})": v for x, v in options.get("init", {}).items()}
        return options

    def read_again(self, **changes: Any) -> "Model":
        """Read the problem, with some of its options changed."""
        from dulac.reading import read_saved

        model = read_saved(self.equations, self.options | changes)
        if model.is_map != bool(self.discrete):
            raise InputError('"discrete" and "equations" differ on whether this is a map')
        return model

    @cached_property
    def assumed(self) -> Sequence[Assumption]:
        """The inequalities that the problem assumes of its parameters."""
        return assumed_in(self.model) if has_assumptions(self.equations, self.options) else ()

    @cached_property
    def names(self) -> frozenset[str]:
        """Every name that the result lists."""
        return frozenset(str(leaf) for leaf in leaves(self) if isinstance(leaf, StoredName))
