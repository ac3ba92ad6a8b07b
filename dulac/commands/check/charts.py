"""Claims in polar or complex variables, which are checked in the conjugate pairs z and z̄."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from operator import mul
from typing import NamedTuple

from dulac.algorithms.checking.claim import Line, Terms, added, conjugated_terms, terms_of
from dulac.cas_backend.errors import InputError
from dulac.cas_backend.numbers.bridge import head_of
from dulac.cas_backend.poisson.expansion import expand_series
from dulac.cas_backend.poisson.parts import Part
from dulac.cas_backend.poisson.series import Series, SeriesRing
from dulac.cas_backend.principal import derivative
from dulac.cas_backend.spelling import spell_name
from dulac.cas_backend.symbolic import Expr, names_in, se
from dulac.cas_backend.walking import subexpressions
from dulac.commands.check.layout import Layout
from dulac.commands.check.sizes import Sizes
from dulac.reading import ClaimLine, Model


class Written(NamedTuple):
    """Some terms, in the lines and the variables of the claim."""

    name: str
    is_flow: bool
    series: Series


class Chart:
    """The variables as they are written, and after each complex one its conjugate."""

    def __init__(self, model: Model, layout: Layout, paired: Sequence[str] = ()) -> None:
        self.model, self.layout = model, layout
        self.names: list[str] = []
        self.bases: list[str] = []
        self.conjugates: dict[int, int] = {}
        for name in layout.variables:
            self.names.append(name)
            self.bases.append(spell_name(name))
            if name in paired:
                self.conjugates[len(self.names)] = len(self.names) - 1
                self.names.append(f"conj({name})")
                self.bases.append(f"conjugate({spell_name(name)})")

    def expand(self, ring: SeriesRing, bindings: Mapping[str, Series]) -> dict[Line, Series]:
        """Return the lines that are written, and those of the conjugate variables."""
        lines = self.layout.lines
        series = self._series(ring, [line.expression for line in lines], bindings)
        found = {self.line(x.name, x.is_flow): s for x, s in zip(lines, series, strict=True)}
        for partner, place in self.conjugates.items() if self.layout.flows else ():
            found[Line(True, partner)] = self.conjugate(found[Line(True, place)])
        return found

    def line(self, name: str, is_flow: bool) -> Line:
        return Line(is_flow, (self.names if is_flow else self.model.unknowns).index(name))

    def sizes(self, centres: Mapping[str, Expr]) -> Sizes:
        """Return the degrees in these variables, some of which are measured from a centre."""
        places = {name: k for k, name in enumerate(self.names) if k not in self.conjugates}
        periodic = {self.model.time, *self.names} - places.keys()
        return Sizes(places, self.conjugates, frozenset(self.model.parameters), periodic, centres)

    def powers(self, name: str, is_flow: bool, monomial: Sequence[int]) -> Sequence[int]:
        return monomial

    def weight(self, line: ClaimLine) -> Expr:
        """Return the factor with which a line enters the flow of the ring's variables."""
        return se.Integer(1)

    def _series(
        self, ring: SeriesRing, expressions: Sequence[Expr], bindings: Mapping[str, Series]
    ) -> list[Series]:
        bound = dict(bindings)

        def holding(atoms: Iterable[Expr]) -> list[Expr]:
            return [atom for atom in atoms if not names_in(atom).isdisjoint(self.names)]

        def with_conjugates_bound(expression: Expr) -> Expr:
            moduli = {a: a.args[0] for a in holding(expression.atoms(se.Abs))}
            expression = expression.xreplace(
                {a: se.sqrt(u * se.conjugate(u)) for a, u in moduli.items()}
            )
            atoms = holding(expression.atoms(se.conjugate))
            for atom in atoms:
                bound[str(atom)] = self.conjugate(self._series(ring, atom.args, bindings)[0])
            return expression.xreplace({atom: se.Symbol(str(atom)) for atom in atoms})

        plain = list(map(with_conjugates_bound, expressions)) if self.conjugates else expressions
        return expand_series(ring, plain, bound, self.model.unfolded)

    def conjugate(self, series: Series) -> Series:
        ring, swaps = series.ring, self.conjugates | {b: a for a, b in self.conjugates.items()}
        terms = terms_of(ring.algebra, series.parts.values(), flow=False)
        image = conjugated_terms(
            ring.algebra, terms, [swaps.get(k, k) for k in range(len(self.names))]
        )
        return ring.from_blocks({key: value for (_, key), value in image.items()})

    def nonsmooth_terms(self, ring: SeriesRing, degree: int) -> Terms:
        """Return the written terms that no polynomial in the ring's variables gives."""
        return {}

    def written(
        self, ring: SeriesRing, terms: Terms, nonsmooth: Terms | None = None
    ) -> list[Written]:
        """Gather terms, with some of `nonsmooth_terms`, by the lines of the claim."""
        blocks: dict[Line, Part] = {}
        for (line, key), value in sorted(terms.items(), key=lambda item: item[0][0]):
            if not (line.is_flow and line.place in self.conjugates):
                blocks.setdefault(line, {})[key] = value
        return [
            Written((self.names if flow else self.model.unknowns)[k], flow, ring.from_blocks(part))
            for (flow, k), part in blocks.items()
        ]


