"""The witness's half of `verify`: a result's text against the equations as typed, in balls.

The variables run along a ray y = s·v in a random direction, so that a series becomes a jet in s. A
coefficient of a residual whose ball excludes 0 proves the result wrong. A ball that is wide or NaN
proves nothing, so a right result never fails.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from random import Random

from dulac.cas_backend.balls import Ball, Jet, Node, Value, ball, coefficient, evaluate, precision
from dulac.cas_backend.balls.formulas import in_order, is_rational
from dulac.cas_backend.balls.numbers import BITS, is_nonzero, is_tiny
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.rounding import near_one
from dulac.cas_backend.spelling import abridged, fresh_name, join_terms
from dulac.commands.shared.local import base_point, field_of, formulas, ring_of, taken_names
from dulac.reading import Model
from dulac.reading.witness import Witness
from dulac.results import Formula, Record
from dulac.results.balls import enclose
from dulac.results.syntax import DECIMAL

Sample = Mapping[str, Ball]
Residuals = Iterable[tuple[str, Value]]
"""What must vanish, each after the words for it."""

_SAMPLES = 6
"""Both signs of each parameter, and two more pairs of mixed signs."""
_BRANCHED = re.compile(r"(?:sqrt|log|\ba(?:sin|cos|tan)h?|\*\*)\(")


def texts(shown: Iterable[Formula]) -> list[str]:
    return [formula.text for formula in shown]


class Rays:
    """Checks series of a model through one order."""

    def __init__(
        self, model: Model, variables: Sequence[str], order: int, digits: int | None = None
    ) -> None:
        """With `digits`, each number is taken to be right only to within its last place."""
        self.digits, self._near_one = digits, fresh_name("u", {*taken_names(model), *variables})
        self.model, self.witness = model, Witness(model)
        self.variables, self.order = variables, order
        self._random = Random(0)

    def require_conjugacy(
        self,
        mapping: Sequence[Formula],
        flow: Sequence[Formula],
        inverse: Sequence[Formula] | None = None,
    ) -> None:
        """Check that x = W(y, t) solves the equations where y' = R(y, t)."""
        order, time = self.order, self.model.time
        map_texts, flow_texts = self._texts(mapping), self._texts(flow)
        for name in self.model.located:  # its value is rounded too
            start = self.model.options["near"][name].replace("^", "**")
            map_texts[self._places[name]] += f" + ({start})*({self._near_one} - 1)"

        def residuals(sample: Sample) -> Residuals:
            ray = self._ray()
            rates = zip(ray, enclose(flow_texts, {**sample, **ray}), strict=True)
            if self.model.is_map:
                image, after = (enclose(map_texts, {**sample, **dict(y)}) for y in (ray, rates))
                yield from self._of_map(sample, ray, image, inverse)
                yield from self._of_equations(sample, image, after)
                return
            # As ε = s^(order + 1) lies beyond W, W(y + ε·R, t + ε) holds both W and its rate.
            moved = {y: _joined(ray[y], rate, order + 1) for y, rate in rates}
            moved[time] = _joined(sample[time], ball(1), order + 1)
            both = enclose(map_texts, {**sample, **moved})
            image = [_section(value, 0, order + 1) for value in both]
            drift = [_section(value, order + 1, order + 1) for value in both]
            yield from self._of_map(sample, ray, image, inverse)
            yield from self._of_equations(sample, image, drift)

        self._require(residuals, [*map_texts, *flow_texts])

    def require_polar_map(self, polar: Record, flow: Sequence[Formula]) -> None:
        """Check that z = r·exp(iθ) goes to radial·exp(i·(θ + angular))."""
        keys, places = polar.stored, {y: k for k, y in enumerate(self.variables)}
        others = [y for y in self.variables if not any(y in pair for pair in keys["pairs"])]
        claims = dict(zip(others, self._texts(keys["others"]), strict=True))
        images = {}
        for k, pair in enumerate(keys["pairs"]):
            radial, angular = self._texts([keys["radial"][k], keys["angular"][k]])
            r, theta = (Formula.name(keys[key][k]).text for key in ("radii", "angles"))
            for name, unit in zip(pair, ("I", "-I"), strict=True):
                images[name] = f"{r}*exp({unit}*{theta})"
                claims[name] = f"({radial})*exp({unit}*({theta} + ({angular})))"

        def residuals(sample: Sample) -> Residuals:
            values: dict[str, Value] = {**sample, **{x: self._number() for x in keys["angles"]}}
            for name in (*keys["radii"], *others):  # one term more, as 1/r may occur
                values[name] = Jet.of([0, self._number()], self.order + 2)
            values |= zip(images, enclose([*images.values()], values), strict=True)
            rights = enclose(self._texts(flow), values)
            for name, value in zip(claims, enclose([*claims.values()], values), strict=True):
                yield f"the polar form of {name}", value - rights[places[name]]

        self._require(residuals, [*claims.values()])

    def require_hamiltonian(
        self, mapping: Sequence[Formula], form: Formula, inverse: Sequence[Formula] | None
    ) -> None:
        """Check that H(W(y)) is the normal form."""

        def residuals(sample: Sample) -> Residuals:
            ray = self._ray()
            *image, claimed = enclose(self._texts([*mapping, form]), {**sample, **ray})
            yield from self._of_map(sample, ray, image, inverse)
            (energy,) = self._typed([self.witness.hamiltonian], sample, image)
            yield "the normal form", energy - claimed

        self._require(residuals, texts(mapping))

    def require_expansion(self) -> None:
        """Check the exact expansion of the right sides along a line through the point."""
        model, field = self.model, field_of(self.model)
        s = fresh_name("s", taken_names(model) | self.witness.parameters)
        ring = ring_of(field, model, [s], self.order)
        steps = (ring.generators()[0] * self._random.randint(1, 10**6) for _ in model.unknowns)
        line = [step + start for step, start in zip(steps, base_point(field, model), strict=True)]
        rights = expand_series(
            ring, model.right_sides, dict(zip(model.unknowns, line, strict=True))
        )
        shown = texts(formulas([*line, *rights]))

        def residuals(sample: Sample) -> Residuals:
            found = enclose(shown, {**sample, s: Jet.of([0, 1], self.order + 1)})
            yield from self._of_map(sample, {}, found[: len(line)], None)
            yield from self._of_equations(sample, found[: len(line)], found[len(line) :])

        self._require(residuals, shown)

    def _require(self, residuals: Callable[[Sample], Residuals], shown: Sequence[str]) -> None:
        """Raise `VerificationError` if a residual is surely not zero at some sample point."""
        # One random point decides an identity between functions without branches.
        branched = not self._is_rational or any(map(_BRANCHED.search, shown))
        count = _SAMPLES if branched and self.witness.parameters else 1
        for sample in self.witness.samples(count):
            for bits in (BITS, 8 * BITS):
                with precision(bits):
                    error = {self._near_one: near_one(self.digits)} if self.digits else {}
                    if self._are_tiny(residuals(sample | error), sample) or self.digits:
                        break

    def _texts(self, shown: Sequence[Formula]) -> list[str]:
        """A factor 1 that is not written may have been rounded as well."""
        if not self.digits:
            return texts(shown)
        error = self._near_one
        sums = (join_terms([f"{term}*{error}" for term in formula.terms()]) for formula in shown)
        return [DECIMAL.sub(rf"\g<0>*{error}", text) for text in sums]

    def _are_tiny(self, residuals: Residuals, sample: Sample) -> bool:
        tiny = True
        for words, residual in residuals:
            lowest = min(0, residual.start) if isinstance(residual, Jet) and residual.end > 0 else 0
            for degree in range(lowest, self.order + 1):
                value = coefficient(residual, degree)
                if is_nonzero(value):
                    raise VerificationError(
                        f"{words} fails at degree {degree}, with the equations as typed"
                        + at_sample(self.model, sample)
                    )
                tiny = tiny and is_tiny(value)
        return tiny

    def _of_equations(
        self, sample: Sample, states: Sequence[Value], rates: Sequence[Value]
    ) -> Residuals:
        """Yield what must vanish if the unknowns move at these rates."""
        found = self._typed(self.witness.residuals, sample, states, rates)
        yield from ((f"equation {k}", value) for k, value in enumerate(found, 1))
        for primed, state in self.model.states.items():
            if following := self.model.states.get(f"{primed}'"):
                rate, value = rates[self._places[state]], states[self._places[following]]
                yield f"{state}' = {following}", rate - value
        if not self._is_rational:
            yield from self._of_corners(sample, states, rates)

    def _of_map(
        self,
        sample: Sample,
        ray: Mapping[str, Jet],
        image: Sequence[Value],
        inverse: Sequence[Formula] | None,
    ) -> Residuals:
        unknowns, point = self.model.unknowns, evaluate(self.witness.point, sample)
        for name, value, start in zip(unknowns, image, point, strict=True):
            yield f"starting at the equilibrium in {name}", coefficient(value, 0) - start
        if inverse is not None:
            back = enclose(
                self._texts(inverse), {**sample, **dict(zip(unknowns, image, strict=True))}
            )
            for (name, given), value in zip(ray.items(), back, strict=True):
                yield f"the inverse for {name}", value - given

    def _of_corners(
        self, sample: Sample, states: Sequence[Value], rates: Sequence[Value]
    ) -> Residuals:
        """Yield what must vanish if the equations have one series on both sides of the point."""
        direction = [self._number() for _ in states]
        for side in (1, -1):
            line = [
                Jet.of([coefficient(state, 0), side * v], 2 * self.order + 2)
                for state, v in zip(states, direction, strict=True)
            ]
            values = self._bound(sample, line, [coefficient(rate, 0) for rate in rates])
            typed = self.witness.residuals
            pairs = zip(evaluate(typed, values), evaluate(typed, values, {}), strict=True)
            yield from (
                (f"the expansion of equation {k}", a - b) for k, (a, b) in enumerate(pairs, 1)
            )

    def _typed(
        self,
        typed: Sequence[Node],
        sample: Sample,
        states: Sequence[Value],
        rates: Sequence[Value] = (),
    ) -> list[Value]:
        """Evaluate on the complex ray, where a real unknown is still its own conjugate."""
        values = self._bound(sample, states, rates)
        conjugates = {name: value for name, value in values.items() if isinstance(value, Jet)}
        for name in self._complex_states(sample) if self._has_conjugates else ():
            for primed in (name, f"{name}'"):  # whose conjugates are unknowns in their own right
                if primed in values:
                    start = coefficient(values[primed], 0).conjugate()
                    conjugates[primed] = Jet.of([start, self._number()], self.order + 1)
        return evaluate(typed, values, conjugates)

    def _bound(
        self, sample: Sample, states: Sequence[Value], rates: Sequence[Value]
    ) -> dict[str, Value]:
        named = dict(zip(self.model.unknowns, states, strict=True))
        return self.witness.bind({**sample, **named}, rates)

    def _complex_states(self, sample: Sample) -> set[str]:
        """Return the states, by their primes, that the equations surely take off the real axis."""
        model, size = self.model, ball(2.0**-40)  # near enough to cross no cut
        point = [coefficient(value, 0) for value in evaluate(self.witness.point, sample)]
        found = {x for x, value in zip(model.unknowns, point, strict=True) if _is_complex(value)}
        found |= model.complex_parameters.intersection(model.unfolded)
        while True:
            near = {
                x: value + size * (self._number() + ball(1j) * self._number() * (x in found))
                for x, value in zip(model.unknowns, point, strict=True)
            }
            rates = zip(model.states.values(), self.witness.rates({**sample, **near}), strict=True)
            if not (more := {x for x, rate in rates if _is_complex(rate)} - found):
                return set(self.witness.bind(dict.fromkeys(found, size)))
            found |= more

    def _number(self) -> Ball:
        return ball(self._random.uniform(0.5, 1.5))

    def _ray(self) -> dict[str, Jet]:
        return {name: Jet.of([0, self._number()], self.order + 1) for name in self.variables}

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.model.unknowns)}

    @cached_property
    def _is_rational(self) -> bool:
        return is_rational([*self.witness.residuals, *self.witness.point])

    @cached_property
    def _has_conjugates(self) -> bool:
        return any(node.head == "conjugate" for node in in_order(self.witness.residuals))


def at_sample(model: Model, sample: Sample) -> str:
    """Name the values of the parameters, as the end of a sentence."""
    numbers = ((name, complex(sample[name])) for name in model.parameters)
    shown = ", ".join(f"{name} = {z if z.imag else z.real:.4g}" for name, z in numbers)
    return f", at {abridged(shown)}" if shown else ""


def _is_complex(value: Ball) -> bool:
    return is_nonzero(value - value.conjugate())


def _coefficients(value: Value, start: int, count: int) -> Iterator[Ball]:
    return (coefficient(value, k) for k in range(start, start + count))


def _section(value: Value, start: int, count: int) -> Jet:
    return Jet.of(_coefficients(value, start, count), count)


def _joined(low: Value, high: Value, count: int) -> Jet:
    return Jet.of([*_coefficients(low, 0, count), *_coefficients(high, 0, count)], 2 * count)
