"""The equations as they were typed, evaluated in ball arithmetic.

A computation and its exact check share SymEngine's reading of the equations and the exact field, so
a fault in either passes unseen. The witness uses neither.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property

from dulac.cas_backend.balls import Ball, Node, Value, ball, coefficient, derivative, evaluate
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.balls.formulas import ONE, ZERO, names_in, substitute
from dulac.cas_backend.balls.numbers import solve
from dulac.cas_backend.balls.samples import sample_points
from dulac.reading.evaluation import Definition
from dulac.reading.model import Model
from dulac.reading.tokens import Code
from dulac.reading.unsimplified import FormulaReader


class Witness:
    """A model's typed formulas. Their names are the time, the parameters, and x, x', x''…

    An unfolded parameter stands for its distance from its value, as in the model.

    >>> from dulac.reading import read_model
    >>> witness = Witness(read_model("2*x*x' = sqrt(1/a)"))
    >>> complex(witness.rates({"x": ball(1), "a": ball(-4)})[0])
    0.25j
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._primed = {state: primed for primed, state in model.states.items()}
        self._unknowns = {primed.rstrip("'") for primed in model.states}
        origin = {name: ZERO for name in model.unfolded if name not in model.definitions}
        valued = FormulaReader(model.definitions, origin, self._rate)
        self._fixed = {state: Node.name(primed) for state, primed in self._primed.items()}
        self._fixed |= {name: Node.name(name) for name in model.options.get("keep_symbolic", ())}
        for name in model.unfolded:
            if name in model.definitions:
                self._fixed[name] = valued.translate(model.definitions[name].code) + Node.name(name)
        self._translator = FormulaReader(model.definitions, self._fixed, self._rate)

    def _rate(self, name: str) -> Node | None:
        if name == self.model.time:
            return ONE
        return Node.name(f"{name}'") if name.rstrip("'") in self._unknowns else None

    def translate(self, code: Code, definitions: Mapping[str, Definition] | None = None) -> Node:
        """Return the formula of a code, with the model's definitions and values, and any others."""
        if not definitions:
            return self._translator.translate(code)
        fixed = {name: node for name, node in self._fixed.items() if name not in definitions}
        merged = {**self.model.definitions, **definitions}
        return FormulaReader(merged, fixed, self._rate).translate(code)

    def derivative(self, formula: Node, by: str | None = None) -> Node:
        """Return the total derivative by time, or the partial one `by` a name."""
        return derivative(formula, self._rate if by is None else {by: ONE}.get)

    @cached_property
    def hamiltonian(self) -> Node:
        definitions = self.model.definitions
        if "H" in definitions:
            return self.translate(definitions["H"].code)
        return self.translate(definitions["H("].code)

    @cached_property
    def sides(self) -> list[tuple[Node, Node]]:
        """The two sides of each equation; for a Hamiltonian, of Hamilton's equations."""
        if self.model.hamiltonian is None:
            typed = [(self.translate(a), self.translate(b)) for a, b in self.model.sides]
            return self._of_map(typed) if self.model.is_map else typed
        names, sides = list(self.model.states), []
        for q, p in zip(names[::2], names[1::2], strict=True):
            sides.append((Node.name(f"{q}'"), self.derivative(self.hamiltonian, p)))
            sides.append((Node.name(f"{p}'"), -self.derivative(self.hamiltonian, q)))
        return sides

    def _of_map(self, typed: list[tuple[Node, Node]]) -> list[tuple[Node, Node]]:
        """Give the iterate outright. Only where the typed sides cannot is it the model's."""
        model = self.model
        rights = {left.content: right for left, right in typed if left.head == "name"}
        for _ in typed if rights.keys() == {*self.highest} else ():
            if names_in(rights.values()).isdisjoint(rights):
                break
            rights = dict(zip(rights, substitute([*rights.values()], rights), strict=True))
        if rights.keys() == {*self.highest} and names_in(rights.values()).isdisjoint(rights):
            images = step = [rights[name] for name in self.highest]
            for _ in range(1, model.period):
                images = substitute(step, dict(zip(model.states, images, strict=True)))
        elif model.period == 1 and len(typed) == 1:
            return typed
        else:
            images = from_expressions(model.right_sides[: len(model.states)])
        return [*zip(map(Node.name, self.highest), images, strict=True)]

    @cached_property
    def residuals(self) -> list[Node]:
        """Each left side less its right side."""
        return [left - right for left, right in self.sides]

    @cached_property
    def point(self) -> list[Node]:
        """The expansion point, one entry an unknown, where the unfolded parameters are 0."""
        at_rest = dict.fromkeys(self.model.unfolded, ZERO)
        return substitute(from_expressions(self.model.point), at_rest)

    def samples(self, count: int = 4, more: Collection[str] = ()) -> Iterator[dict[str, Ball]]:
        """Yield exact values that obey the assumptions, for the parameters, the time and `more`.

        Fewer come, or none, if the assumptions leave too little room.
        """
        model = self.model
        names = {*self.parameters, model.time, *more}
        positive = from_expressions(model.positive)
        return sample_points(names, count, positive, model.complex_parameters)

    @cached_property
    def parameters(self) -> set[str]:
        """Those of the model, and those that cancel in it, as in a/a."""
        return {*self.model.parameters, *self._names - self._moving} - {self.model.time}

    @property
    def is_forced(self) -> bool:
        return self.model.time in self._names

    @cached_property
    def _names(self) -> set[str]:
        energy = [] if self.model.hamiltonian is None else [self.hamiltonian]
        return names_in([*self.residuals, *self.point, *energy])

    @cached_property
    def _moving(self) -> set[str]:
        return {*self.model.states, *self.highest, *self.model.unfolded}

    @cached_property
    def highest(self) -> list[str]:
        """The highest derivative of each unknown."""
        states = self.model.states
        return [f"{primed}'" for primed in states if f"{primed}'" not in states]

    def bind(self, values: Mapping[str, Value], rates: Sequence[Value] = ()) -> dict[str, Value]:
        """Name the states in `values` by primes, and add the highest of their `rates`."""
        bound = {f"{primed}'": rate for primed, rate in zip(self.model.states, rates, strict=False)}
        return bound | {self._primed.get(name, name): value for name, value in values.items()}

    def rates(self, values: Mapping[str, Value]) -> list[Ball]:
        """Return the derivative of each first-order state, given the states and a sample."""
        bound = self.bind(values)
        explicit = self._explicit
        if explicit is not None:
            bound |= zip(explicit, evaluate([*explicit.values()], bound), strict=True)
        else:
            bound |= zip(self.highest, self._solve_for_highest(bound), strict=True)
        return [coefficient(bound[f"{primed}'"], 0) for primed in self.model.states]

    @cached_property
    def _explicit(self) -> dict[str, Node] | None:
        """The right side of each highest derivative, if the equations are solved for them."""
        rights = {left.content: right for left, right in self.sides if left.head == "name"}
        solved = rights.keys() == {*self.highest} and names_in(rights.values()).isdisjoint(rights)
        return rights if solved else None

    def _solve_for_highest(self, bound: Mapping[str, Value]) -> list[Ball]:
        values = {**bound, **dict.fromkeys(self.highest, ball(0))}
        rests = [[-coefficient(rest, 0)] for rest in evaluate(self.residuals, values)]
        return [rate for (rate,) in solve(self.slopes(self.highest, values), rests)]

    def slopes(self, names: Sequence[str], values: Mapping[str, Value]) -> list[list[Ball]]:
        """Return the derivative of each residual by each of the `names`."""
        places = [(k, x) for k, row in enumerate(self._gradients) for x in names if x in row]
        found = evaluate([self._gradients[k][x] for k, x in places], values)
        slopes, zero = dict(zip(places, found, strict=True)), ball(0)
        rows = range(len(self.residuals))
        return [[coefficient(slopes.get((k, x), zero), 0) for x in names] for k in rows]

    @cached_property
    def _gradients(self) -> list[dict[str, Node]]:
        return [
            {name: self.derivative(residual, name) for name in names_in([residual]) & self._moving}
            for residual in self.residuals
        ]

    def at_rest(self, sample: Mapping[str, Ball]) -> dict[str, Ball]:
        """Add the point to a sample."""
        point = (coefficient(value, 0) for value in evaluate(self.point, sample))
        return {**sample, **dict(zip(self.model.unknowns, point, strict=True))}

    def jacobian(self, sample: Mapping[str, Ball]) -> list[list[Ball]]:
        """Return the linear part of the first-order system at its equilibrium."""
        states = list(self.model.states)
        point = self.at_rest(sample)
        values = self.bind(point, [point[x] if self.model.is_map else ball(0) for x in states])
        rows = solve(self.slopes(self.highest, values), self.slopes(states, values))
        solved = dict(zip(self.highest, rows, strict=True))
        return [
            [-entry for entry in solved[rate]]
            if rate in solved
            else [ball(x == rate) for x in states]
            for rate in (f"{primed}'" for primed in states)
        ]
