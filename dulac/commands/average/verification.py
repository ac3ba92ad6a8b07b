"""Checks of an averaged system: exactly, and in balls against the equations as typed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING

from dulac.algorithms.local.run import PLAIN
from dulac.cas_backend.balls import (
    Jet,
    Node,
    Value,
    ball,
    coefficient,
    derivative,
    evaluate,
    is_nonzero,
    numbers,
    precision,
    substitute,
)
from dulac.cas_backend.balls.builtins import from_expressions
from dulac.cas_backend.balls.formulas import ONE, ZERO, names_in, total
from dulac.cas_backend.balls.samples import sample_points
from dulac.cas_backend.errors import VerificationError
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.harmonics import find_frequencies
from dulac.cas_backend.poisson.series import SeriesRing
from dulac.cas_backend.term_error import TermError
from dulac.commands.average.keys import keys_of
from dulac.commands.average.orbit import ANOMALY, elements
from dulac.commands.shared.local import field_of
from dulac.commands.shared.substitution import require_zero
from dulac.commands.shared.verification import require, require_problem
from dulac.reading.witness import Witness
from dulac.results import Formula
from dulac.results.nodes import to_nodes
from dulac.results.shapes import leaves

if TYPE_CHECKING:
    from dulac.commands.average.result import AveragedSystem

_SPARE = 6
"""Jets are this much longer than the order, as a quotient such as sin(eps*x)/eps uses some up."""
_QUADRATURE = 1e-9
"""At e = 1/8 the trapezoidal rule gains a digit a point, once it resolves the harmonics of H."""


def verify(result: AveragedSystem) -> None:
    model, stored, options = result.model, result.stored, result.options
    require_problem(result, order=result.order, keep_symbolic=[result.small])
    if not model.angles:
        _require_invariance(result)
    with precision():
        judge = _Judge(result)
        for sample in judge.samples():
            judge.require_motion(sample)
            if "hamiltonian" in stored:
                judge.require_energy(sample)
        # What no residual shows: that the means are 0, the generators, and the divisors.
        again = keys_of(
            model, result.order, options.get("over", ()), options.get("keep", ()), PLAIN.report
        )
        require([*again["variables"]] == result.variables, "variables")
        require(
            again.get("transformation_order") == result.transformation_order, "transformation_order"
        )
        require(
            {*again["nonzero"]} <= {x.text for x in stored["nonzero"]}, "nonzero", "lacks a divisor"
        )
        for key in ("slow", "transformation", "generators", "hamiltonian"):
            expected = again.get(key, [])
            ours = judge.nodes(expected if isinstance(expected, list) else [expected])
            theirs = judge.nodes(leaves(stored.get(key, ())))
            require(len(ours) == len(theirs), key)
            for sample in judge.samples():
                differences = _values([a - b for a, b in zip(ours, theirs, strict=True)], sample)
                judge.require_small(differences, result.order + _SPARE - 1, f'"{key}"')


def _values(formulas: Sequence[Node], values: Mapping[str, Value]) -> list[Value]:
    """Continue analytically along the jets: a sample may put sqrt(J) on its branch cut."""
    return evaluate(formulas, values, {})


def _require_invariance(result: AveragedSystem) -> None:
    """Substitute exactly, unless a drift or a frequency with ε makes W no Poisson series."""
    model, field, small = result.model, field_of(result.model), result.small
    forced = [*model.right_sides, *result.transformation]
    frequencies = find_frequencies(field, forced, model.time, [*model.unknowns, small])
    field.declare(result.variables)
    ring = SeriesRing(field, [small], order=result.order, time=model.time, frequencies=frequencies)
    try:
        mapping, slow = (expand_series(ring, v) for v in (result.transformation, result.slow))
        rights = expand_series(
            ring, model.right_sides, dict(zip(model.unknowns, mapping, strict=True))
        )
    except TermError:
        return
    rates = [*zip([*result.variables, model.time], [*slow, ring.constant(1)], strict=True)]
    lefts = (ring.dot((x.derivative(name), rate) for name, rate in rates) for x in mapping)
    residuals = ((a - b).truncated(result.order) for a, b in zip(lefts, rights, strict=True))
    require_zero(residuals, model.unknowns, "the equation")


class _Judge:
    """The result's formulas at random points, as jets in the small parameter."""

    def __init__(self, result: AveragedSystem) -> None:
        self.result, self.model, self.witness = result, result.model, Witness(result.model)
        orbit = elements(self.model)
        self.orbit = dict(zip(orbit, from_expressions([*orbit.values()]), strict=True))
        self.slow = self.nodes(result.stored["slow"])
        self.mapping = self.nodes(result.stored["transformation"])
        self.through = result.transformation_order or result.order
        self.samples = cache(self._samples)

    def nodes(self, formulas: Iterable[Formula]) -> list[Node]:
        return to_nodes((formula.text for formula in formulas), self.orbit)

    def _samples(self) -> list[dict[str, Value]]:
        model, result = self.model, self.result
        names = {*self.witness.parameters, model.time, *result.variables}
        count = 1 if model.delaunay else 2
        found = sample_points(
            names, count, from_expressions(model.positive), model.complex_parameters
        )
        small = Jet.of([0, 1], result.order + _SPARE)
        samples: list[dict[str, Value]] = [{**sample, result.small: small} for sample in found]
        for sample in samples if model.delaunay else ():
            (_, long), (_, short), (_, polar) = model.delaunay
            sample[long] = size = ball(abs(complex(coefficient(sample[long], 0))))
            sample[short], sample[polar] = size * 127 / 128, size * 3 / 7
            self._place(sample, ball(0.9))
        return samples

    def _place(self, values: dict[str, Value], anomaly: Value) -> None:
        values[ANOMALY] = anomaly
        values[self.model.delaunay[0][0]] = _values([self._kepler()], values)[0]

    def _kepler(self) -> Node:
        return Node.name(ANOMALY) - self.orbit["e"] * Node("sin", Node.name(ANOMALY))

    def _rate(self, formula: Node, rates: Mapping[str, Node]) -> Node:
        """Differentiate along some rates. Kepler's equation gives that of the eccentric anomaly."""
        if self.orbit:
            mean, kepler = rates.get(self.model.delaunay[0][0], ZERO), self._kepler()
            slope = derivative(kepler, {ANOMALY: ONE}.get)
            rates = {**rates, ANOMALY: (mean - derivative(kepler, rates.get)) / slope}
        return derivative(formula, rates.get)

    def _field(self, energy: Node) -> list[Node]:
        names = self.model.unknowns
        pairs = zip(names[::2], names[1::2], strict=True)
        return [
            x
            for q, p in pairs
            for x in (self._rate(energy, {p: ONE}), -self._rate(energy, {q: ONE}))
        ]

    def _true(self, sample: Mapping[str, Value]) -> dict[str, Value]:
        """Return the sample with the true variables."""
        true = {
            **sample,
            **dict(zip(self.model.unknowns, _values(self.mapping, sample), strict=True)),
        }
        if self.orbit:
            defect = self._kepler() - Node.name(self.model.delaunay[0][0])
            step = Node.name(ANOMALY) - defect / derivative(defect, {ANOMALY: ONE}.get)
            for _ in range(self.result.order.bit_length()):  # Newton's method doubles the degree
                true[ANOMALY] = _values([step], true)[0]
        return true

    def require_small(self, residuals: Sequence[Value], through: int, what: str) -> None:
        for residual in residuals:
            for degree in range(through + 1):
                if is_nonzero(coefficient(residual, degree)):
                    raise VerificationError(
                        f"{what} fails at degree {degree}, with the equations as typed"
                    )

    def require_motion(self, sample: Mapping[str, Value]) -> None:
        """Check that the transformation takes the slow motion to a solution."""
        model, witness = self.model, self.witness
        require(model.time not in names_in(self.slow), "slow", "holds the time")
        along = {**dict(zip(self.result.variables, self.slow, strict=True)), model.time: ONE}
        rates = _values([self._rate(x, along) for x in self.mapping], sample)
        true = self._true(sample)
        if model.hamiltonian is None:
            bound = witness.bind(true, rates)
            lower = [r - bound[f"{x}'"] for x, r in zip(model.states, rates, strict=True)]
            residuals = [*_values(witness.residuals, bound), *lower]
        else:
            field = _values(self._field(*substitute([witness.hamiltonian], self.orbit)), true)
            residuals = [a - b for a, b in zip(rates, field, strict=True)]
        self.require_small(residuals, self.through, "the equation")

    def require_energy(self, sample: Mapping[str, Value]) -> None:
        """Check that K gives the slow equations, and that it is H in the mean variables."""
        (mean,) = self.nodes([self.result.stored["hamiltonian"]])
        (energy,) = substitute([self.witness.hamiltonian], self.orbit)
        differences = [a - b for a, b in zip(self._field(mean), self.slow, strict=True)]
        self.require_small(_values(differences, sample), self.result.order, '"slow"')
        (claimed,) = _values([mean], sample)
        if not self.witness.is_forced:
            (true,) = _values([energy], self._true(sample))
            self.require_small([true - claimed], self.through, '"hamiltonian"')
        if self.through < self.result.order:
            last = complex(coefficient(claimed, self.result.order))
            agrees = (self._is_mean(last, energy, dict(sample), count) for count in (24, 96))
            require(any(agrees), "hamiltonian", "is not the mean over the orbit")

    def _is_mean(
        self, claimed: complex, energy: Node, sample: dict[str, Value], count: int
    ) -> bool:
        """Find the last degree of K by quadrature, although that of the transformation is missing.

        Only the mean of its L matters. As ∮ p·dq around the orbit is invariant, that is minus the
        mean of Σ Δp·∂Δq/∂l, where Δ is the true value less the mean one.
        """
        (anomaly, long), order = self.model.delaunay[0], self.result.order
        shifts = [
            x - Node.name(name) for x, name in zip(self.mapping, self.model.unknowns, strict=True)
        ]
        area = total(
            [
                p * self._rate(q, {anomaly: ONE})
                for q, p in zip(shifts[::2], shifts[1::2], strict=True)
            ]
        )
        others = [area, self._rate(energy, {long: ONE}), self.orbit["r"] / self.orbit["a"]]
        terms = []
        for k in range(count):
            self._place(sample, numbers.pi() * 2 * k / count)
            swept, rate, weight = _values(others, sample)
            true = coefficient(_values([energy], self._true(sample))[0], order)
            term = true - coefficient(rate, 0) * coefficient(swept, order)
            terms.append(complex(term * coefficient(weight, 0)) / count)
        return abs(sum(terms) - claimed) <= _QUADRATURE * sum(map(abs, terms))
