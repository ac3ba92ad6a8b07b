"""The modes of a solution, written as explicit functions of time where their roots are short."""

from collections.abc import Iterator, Sequence
from functools import cache

from dulac.algorithms.linear.factors import looks_negative
from dulac.algorithms.linear.residual import ROOT
from dulac.algorithms.linear.system import Modes
from dulac.cas_backend.numbers.elimination import discriminant
from dulac.cas_backend.numbers.fractions import Scalar
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.printing import nonzero_texts, product_text, scalar_text
from dulac.cas_backend.numbers.radicals import any_square_root
from dulac.cas_backend.numbers.roots import list_roots, polynomial_text
from dulac.cas_backend.numbers.signs import approximate
from dulac.cas_backend.spelling import join_terms, spell_name
from dulac.results.syntax import split_factors, split_terms

_Part = tuple[Scalar, str]
"""A summand of a coefficient, and the text of a radical that divides it, if any."""


class SolutionWriter:
    """Writes the unknowns, and gathers what their formulas assume."""

    def __init__(self, time: str, initial_time: Scalar, constants: Sequence[str]) -> None:
        self._field = field = initial_time.field
        offset = split_terms(scalar_text(-initial_time)) if initial_time else ()
        self._elapsed = join_terms([spell_name(time), *offset])
        self._time = f"({self._elapsed})" if initial_time else self._elapsed
        """The time since the initial time, fit to be a factor."""
        self._constants = {
            field.parameter(name).generators()[0]: k for k, name in enumerate(constants)
        }
        self._shown = [initial_time]
        self._summed: dict[Polynomial, None] = {}
        self._half_gap = cache(_half_gap)

    def text(self, modes: Modes) -> str:
        with self._field.unrecorded():
            ordered = sorted(modes, key=_place)
            return join_terms([term for p in ordered for term in self._terms(p, modes[p])])

    def conditions(self) -> tuple[list[str], list[str]]:
        """Return what must not vanish, and sentences for what is too long to say that way."""
        sentences = []
        for p in self._summed:
            if all(c.is_number for c in p.coefficients):
                continue
            if (value := discriminant(p, self._field.parameter(ROOT))) is None:
                sentences.append(f"The {p.degree} roots in a sum are taken to be distinct.")
            else:
                self._shown.append(value.inverse())
        return nonzero_texts(self._field, self._shown), list(dict.fromkeys(sentences))

    def summed_roots(self) -> list[complex]:
        """Return the numerical roots that the sums run over."""
        numeric = (p for p in self._summed if all(c.is_number for c in p.coefficients))
        values = (root.approximate() for p in numeric for root in list_roots(p))
        return [value for value in values if value is not None]

    def _terms(self, p: Polynomial, gs: Sequence[Polynomial]) -> Iterator[str]:
        powers = [[], [self._time], *([f"{self._time}**{k}"] for k in range(2, len(gs)))]
        present = [(g, power) for g, power in zip(gs, powers, strict=False) if g]
        if p.degree > 2:
            if present:
                yield self._root_sum(p, present)
            return
        centre = -p[p.degree - 1] / p.degree
        for g, power in present:
            if p.degree == 1:
                yield from _term(self._parts(g[0]), [*power, *self._growth(centre)])
                continue
            # The roots are centre ± gap, or centre ± i·gap, and p' is twice that offset there.
            gap, oscillates = self._half_gap(p)
            if oscillates and (sinusoids := self._oscillation(centre, gap)):
                yield from _term(self._parts(g[1]), [*power, *sinusoids[0]])
                yield from _term(self._over(g(centre), gap), [*power, *sinusoids[1]])
                continue
            gap = gap * self._field.i if oscillates else gap
            for offset in (gap, -gap):
                if _literal_radical(gap):
                    parts = [*self._parts(g[1] / 2), *self._over(g(centre) / 2, offset)]
                else:
                    parts = self._parts(g(centre + offset) / offset / 2)
                yield from _term(parts, [*power, *self._growth(centre + offset)])

    def _growth(self, rate: Scalar) -> list[str]:
        return self._call("exp", rate)

    def _of_root(self, root: str) -> str:
        return f"exp({root}*{self._time})"

    def _oscillation(self, centre: Scalar, gap: Scalar) -> tuple[list[str], list[str]] | None:
        """Return the factors of the real and the imaginary part of the mode of centre + i·gap."""
        growth = self._growth(centre)
        return [*growth, *self._call("cos", gap)], [*growth, *self._call("sin", gap)]

    def _call(self, function: str, rate: Scalar) -> list[str]:
        self._shown.append(rate)
        argument = self._elapsed if rate == 1 else product_text(rate, [self._time])
        return [f"{function}({argument})"] if rate else []

    def _parts(self, coefficient: Scalar) -> list[_Part]:
        """Split a literal fraction by the constants, since each one's share cancels further."""
        self._shown.append(coefficient)
        shares, rest = [], coefficient
        held = self._constants.keys() & coefficient.generators() if coefficient.denominator else ()
        for constant in map(self._field.element, sorted(held, key=self._constants.__getitem__)):
            above, _ = divmod(rest.numerator, constant.numerator)
            shares.append(Scalar(self._field, above, rest.denominator).cancelled() * constant)
            rest -= shares[-1]
        return [(share, "") for share in [*shares, rest] if share]

    def _over(self, value: Scalar, gap: Scalar) -> list[_Part]:
        """Divide by the gap, leaving a literal radical below, where it is shorter."""
        radical = _literal_radical(gap)
        if not radical or radical.generators()[0] in value.generators():
            return self._parts(value / gap)
        self._shown.append(value / gap)
        return [(share, str(radical)) for share, _ in self._parts(value / (gap / radical))]

    def _root_sum(self, p: Polynomial, present: list[tuple[Polynomial, list[str]]]) -> str:
        self._summed[p] = None
        self._shown += p.coefficients
        scale = p.common_denominator()
        slope = polynomial_text(p.derivative() * scale, ROOT)
        terms = []
        for g, power in present:
            below = (g * scale).common_denominator()
            self._shown += g.coefficients
            above = f"({polynomial_text(g * scale * below, ROOT)})"
            factors = [above, *power, self._of_root(ROOT)]
            terms.append(f"{product_text(below.inverse(), factors)}/({slope})")
        function = f"Lambda({ROOT}, {join_terms(terms)})"
        return f"RootSum({polynomial_text(p * scale, ROOT)}, {function}, {ROOT})"


