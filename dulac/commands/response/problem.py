"""From a model and the options of ``response`` to its keys."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from dulac.algorithms.averaging.phases import with_harmonics
from dulac.algorithms.local.dynamics import FLOW
from dulac.algorithms.local.mode_order import ordered_eigenvalues
from dulac.algorithms.local.system import LocalSystem
from dulac.algorithms.response.curve import SPARE_DEGREES, FrequencySweep
from dulac.algorithms.response.orbits import Orbits
from dulac.algorithms.response.relation import relation
from dulac.algorithms.response.roots import Truncated
from dulac.algorithms.response.series import Degree, SteadyStates
from dulac.cas_backend.domains.samples import Samples
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers import matrix as matrices
from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.matrix import Vector
from dulac.cas_backend.numbers.messages import in_message
from dulac.cas_backend.numbers.printing import nonzero_texts, product_text
from dulac.cas_backend.numbers.signs import conjugate, is_real
from dulac.cas_backend.numeric.plain import FloatFunction, float_value
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.harmonics import find_frequencies
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.poisson.series_calculus import rewritten
from dulac.cas_backend.spelling import fresh_name, join_terms
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.commands.shared.local import base_point, field_of, point_in_words, taken_names
from dulac.commands.shared.numerical import read_grid, read_tolerance
from dulac.reading import Model
from dulac.results import Formula

_FORCE = "force phasor", "conjugate phasor"
"""u and ū. No user's names."""
_VARIABLES = "mode phasor", "conjugate mode", *_FORCE
_TAKES_PART = 0.1
"""The unknown that measures the mode has at least this share of the eigenvector's largest entry."""
_MOST_FREQUENCIES = 10_000
"""More than a picture has pixels across; each costs a periodic orbit."""


