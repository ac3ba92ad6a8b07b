"""What a command works on: the equations as a first-order system, with the options applied."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from dulac.cas_backend.symbolic import Expr, se
from dulac.cas_backend.term_error import TermError
from dulac.reading.evaluation import Definition
from dulac.reading.quoting import TypedTerms
from dulac.reading.scope import Scope
from dulac.reading.spans import Span
from dulac.reading.tokens import Code


@dataclass(frozen=True)
class Model:
    """The system ``unknowns[k]' = right_sides[k]``, or a Hamiltonian and its pairs."""

    time: str
    unknowns: tuple[str, ...]
    """First-order states in order, then the unfolded parameters. Hamiltonian: q1, p1, q2, p2…"""
    right_sides: tuple[Expr, ...]
    """With values put in. An unfolded parameter with the value v stands as v + itself."""
    point: tuple[Expr, ...]
    """The expansion point, one entry an unknown. Only an equilibrium that moves holds unfolded
    parameters."""
    parameters: tuple[str, ...] = ()
    """The names left literal, those in the point and the initial values included."""
    complex_parameters: frozenset[str] = frozenset()
    unfolded: tuple[str, ...] = ()
    located: tuple[str, ...] = ()
    """The parameters that a guess names, which are unfolded about their guessed values. With
    ``near`` among the `options`, `point` is only that guess."""
    positive: tuple[Expr, ...] = ()
    """Expressions in the parameters that are assumed to be > 0."""
    nonzero: tuple[Expr, ...] = ()
    """What was divided by to solve for the highest derivatives. May hold unknowns and time."""
    initial: Mapping[str, Expr] = field(default_factory=dict)
    """Initial values: `init=` over the file's own."""
    initial_time: Expr = field(default_factory=lambda: se.Integer(0))
    """When the initial values hold."""
    kept_values: Mapping[str, Expr] = field(default_factory=dict)
    """The values of names that were unfolded or kept as symbols, where they have one."""
    period: int = 0
    """For a map, and only then, how many of its steps the `right_sides` make. They are the next
    values of the unknowns, an unfolded parameter's being itself, and `time` is the index."""
    hamiltonian: Expr | None = None
    angles: tuple[tuple[str, str], ...] = ()
    """The pairs of an angle and its action. Actions may be among what is `positive`."""
    delaunay: tuple[tuple[str, str], ...] = ()
    """Delaunay's three among them. H then holds a, e, inc, r and f, and has no right sides."""
    equations: str = ""
    """The input in the plain equation language. With `options` it reads back to this model."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """The reading options that were given, as JSON data and as keywords of `read_model`."""
    readings: tuple[str, ...] = field(default=(), compare=False)
    """Sentences that say how each name was read."""
    caller_symbols: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """The SymPy objects that the caller used, by name."""
    time_point: Expr = field(default_factory=lambda: se.Integer(0))
    """With ``at_time``, the point of the independent variable; ``se.oo`` for infinity."""
    scope: Scope = field(default_factory=Scope, compare=False, repr=False)
    definitions: Mapping[str, Definition] = field(default_factory=dict, compare=False, repr=False)
    """These two let a claim be read with the file's names, definitions and values."""
    sides: Sequence[tuple[Code, Code]] = field(default=(), compare=False, repr=False)
    """The two sides of each equation as typed, before values go in or anything is solved for."""
    states: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    """The name of each first-order state, by its name with primes."""
    spare: Mapping[str, Span] = field(default_factory=dict, compare=False, repr=False)
    """Where `values=` gives values to names that the equations lack, and a claim must hold."""
    typed: TypedTerms | None = field(default=None, compare=False, repr=False)

    @property
    def is_map(self) -> bool:
        return self.period > 0

    @property
    def typed_names(self) -> list[str]:
        """The unknowns as the user knows them: x' for the state x_t."""
        primed = {state: name for name, state in self.states.items()}
        return [primed.get(name, name) for name in self.unknowns]

    @contextmanager
    def quoting_terms(self) -> Iterator[None]:
        """Let the refusal of a term show it as it was typed, with its line and column."""
        try:
            yield
        except TermError as error:
            raise (self.typed.placed(error) if self.typed else error) from None
