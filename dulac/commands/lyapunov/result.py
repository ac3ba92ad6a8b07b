"""The result of ``dulac lyapunov``."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from dulac.algorithms.analyses.hopf import HopfForm
from dulac.algorithms.manifolds.modes import modes_of_kind
from dulac.cas_backend.errors import InputError, VerificationError
from dulac.cas_backend.numbers.bridge import to_expr, to_scalar
from dulac.cas_backend.numbers.signs import imaginary_part, known_sign
from dulac.cas_backend.spelling import fresh_name, fresh_names, join_terms, spell_name
from dulac.cas_backend.symbolic import se
from dulac.commands.lyapunov.integral import METHOD, Planar, tell_quantities
from dulac.commands.lyapunov.keys import hopf_keys
from dulac.commands.manifold.spectrum import Spectrum
from dulac.commands.manifold.verdict import Stability, Words, slave_stability
from dulac.commands.manifold.verification import require_across
from dulac.commands.normal_form.result import require_resonant
from dulac.commands.shared.local import field_of
from dulac.commands.shared.rays import Rays
from dulac.commands.shared.series import LocalResult
from dulac.commands.shared.substitution import mean_jacobian, verify_invariance
from dulac.commands.shared.verification import (
    require,
    require_divisors,
    require_keys,
    require_problem,
    require_sign,
    require_steps,
)
from dulac.plotting import require_picture, save_figure
from dulac.poisson.ring import Space
from dulac.results import (
    Block,
    Data,
    Equation,
    Expression,
    Formula,
    Heading,
    Name,
    Paragraph,
    PerUnknown,
    Record,
)
from dulac.results.distances import by_stored_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DERIVED = (
    "frequency",
    "coefficients",
    "imaginary",
    "criticality",
    "across",
    "crossing",
    "speed",
    "cycle",
)
_OF_NORMAL_FORM = ("variables", "eigenvector", "normal_form", "transformation", "graph")


def require_values(modulus: int | None) -> None:
    if modulus:
        raise InputError("a result modulo a prime has no values to plot; leave out `modulus=`")


_WEAKLY_NONLINEAR = (
    " If the parameter multiplies the nonlinear terms too, a cycle need not be small: "
    "dulac perturb finds it."
)


class Cycle(Record):
    """The limit cycle, each key through its first term in the unfolded parameter."""

    side: Literal["positive", "negative", "undecided"]
    """The sign of the parameter where the cycle exists."""
    radius_squared: Expression
    frequency: Expression
    amplitudes: list[Expression | None]
    """Half the range of each unknown; None where that has no closed form."""


class Lyapunov(LocalResult):
    """The Lyapunov coefficients of a Hopf point, and the cycle that is born there.

    From a first integral there is no normal form, and none of the keys that belong to one.
    """

    kind = "lyapunov"

    frequency: Expression | None
    resonance: list[int] | None
    """p and q, at a p:−q saddle, which has no ``frequency``."""
    coefficients: list[Expression]
    imaginary: list[Expression] | None
    criticality: Literal["supercritical", "subcritical", "undecided"]
    across: Stability | None
    """What the other eigenvalues do to orbits near the centre manifold."""
    crossing: Expression | None
    speed: Expression | None
    """The real part of ``crossing``."""
    cycle: Cycle | None
    variables: list[Name] | None
    eigenvector: PerUnknown | None
    """The coefficient of z in the transformation, which fixes the scale."""
    normal_form: list[Expression] | None
    """For z, z̄ and the unfolded parameter."""
    transformation: PerUnknown | None
    nonzero: list[Expression]
    graph: Data | None
    """The steps from the unknowns to the variables, in networkx's node-link form."""
    modulus: int | None
    """The prime modulo which every formula holds."""

    @property
    def _unfolded(self) -> list[str]:
        return self.unknowns[-1:] if "crossing" in self.stored else []

    @property
    def _order(self) -> int:
        return 2 * len(self.stored["coefficients"]) + 1

    @property
    def _is_from_integral(self) -> bool:
        return self.options.get("method") == "integral"

    @property
    def _variables(self) -> tuple[str, ...]:
        return () if self._is_from_integral else tuple(self.stored["variables"])

    def _space(self) -> Space:
        return Space((*self._variables, *self._unfolded), self._order)

    def _arguments(self, attribute: str) -> Sequence[str]:
        in_z = attribute in ("normal_form", "transformation")
        moving = in_z or attribute.startswith("cycle.")
        return [*self._variables * in_z, *self._unfolded * moving]

    def ideal(self) -> Iterable[Formula]:
        return list(self.stored["coefficients"])

    def document(self) -> Iterator[Block]:
        stored = self.stored
        if self._is_from_integral:
            stem = "g" if self.resonance else "L"
            labels = [*map(Formula, fresh_names(stem, len(stored["coefficients"]), self.names))]
            if not self.resonance and "parameter_degree" not in self.options:
                yield Paragraph(*self._verdict(labels))
            yield from tell_quantities(self, labels)
            return
        z, barred = map(spell_name, self._variables)
        omega = fresh_name("omega", self.names)
        names = fresh_names("c", len(stored["coefficients"]), self.names)
        terms = [f"{c}*{z}**{k + 1}*{barred}" + f"**{k}" * (k > 1) for k, c in enumerate(names, 1)]
        yield Paragraph(*self._verdict([Formula(f"re({name})") for name in names]))
        yield Heading("Normal form on the centre manifold")
        flow = Formula(join_terms([f"I*{omega}*{z}", *terms]))
        yield Equation(self._variables[0], flow, primes=1, remainder=2 * len(names) + 3)
        yield Equation(omega, stored["frequency"])
        for part, key in (("re", "coefficients"), ("im", "imaginary")):
            for name, value in zip(names, stored[key], strict=True):
                yield Equation(Formula(f"{part}({name})"), value)
        at_rest: Words = [" at ", Formula.name(self._unfolded[0]), " = 0"] if self._unfolded else []
        yield Paragraph("The scale of ", Formula(z), " is set by the linear terms", *at_rest, ":")
        resting = {*self._variables, *self._unfolded}
        for name, series in zip(self.unknowns, stored["transformation"], strict=True):
            if name not in resting:
                yield Equation(name, self._linear_terms(series), remainder=2)
        if self._unfolded:
            yield from self._tell_cycle()

    def _linear_terms(self, series: Formula) -> Formula:
        """The first terms, through those in z and z̄."""
        symbols, kept = [*map(se.Symbol, self._variables)], []
        moving = {*symbols, *map(se.Symbol, self._unfolded)}
        for term in series.terms():
            expression = Formula(term).expression
            if expression.free_symbols & moving and all(
                (expression / s).free_symbols & moving for s in symbols
            ):
                break
            kept.append(term)
        return Formula(join_terms(kept))

    def _verdict(self, names: Sequence[Formula]) -> Words:
        if self.modulus:
            return ["Residues have no sign, so the criticality is undecided."]
        pairs = zip(names, self.stored["coefficients"], strict=True)
        first, value = next(((c, value) for c, value in pairs if value.text != "0"), (None, None))
        if first is None or value is None:
            return [
                "These real parts all vanish, so the criticality is undecided: the point may be a "
                "centre, or a higher count may decide."
            ]
        words: Words = (
            ["The Hopf point is "] if first == names[0] else ["The Hopf point is degenerate, and "]
        )
        if self.criticality == "undecided":
            words += ["supercritical where ", first, " is negative, and subcritical where it is "]
            return [*words, "positive. The assumptions leave that sign undecided."]
        attracts = self.criticality == "supercritical"
        words += [
            f"{self.criticality}, since ",
            first,
            f" is {'negative' if attracts else 'positive'}",
        ]
        if value.expression.free_symbols:
            words += [" wherever it does not vanish"]
        if not attracts:
            return [*words, ". The equilibrium is unstable, and a cycle that is born here repels."]
        words += [". The equilibrium attracts, and so does a cycle that is born here"]
        return (
            words
            + {
                "stable": ["."],
                "unstable": [", but only within the centre manifold: another eigenvalue repels."],
                "undecided": [", if every other eigenvalue has a negative real part."],
            }[self.stored["across"]]
        )

    def _tell_cycle(self) -> Iterator[Block]:
        stored, mu = self.stored, Formula.name(self._unfolded[0])
        yield Heading("Limit cycle")
        yield Paragraph(
            "With ", mu, " the distance from the Hopf point, the eigenvalue moves at the rate ",
            stored["crossing"], ", so the crossing speed is ", stored["speed"], ".",
        )  # fmt: skip
        if self.modulus:
            return
        if self.cycle is None:
            cause = "No Lyapunov coefficient so far is known to differ from zero"
            if stored["speed"].text == "0":
                cause = "The eigenvalues do not cross the imaginary axis at a finite speed"
            yield Paragraph(f"{cause}, so this order predicts no cycle.", _WEAKLY_NONLINEAR)
            return
        cycle, (z, barred) = self.cycle.stored, map(spell_name, self._variables)
        side: Words = [" where the first of these is real and positive"]
        if cycle["side"] != "undecided":
            side = [" for ", mu, " > 0" if cycle["side"] == "positive" else " < 0"]
        yield Paragraph("The cycle exists", *side, ". To leading order,")
        yield Equation(Formula(f"{z}*{barred}"), cycle["radius_squared"], relation="≈")
        yield Equation(fresh_name("frequency", self.names), cycle["frequency"], relation="≈")
        yield Paragraph("The amplitudes, half the range of each unknown, are")
        amplitudes = [*zip(self.unknowns[:-1], cycle["amplitudes"], strict=False)]
        yield from (Equation(x, a, relation="≈") for x, a in amplitudes if a is not None)
        for name in (x for x, amplitude in amplitudes if amplitude is None):
            yield Paragraph(
                "That of ", Formula.name(name), " has no closed form; see the transformation."
            )

    def _substitute_integral(self) -> None:
        model, count = self.model, len(self.stored["coefficients"])
        require_problem(self, count=count, modulus=self.modulus or False)
        cut = self.options.get("parameter_degree")
        planar = Planar(model, field_of(model), count, self.modulus, cut)
        keys = planar.checked_keys()
        require_keys(self, keys, [*_DERIVED, "resonance", *_OF_NORMAL_FORM])
        require_divisors(self, [Formula(f"1/({text})") for text in keys["nonzero"]])
        Rays(model, [], planar.order).require_expansion()

    def _substitute(self) -> None:
        if self._is_from_integral:
            self._substitute_integral()
            return
        require_problem(self, count=len(self.stored["imaginary"]), modulus=self.modulus or False)
        require(self._unfolded == [*self.model.unfolded], "crossing", "goes with `unfold=`")
        stored, variables = self.stored, self._space().variables
        embedding, flow, _ = verify_invariance(
            self.model,
            variables,
            self._order,
            stored["transformation"],
            stored["normal_form"],
            self.modulus,
        )
        modes = Spectrum(self.model).modes
        centre = modes_of_kind(modes, "center")
        require(len(centre) == 2, "frequency", "is not that of the only critical pair")
        field, frequency = flow[0].ring.field, self.frequency
        if self.modulus:  # resonances and signs are a matter of the exact frequency
            exact = imaginary_part(modes[centre[0]].value)
            frequency = to_expr(exact * (known_sign(exact) or 1))
        rates = [se.I * frequency, -se.I * frequency, *[se.Integer(0)] * len(self._unfolded)]
        require_resonant(flow, rates, (), self.modulus)
        if known_sign(to_scalar(field, frequency)) != 1:
            raise VerificationError("the frequency is not positive")
        if [row[0] for row in mean_jacobian(embedding)] != [
            to_scalar(field, q) for q in self.eigenvector or ()
        ]:
            raise VerificationError("the eigenvector is not that of the transformation")
        across = slave_stability([root for k, root in enumerate(modes) if k not in centre])
        keys = hopf_keys(HopfForm(flow[0]), embedding, self.modulus)
        require_keys(self, {**keys, "across": across}, [*_DERIVED, "resonance"])
        if "graph" in self.stored:
            require_steps(self)
        require_divisors(self, [*self.stored["transformation"], *self.stored["normal_form"]])
        self._witness()

    def _witness(self) -> None:
        if self._is_from_integral:
            return
        stored, model = self.stored, self.model
        rays = Rays(model, [*self._variables, *model.unfolded], self._order)
        if self.modulus:  # residues have no values, but the series that they come from has
            rays.require_expansion()
            return
        rays.require_conjugacy(stored["transformation"], stored["normal_form"])
        require_sign(model, stored["frequency"], 1, "frequency")
        require_across(model, stored["across"], centre=2)
        if self.criticality != "undecided":
            leading = next(value for value in stored["coefficients"] if value.text != "0")
            claimed = -1 if self.criticality == "supercritical" else 1
            require_sign(model, leading, claimed, "criticality")

    def plot(
        self, path: str | os.PathLike[str], values: Mapping[Any, Any] | None = None
    ) -> "Figure":
        """Draw the cycle over integrated orbits, its growth, and the invariance error.

        `values` gives numbers to the literal parameters, and may give one to the unfolded one.
        """
        require_values(self.modulus)
        if self._is_from_integral:
            raise InputError(f"a picture needs the default method, not {METHOD}")
        given = by_stored_name(self, require_picture(path, self.parameters, values))
        from dulac.commands.lyapunov.picture import draw

        save_figure(figure := draw(self, given), path)
        return figure
