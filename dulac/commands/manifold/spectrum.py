"""The linear part of a model: its numbered modes, the choice among them, and their words."""

from collections.abc import Iterator, Sequence
from functools import cache

from dulac.algorithms.local.jordan import require_reach
from dulac.algorithms.manifolds.modes import list_modes, modes_of_kind
from dulac.algorithms.manifolds.splitting import Splitting, split_modes
from dulac.algorithms.manifolds.sylvester import OuterResonance
from dulac.cas_backend.errors import InputError, OutOfReach, SignNeeded
from dulac.cas_backend.numbers.field import Field
from dulac.cas_backend.numbers.half_planes import is_tractable
from dulac.cas_backend.numbers.matrix import is_upper_triangular
from dulac.cas_backend.numbers.polynomial import Polynomial
from dulac.cas_backend.numbers.roots import Root, list_roots
from dulac.cas_backend.numbers.transfer import transfer
from dulac.cas_backend.poisson.series import Series
from dulac.cas_backend.spelling import abridged, join_terms
from dulac.commands.shared.local import dynamics_of, field_of, localise
from dulac.reading import Model
from dulac.results import Block, Expression, Formula, Record, Table
from dulac.results.conditions import conditions

_MOST_LISTED = 12
"""Eigenvalues in one refusal, which should stay a few lines long."""
_REAL_PARTS = {"center": "zero", "stable": "negative", "unstable": "positive"}
_MODULI = {"center": "of", "stable": "below", "unstable": "above"}


class Mode(Record):
    """One eigenvalue. Those of higher degree than 2 are not worked out for this list."""

    master: bool
    value: Expression | None
    near: list[float] | None
    """The real and the imaginary part, where the value is missing and is a number."""