def _term(parts: Sequence[_Part], factors: Sequence[str]) -> Iterator[str]:
    """Write (Σ parts)·Π factors; without factors, as one term a part."""
    if len(parts) > 1 and factors:
        yield "*".join([f"({join_terms(list(_term(parts, [])))})", *factors])
        return
    for value, radical in parts:
        if radical:
            yield "*".join([_divided(value, radical), *factors])
        else:
            yield product_text(value, factors, factored=True)


def _divided(value: Scalar, radical: str) -> str:
    """Write value/radical with one division sign."""
    text = scalar_text(value)
    if len(list(split_terms(text))) > 1:
        return f"({text})/{radical}"
    slash, below = split_factors(text)[-1]
    if not slash:
        return f"{text}/{radical}"
    is_product = below[0] == "(" and len(list(split_terms(below))) == 1 and below[-1] == ")"
    return f"{text.removesuffix(below)}({below[1:-1] if is_product else below}*{radical})"


def _literal_radical(gap: Scalar) -> Scalar | None:
    """Return the newest algebraic generator, if it is literal and a factor of the gap."""
    for generator in gap.generators()[:1]:
        radical = gap.field.element(generator)
        if (
            generator.degree
            and not radical.is_number
            and generator not in (gap / radical).generators()
        ):
            return radical
    return None


def _half_gap(quadratic: Polynomial) -> tuple[Scalar, bool]:
    """Return half the distance between the roots, and whether to take it as imaginary."""
    square = quadratic[1] ** 2 / 4 - quadratic[0]
    oscillates = looks_negative(square)
    return any_square_root(-square if oscillates else square), oscillates


def _place(p: Polynomial) -> tuple[bool, float, float, str]:
    """Order the factors: explicit ones first, the slowest to decay and to oscillate leading."""
    if p.degree > 2 or not all(c.is_number for c in p.coefficients):
        return True, p.degree, 0, repr(p)
    return False, approximate(p[p.degree - 1]).real / p.degree, abs(approximate(p[0])), repr(p)