class PolarChart(Chart):
    """Each radius r stands for z = r·exp(iθ), and its angle θ for z̄."""

    def __init__(self, model: Model, layout: Layout, radii: Mapping[str, str]) -> None:
        super().__init__(model, layout)
        self.radii = radii
        """Of each angle."""
        self.conjugates = {self.names.index(a): self.names.index(r) for a, r in radii.items()}
        self._straight = [name for name in self.names if name not in radii]
        self.bases = [spell_name(name) for name in self._straight]
        self._rings: dict[SeriesRing, SeriesRing] = {}
        self._nonsmooth: dict[SeriesRing, dict[int, Terms]] = {}

    def _polar(self, ring: SeriesRing) -> SeriesRing:
        if ring not in self._rings:
            self._rings[ring] = SeriesRing(
                ring.field,
                self._straight,
                order=ring.order,
                angles=dict.fromkeys(self.radii, ring.field.zero),
                time=ring.time,
                frequencies=ring.frequencies,
                flat=False,
            )
        return self._rings[ring]

    def weight(self, line: ClaimLine) -> Expr:
        """z' is (r' + i·r·θ')·exp(iθ), so a term of θ' counts one degree more than it shows."""
        is_angle = line.is_flow and line.name in self.radii
        return se.Symbol(self.radii[line.name]) if is_angle else se.Integer(1)

    def powers(self, name: str, is_flow: bool, monomial: Sequence[int]) -> list[int]:
        """Return the sizes of a written monomial, in the places of the ring's variables."""
        powers = dict(zip(self._straight, monomial, strict=True))
        if is_flow and name in self.radii:
            powers[self.radii[name]] += 1
        return [powers.get(variable, 0) for variable in self.names]

    def expand(self, ring: SeriesRing, bindings: Mapping[str, Series]) -> dict[Line, Series]:
        lines = {self.line(x.name, x.is_flow): x.expression for x in self.layout.lines}
        for angle, radius in self.radii.items():
            z, partner = self.line(radius, True), self.line(angle, True)
            growth, rotation = lines[z], se.I * se.Symbol(radius) * lines[partner]
            phase = se.exp(se.I * se.Symbol(angle))
            lines[z], lines[partner] = (growth + rotation) * phase, (growth - rotation) / phase
        series = expand_series(self._polar(ring), list(lines.values()), {}, self._straight)
        return {line: self._in_pairs(ring, s, line) for line, s in zip(lines, series, strict=True)}

    def _in_pairs(self, ring: SeriesRing, series: Series, line: Line) -> Series:
        """Write rᵃ·exp(ikθ) as a monomial in z and z̄, and set aside the terms that are none."""
        blocks, nonsmooth = {}, self._nonsmooth.setdefault(ring, {})
        for monomial, harmonic, value in series.terms():
            powers, smooth = dict(zip(self._straight, monomial, strict=True)), True
            for (angle, radius), multiple in zip(self.radii.items(), harmonic, strict=False):
                smooth &= abs(multiple) <= powers[radius] and (powers[radius] - multiple) % 2 == 0
                powers[angle] = (powers[radius] - multiple) // 2
                powers[radius] -= powers[angle]
            if smooth:
                key = [*(powers[name] for name in self.names), *harmonic[len(self.radii) :]]
                blocks[ring.algebra.key(key)] = value
            elif line.is_flow:
                term = line, series.ring.algebra.key(monomial + harmonic)
                nonsmooth.setdefault(sum(monomial), {})[term] = value
            else:
                raise InputError(
                    f"the terms of degree {sum(monomial)} in {self.model.unknowns[line.place]} are "
                    "not smooth where a radius is 0; r^a goes only with cos(k*theta) and "
                    "sin(k*theta) for k = a, a - 2, ..."
                )
        return ring.from_blocks(blocks)

    def nonsmooth_terms(self, ring: SeriesRing, degree: int) -> Terms:
        return self._nonsmooth[ring].get(degree, {})

    def nonsmooth_degree(self, ring: SeriesRing) -> int:
        """Return the lowest degree with such terms, or one past the ring's order."""
        return min(self._nonsmooth[ring], default=(ring.order or 0) + 1)

    def written(
        self, ring: SeriesRing, terms: Terms, nonsmooth: Terms | None = None
    ) -> list[Written]:
        polar, size = self._polar(ring), len(self.names)
        units = dict(zip([*self._straight, *self.radii], polar.algebra.units, strict=False))
        keys = [units[name] for name in self.names]
        for partner, z in self.conjugates.items():
            keys[z], keys[partner] = keys[z] + keys[partner], keys[z] - keys[partner]
        keys += polar.algebra.units[size:]
        in_polar = {
            (line, sum(map(mul, ring.algebra.exponents(key), keys))): value
            for (line, key), value in terms.items()
        }
        found = in_polar = added(in_polar, nonsmooth or {})
        for partner, z in self.conjugates.items():
            radius, angle = units[self.names[z]], units[self.names[partner]]
            for place, sign in ((z, 1), (partner, -1)):
                # r' ± i·r·θ' is z'·exp(−iθ), or its conjugate.
                own = {k: c for (line, k), c in in_polar.items() if line == Line(True, place)}
                found = added(found, {(Line(True, place), k): c for k, c in own.items()}, -1)
                growth = {(Line(True, z), k - sign * angle): c / 2 for k, c in own.items()}
                rotation = {(Line(True, partner), k - radius): c for (_, k), c in growth.items()}
                found = added(added(found, growth), rotation, ring.field.i * -sign)
        return Chart(self.model, self.layout).written(polar, found)