class Spectrum:
    """The mean Jacobian matrix at the equilibrium, without the unfolded parameters."""

    def __init__(self, model: Model, field: Field | None = None) -> None:
        self.model, self.field = model, field or field_of(model)
        probe, self.point = localise(model, [], 1, self.field)
        self.is_forced = bool(probe.ring.frequencies)
        count = len(model.unknowns) - len(model.unfolded)
        self.matrix = [row[:count] for row in probe.mean_linear_part()[:count]]
        self.modes = list_modes(self.matrix)
        self._at_rest = str(int(model.is_map))  # the eigenvalue of an unfolded parameter
        self.exact = cache(self._exact)

    def _exact(self, root: Root) -> str:
        """Write a root, in a field of its own, so that the problem's field does not grow."""
        if root.factor.degree == 1:
            return str(-root.factor[0])
        scratch = field_of(self.model)
        factor = Polynomial(scratch, [transfer(c, scratch) for c in root.factor.coefficients])
        return str(Root(factor, 1, root.index, root.enclose).value)

    def _brief(self, root: Root) -> str:
        if root.factor.degree <= 2 and self.field.is_exact:
            return self.exact(root).replace("**", "^")
        near = root.approximate()
        return _unsolved(root.factor.degree) if near is None else _in_decimals(near)

    def in_words(self) -> str:
        """List the eigenvalues with their numbers, for a refusal."""
        listed = enumerate(self.modes[:_MOST_LISTED], 1)
        more = ", ..." if self.modes[_MOST_LISTED:] else ""
        return ", ".join(f"({k}) {abridged(self._brief(root))}" for k, root in listed) + more

    def records(self, masters: Sequence[int]) -> list[dict[str, object]]:
        """Return the keys of each `Mode`, the unfolded parameters last."""
        found: list[dict[str, object]] = []
        for k, root in enumerate(self.modes):
            found.append({"master": k in masters})
            needs_value = bool(self.field.reach) and self.field.is_rounded
            if needs_value and root.factor.degree > (self.field.reach or 0):
                raise OutOfReach("the digits of every eigenvalue are needed")
            if root.factor.degree <= 2 or needs_value:
                found[-1]["value"] = self.exact(root)
            elif (near := root.approximate()) is not None:
                found[-1]["near"] = [*_parts(near)]
        return found + [{"master": True, "value": self._at_rest}] * len(self.model.unfolded)

    def choose(self, kind: str, numbers: Sequence[int] | None) -> list[int]:
        """Return the places of the masters, apart from the unfolded parameters."""
        if numbers is not None:
            count = len(self.model.unknowns)
            if not numbers or not 1 <= numbers[0] <= numbers[-1] <= count:
                raise InputError(
                    f"`modes=` takes one or more numbers from 1 to {count}, not "
                    f"{','.join(map(str, numbers)) or 'none'}; the eigenvalues are "
                    f"{self.in_words()}"
                )
            return [k - 1 for k in numbers if k <= len(self.modes)]
        try:
            masters = modes_of_kind(self.modes, kind, dynamics_of(self.model))
        except SignNeeded as error:
            raise InputError(
                f"{error}, or choose with `modes=` among the eigenvalues {self.in_words()}"
            ) from None
        if not masters and not (kind == "center" and self.model.unfolded):
            wanted = f"{_REAL_PARTS[kind]} real part"
            if self.model.is_map:
                wanted = f"modulus {_MODULI[kind]} 1"
            raise InputError(
                f"there is no {kind} manifold: none of the eigenvalues {self.in_words()} has a "
                f"{wanted}; choose another `kind=` or some `modes=`, or go to "
                "the critical point with `values=`, `at=` or `unfold=`"
            )
        return masters

    def conditions(
        self,
        *shown: Sequence[Series],
        centre: Sequence[int] | None,
        modulus: int | None = None,
    ) -> dict[str, list[str] | None]:
        """Return ``nonzero`` and ``assumptions``; for a centre manifold, give its masters."""
        found = conditions(self.field, *shown, modulus=modulus)
        slaves = (r for k, r in enumerate(self.modes) if centre is not None and k not in centre)
        if not all(map(is_tractable, slaves)):
            neutral = "unit circle" if self.model.is_map else "imaginary axis"
            sentence = f"The slave eigenvalues are taken to lie off the {neutral}."
            found["assumptions"] = [*(found["assumptions"] or ()), sentence]
        return found

    def split(self, masters: Sequence[int], *, triangular: bool) -> Splitting:
        unfolded, roots = len(self.model.unfolded), {self.modes[k] for k in masters}
        cut = {root.factor for root in self.modes if root not in roots}
        if adjoined := [root for root in roots if triangular or root.factor in cut]:
            require_reach(adjoined)
        found = split_modes(self.matrix, self.modes, masters, unfolded, triangular=triangular)
        return found.for_map() if self.model.is_map else found

    def eigenvalues(self, masters: Sequence[int], splitting: Splitting) -> list[str]:
        """Return the masters' eigenvalues: variable by variable, where each has its own."""
        matrix = splitting.master_matrix()
        if is_upper_triangular(matrix):
            return [str(row[k]) for k, row in enumerate(matrix)]
        return [
            *(self.exact(self.modes[k]) for k in masters),
            *[self._at_rest] * splitting.unfolded,
        ]

    def resonance_in_words(
        self, resonance: OuterResonance, masters: Sequence[int], splitting: Splitting
    ) -> tuple[str, list[int]]:
        """Say which sum equals which eigenvalue, and return the numbers of the modes concerned."""
        slaves = [k for k in range(len(self.modes)) if k not in masters]
        hit = [k for k in slaves if _is_root(self.modes[k], resonance.rates)] or slaves
        value, degree = self._brief(self.modes[hit[0]]), sum(resonance.monomial)
        total = f"a {'product' if self.model.is_map else 'sum'} of {degree} master eigenvalues"
        if resonance.rates.degree == 1 and not self.model.is_map:
            values = [row[k] for k, row in enumerate(splitting.master_matrix())]
            pairs = [(m, v) for m, v in zip(resonance.monomial, values, strict=False) if m]
            forcing = -resonance.rates[0] - self.field.sum(v * m for m, v in pairs)
            terms = [f"{m}*({v})" for m, v in pairs] + [str(forcing)] * bool(forcing)
            total = join_terms(terms).replace("**", "^")
        if any(resonance.harmonic):
            total += ", with the forcing,"
        equals = "equals" if self.field.is_exact else "cannot be told from"
        words = f"at degree {degree}: {total} {equals} {value}, the eigenvalue of mode {hit[0] + 1}"
        if (near := self.modes[hit[0]].approximate()) and len(masters) > 1:
            hit += [k for k in slaves if self.modes[k].approximate() == near.conjugate()]
        return words, [k + 1 for k in hit]


def _is_root(root: Root, polynomial: Polynomial) -> bool:
    if not polynomial.field.is_exact:
        return not polynomial(root.value)
    common = polynomial.gcd(root.factor)
    if common.degree in (0, root.factor.degree):
        return common.degree > 0
    if root.enclose is None:
        return not common(root.value)
    return any(r.enclose and r.enclose().overlaps(root.enclose()) for r in list_roots(common))


def _parts(number: complex) -> tuple[float, float]:
    """Round for display, which also clears what the enclosure leaves in place of a zero."""
    real, imaginary = (x if abs(x) > 1e-30 * abs(number) else 0 for x in (number.real, number.imag))
    return float(f"{real:.12g}"), float(f"{imaginary:.12g}")


def _in_decimals(number: complex) -> str:
    real, imaginary = _parts(number)
    return join_terms([f"{real:.6g}"] * bool(real) + [f"{imaginary:.6g}*I"] * bool(imaginary))


def _unsolved(degree: int | None = None) -> str:
    return "a root of a literal polynomial" + (f" of degree {degree}" if degree else "")


def tell_modes(modes: Sequence[Mode], word: str = "eigenvalue") -> Iterator[Block]:
    def shown(mode: Mode) -> str | Formula:
        if "value" in mode.stored:
            return Formula(mode.stored["value"])
        return _in_decimals(complex(*mode.near)) if mode.near else _unsolved()

    rows = [[str(k), shown(m), "master" if m.master else "slave"] for k, m in enumerate(modes, 1)]
    yield Table(["mode", word, "role"], rows)