class Resonator:
    """A periodically forced model about its equilibrium."""

    def __init__(self, model: Model, options: Mapping[str, Any]) -> None:
        self.model, self.options, self.field = model, options, field_of(model)
        if len(names := model.options.get("keep_symbolic", ())) != 1:
            raise InputError("name the one frequency of the force, as in `sweep='W=0.9:1.1:101'`")
        self.name, self.order, self.symbol = names[0], options["order"], se.Symbol(names[0])
        self.point = base_point(self.field, model)
        found = find_frequencies(self.field, model.right_sides, model.time, model.unknowns)
        if len(found) != 1 or self.name not in names_in(to_expr(found[0])):
            raise InputError(
                f"response needs a force of one period that {self.name} sets, as in "
                f"cos({self.name}*{model.time}), and the frequencies here are: "
                + (", ".join(map(str, found)).replace("**", "^") or "none")
            )
        self.frequency = found[0]

    def keys(self) -> dict[str, Any]:
        found = self._relation() if self.options.get("sweep") is None else self._curve()
        return {"sweep": self.name, "order": self.order, **found}

    def _in_waves(self, frequency: Scalar) -> list[Expr]:
        """Return the right sides with the force written in u = exp(i·frequency·t) and ū."""
        model, degrees = self.model, list[int]()

        def in_phasors(name: str, multiples: list[int], rest: Expr) -> Expr:
            degrees.append(abs(multiples[0]))
            forward, back = (
                se.Symbol(u) ** abs(multiples[0]) for u in _FORCE[:: 1 if multiples[0] > 0 else -1]
            )
            cosine, sine = (forward + back) / 2, (forward - back) / (2 * se.I)
            if name == "exp":
                return forward * se.exp(rest)
            if name == "cos":
                return cosine * se.cos(rest) - sine * se.sin(rest)
            return sine * se.cos(rest) + cosine * se.sin(rest)

        found = [
            with_harmonics(x, model.time, model.unknowns, [frequency], in_phasors)
            for x in model.right_sides
        ]
        if min(degrees, default=0) > self.order:
            raise InputError(
                f"the lowest harmonic of the force is {min(degrees):,} times its basic frequency "
                f"{self.frequency}, and so does not enter at `order={self.order}`"
            )
        return found

    def compiled(self, frequency: Scalar, order: int) -> SteadyStates:
        model, field, rights = self.model, self.field, self._in_waves(frequency)
        ring = SeriesRing(field, _VARIABLES, order=order, time=model.time, flat=False)
        with model.quoting_terms():
            system = LocalSystem.expand(
                ring, [*model.unknowns, *_FORCE], rights, [*self.point, field.zero, field.zero]
            )
        for unknown, form in zip(model.unknowns, system.forms, strict=True):
            if form.constant:
                raise InputError(
                    f"{point_in_words(model)} is not an equilibrium without the periodic force: "
                    f"there {unknown}' = {in_message(form.constant[0])}. "
                    "Give one with `at=`"
                )
        for *row, wave_part, back_part in system.mean_linear_part():
            if any(
                is_real(entry) is False
                for entry in (*row, wave_part + back_part, (wave_part - back_part) * field.i)
            ):
                raise InputError("response needs real equations, and these are complex")
        return SteadyStates(system.circuit, system.forms, frequency)

    def _border(self, forced: SteadyStates, first: int) -> Vector:
        """Return the direction of the force; if it holds an unknown, one on the `first` unknown."""
        force, primed = forced.linear_part()[1], [*self.model.states]
        if any(force):
            with self.field.unrecorded():
                return [entry / next(filter(None, force)) for entry in force]
        row = max(k for k, x in enumerate(primed) if x.rstrip("'") == primed[first].rstrip("'"))
        return matrices.identity(self.field, len(force))[row]

    def _mode_number(self, count: int) -> int | None:
        numbers = sorted(self.options.get("modes") or ())
        if numbers and not (1 <= numbers[0] <= numbers[-1] <= min(count, numbers[0] + 1)):
            raise InputError(f"`modes=` takes the numbers of one conjugate pair, from 1 to {count}")
        return int(numbers[0]) - 1 if numbers else None

    @cached_property
    def _exact(self) -> tuple[SteadyStates, int, Vector, list[Degree]]:
        """The system, the unknown that measures the mode, the border, and the series."""
        field, forced = self.field, self.compiled(self.frequency, self.order)
        matrix, force = forced.linear_part()
        if not any(force):  # a parametric force resonates at half its frequency
            forced = self.compiled(self.frequency / 2, self.order)
        with field.unrecorded():
            if (number := self._mode_number(len(matrix))) is not None:
                value = ordered_eigenvalues(matrix)[number].value
                shape = matrices.kernel(matrices.shifted(matrix, value))[0]
            else:  # the linear response, in which the modes that are forced take part
                shifted = matrices.shifted(matrix, forced.frequency * field.i)
                shape = [x for (x,) in matrices.solve(shifted, [[x] for x in force]) or ()]
        first = next((k for k, entry in enumerate(shape) if entry), 0)
        border = self._border(forced, first)
        with field.unrecorded():
            return forced, first, border, forced.degrees(first, border)

    def residuals(self) -> list[Series]:
        """Return x' − f + b·g + its conjugate for the exact series, in plain series arithmetic."""
        (forced, _, border, degrees), field = self._exact, self.field
        ring = SeriesRing(field, _VARIABLES, order=self.order, flat=False)
        *mapping, g = ring.from_degrees([[*change, held] for change, held in degrees])
        phasors = ring.generators()
        rates = [x * (forced.frequency * field.i * (-1) ** k) for k, x in enumerate(phasors)]
        moved = [x + start for x, start in zip(mapping, self.point, strict=True)]
        bindings = dict(zip(self.model.unknowns, moved, strict=True))
        rights = expand_series(ring, self._in_waves(forced.frequency), bindings)
        barred = rewritten(g, lambda e, c: ((e[1], e[0], e[3], e[2]), conjugate(c)))
        return [
            left - right + g * b + barred * conjugate(b)
            for left, right, b in zip(FLOW.left_side(mapping, rates), rights, border, strict=True)
        ]

    def _relation(self) -> dict[str, Any]:
        (forced, first, _, degrees), field = self._exact, self.field
        name = fresh_name("A", taken_names(self.model))
        with field.unrecorded():
            terms = relation(forced.circuit.algebra, degrees, field.parameter(name))
        for divisor in self.model.nonzero:
            if names_in(divisor) <= {*self.model.parameters}:
                to_scalar(field, divisor).inverse()  # which records it
        texts = [_term(sign, base, name) for sign, base in terms]
        return {
            "relation": Formula(join_terms(texts)),
            "amplitude": name,
            "measured": self.model.unknowns[first],
            "nonzero": nonzero_texts(field, (base for _, base in terms)),
        }

    def _values(self) -> Any:
        model, span = self.model, self.options["sweep"]
        if literal := [name for name in model.parameters if name != self.name]:
            raise InputError(
                f"a curve needs numbers; add `values='{','.join(f'{x}=...' for x in literal)}'`, "
                f"or ask for a formula with `sweep='{self.name}'`"
            )
        if not all(x.is_number for x in self.point):
            raise InputError(f"a curve needs an equilibrium that does not move with {self.name}")
        values = read_grid(span if ":" in span else [span], "`sweep=`")
        if values.min() <= 0 or len(values) > _MOST_FREQUENCIES:
            raise InputError(f"`sweep=` takes positive frequencies, at most {_MOST_FREQUENCIES:,}")
        return values

    def _mode(self, forced: SteadyStates, centre: float) -> tuple[complex, int]:
        """Return the eigenvalue of the mode, and the first unknown that takes a fair part in it."""
        at_centre = Samples(forced.frequency.field, self.symbol, [centre])
        values, vectors = np.linalg.eig(at_centre.evaluate(forced.linear_part()[0])[0].real)
        rounded = np.round(values / (np.abs(values).max() or 1), 9)  # equal real parts stay equal
        places = np.lexsort((-rounded.imag, abs(rounded.imag), -rounded.real)).tolist()
        if (number := self._mode_number(len(values))) is not None:
            places = places[number : number + 1]
        if not (places := [k for k in places if values[k].imag]):
            raise InputError("response needs a mode that oscillates, and its eigenvalues are real")
        frequency = abs(at_centre.evaluate([[forced.frequency]]).item())
        mode = min(places, key=lambda k: abs(abs(values[k].imag) - frequency))
        shape = np.abs(vectors[:, mode])
        first = int(np.argmax(shape >= _TAKES_PART * shape.max()))
        return complex(values[mode].real, abs(values[mode].imag)), first

    def _orbits(self) -> Orbits:
        model, point = self.model, [float_value(to_expr(x)).real for x in self.point]
        unknowns = [*map(se.Symbol, model.unknowns)]
        return Orbits(se.Symbol(model.time), self.symbol, unknowns, model.right_sides, point)

    def _curve(self) -> dict[str, Any]:
        values, top = self._values(), self.order + SPARE_DEGREES
        centre = (values.min() + values.max()) / 2
        forced = self.compiled(self.frequency, top)
        eigenvalue, first = self._mode(forced, centre)

        def frequency_of(value: Any) -> Any:
            return rate([value])[0].real

        rate = FloatFunction([self.symbol], [to_expr(self.frequency)])
        if not any(forced.linear_part()[1]):  # a parametric force resonates at half its frequency
            halved = self.compiled(self.frequency / 2, top)
            other, frequency = self._mode(halved, centre), abs(frequency_of(centre))
            if abs(other[0].imag - frequency / 2) < abs(eigenvalue.imag - frequency):
                forced, (eigenvalue, first) = halved, other
                rate = FloatFunction([self.symbol], [to_expr(halved.frequency)])
        border = self._border(forced, first)

        def series(at: Any) -> Truncated:
            sampled = Samples(forced.frequency.field, self.symbol, at)
            return Truncated(
                forced.circuit.algebra, forced.degrees(first, border, sampled), len(at)
            )

        with np.errstate(all="ignore"):
            curve = FrequencySweep(self.order, series, frequency_of, self._orbits()).curve(
                values, eigenvalue
            )
        if curve.error > (tolerance := read_tolerance(self.options.get("tolerance"))):
            raise InputError(
                f"at order {self.order}, {curve.complaint}, and the tolerance is {tolerance:g}; "
                "raise `order=`, keep `sweep=` nearer to one mode, or accept it with "
                "`tolerance='inf'`"
            )
        return {
            "natural_frequency": eigenvalue.imag,
            "curve": [state._asdict() for state in curve.states],
            "folds": [fold._asdict() for fold in curve.folds],
            "error": curve.error,
            "nonzero": [],
        }


def _term(sign: int, value: Scalar, amplitude: str) -> str:
    """Write sign·value², or the value itself for the sign 0, by powers of the amplitude."""
    field = value.field
    tops = field.coefficients_in(value.numerator, field.parameter(amplitude).generators()[0])
    powers = {k: c for k, top in enumerate(tops) if (c := Scalar(field, top, value.denominator))}
    flip = -1 if sign and str(powers[max(powers)])[0] == "-" else 1
    text = join_terms(
        [
            product_text(c * flip, [amplitude + f"**{k}" * (k > 1)] * (k > 0), factored=True)
            for k, c in powers.items()
        ]
    )
    base = text if text.isidentifier() else f"({text})"
    return f"{'-' * (sign < 0)}{base}**2" if sign else text