def chart_of(model: Model, layout: Layout) -> Chart:
    """Recognise angles, which move at the origin, and complex variables."""
    own = layout.variables[: len(layout.variables) - layout.unfolded]
    if model.is_map and layout.is_timed:
        raise InputError(
            f"this claim holds the index {model.time}; to check a solution, add `solution=`"
        )
    if model.is_map and _radii(_as_increments(layout), own):
        raise InputError(
            "a claim about a map cannot be checked in polar form; write it in z and conj(z)"
        )
    if not model.is_map and (radii := _radii(layout, own)):
        return PolarChart(model, layout, radii)
    if len(layout.variables) >= len(model.unknowns):
        return Chart(model, layout)
    expressions = [line.expression for line in layout.lines]
    conjugated = {n for e in expressions for a in e.atoms(se.conjugate) for n in names_in(a)}
    paired = [name for name in own if name in conjugated]
    if layout.inverse:
        paired += [name for name, x in layout.inverse.items() if not _is_real([x.expression])]
    elif _is_real(model.right_sides) and (
        not layout.maps or any(e.atoms(se.Abs) for e in expressions)
    ):
        # In a real system, a variable that rotates needs a partner that rotates the other way.
        rates = {name: _rate(layout, name) for name in own if name in layout.flows}
        rotating = {name: rate for name, rate in rates.items() if not _is_real([rate])}
        sums = (se.expand(a + b) for a, b in combinations(rotating.values(), 2))
        fits = len(layout.variables) + len(rotating) <= len(model.unknowns)
        if fits and not any(_is_real([total]) for total in sums):
            paired += rotating
    return Chart(model, layout, paired)


def _as_increments(layout: Layout) -> Layout:
    """An angle of a map shows by its step, as that of a flow does by its rate."""
    steps = {
        name: line._replace(expression=line.expression - se.Symbol(name))
        for name, line in layout.flows.items()
    }
    return replace(layout, flows=steps)


def _is_real(expressions: Sequence[Expr]) -> bool:
    return all(number.is_real for e in expressions for number in e.atoms(se.Number))


def _rate(layout: Layout, name: str) -> Expr:
    """Return a variable's coefficient in its own equation."""
    expression = layout.flows[name].expression
    smooth = expression.xreplace(dict.fromkeys(expression.atoms(se.Abs, se.conjugate), 0))
    return layout.at_origin(derivative(smooth, se.Symbol(name)))


def _radii(layout: Layout, own: list[str]) -> dict[str, str]:
    """Pair each angle with the last variable before it; of several in a row, with as many."""
    radii: dict[str, str] = {}
    waiting: list[str] = []
    angles = [name for name in own if _is_angle(layout, name)]
    for place, name in enumerate(own):
        if name not in angles:
            waiting.append(name)
            continue
        run = next((k for k, n in enumerate(own[place:]) if n not in angles), len(own) - place)
        if len(waiting) < run:
            return {}
        radii[name] = waiting.pop(-run)
    return radii


def _is_angle(layout: Layout, name: str) -> bool:
    def is_not_periodic(part: Expr) -> bool:
        return head_of(part) not in ("sin", "cos") and part.args[:1] != (se.E,)

    moves = name in layout.flows and layout.at_origin(layout.flows[name].expression) != 0
    bare = (part for x in layout.lines for part in subexpressions(x.expression, is_not_periodic))
    return moves and se.Symbol(name) not in bare
